"""Reducing a campaign, with a progress bar on the terminal."""

from pathlib import Path
from typing import TYPE_CHECKING

from .output import progress_bar

if TYPE_CHECKING:
    from ...analysis.campaign.pipeline import Reduction


def reduce_with_progress(
    folder: Path, columns: list[str] | None, *, fresh: bool = False
) -> "Reduction":
    from ...analysis.campaign.pipeline import reduce_campaign

    with progress_bar("Reducing") as update:
        return reduce_campaign(folder, columns=columns or (), progress=update, fresh=fresh)

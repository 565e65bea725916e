"""Reducing a campaign, with a progress bar on the terminal."""

from pathlib import Path
from typing import TYPE_CHECKING

from .file_options import FileReader
from .output import progress_bar

if TYPE_CHECKING:
    from ...analysis.campaign.pipeline import Reduction


def reduce_with_progress(folder: Path, reader: FileReader, *, fresh: bool = False) -> "Reduction":
    from ...analysis.campaign.pipeline import reduce_campaign
    from ...records.campaign.folder import Campaign

    with progress_bar("Reducing") as update:
        return reduce_campaign(
            Campaign(folder, reader.options), columns=reader.columns, progress=update, fresh=fresh
        )

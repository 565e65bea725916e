"""`--plot`: matplotlib is imported only if a figure is asked for."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from .output import added_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(path: Path | None, make: Callable[[], "Figure | None"], *, simulated: bool) -> None:
    if path:
        from ...records.base.errors import IcetankError
        from ...reports.common.style import house_style, save_figure

        with house_style():
            if (figure := make()) is None:
                raise IcetankError(f"{path}: there is nothing to draw.")
            added_warnings.extend(save_figure(figure, path, simulated=simulated))

"""`gui`: the desktop app."""

from pathlib import Path
from typing import Annotated

import typer

from ..common.output import user_errors


def gui(folder: Annotated[Path | None, typer.Argument(metavar="[DIR]")] = None) -> None:
    """Open the app. With no campaign, it offers the simulated tank."""
    with user_errors():
        from ...gui.launch import launch

        status = launch(folder)
    raise typer.Exit(status)

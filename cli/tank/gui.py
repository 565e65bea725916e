"""`gui` and `view`: the desktop app and its data viewer."""

from pathlib import Path
from typing import Annotated

import typer

from ..common.file_options import FileReader
from ..common.output import user_errors


def gui(folder: Annotated[Path | None, typer.Argument(metavar="[DIR]")] = None) -> None:
    """Open the app. With no campaign, it offers the simulated tank."""
    with user_errors():
        from ...gui.launch import launch

        status = launch(folder)
    raise typer.Exit(status)


def view(
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A run, another recorder's file or a trial's folder."
        ),
    ] = None,
    *,
    reader: FileReader,
) -> None:
    """Open the data viewer, with cursors, statistics, a spectrum and export."""
    with user_errors():
        from ...analysis.viewing.opening import require_viewable
        from ...gui.launch import launch_viewer
        from ...records.base.column_spec import parse_column

        if source:
            require_viewable(source)
        for column in reader.columns:
            parse_column(column)
        status = launch_viewer(source, reader.columns, reader.options)
    raise typer.Exit(status)

"""The `icetank` command. Large libraries are imported inside commands, so that help is fast."""

import io
import sys
from typing import Annotated

import typer

from .common import file_options, system_errors
from .methods import (
    bow_ridge,
    compare,
    estimate,
    ice,
    inspect_steady,
    peaks,
    propulsion,
    resistance,
    resistance_ship,
)
from .tank import (
    calibration,
    gui,
    import_export,
    instruments,
    plan,
    recording,
    reduce_report,
    sensors,
)
from .trial import app as trial

app = typer.Typer(
    help="Record ice-tank model tests and turn them into a ship's performance in ice.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    recording.demo,
    gui.gui,
    recording.init,
    instruments.devices,
    calibration.calibrate,
    sensors.sensors,
    plan.plan,
    recording.check,
    recording.record,
    reduce_report.reduce,
    reduce_report.report,
    reduce_report.verify,
    compare.compare,
    *propulsion.COMMANDS,
    inspect_steady.inspect,
    gui.view,
    inspect_steady.steady,
    import_export.export,
    peaks.peaks,
    instruments.simulate,
):
    app.command()(command)
app.command("import")(import_export.import_folder)
app.command()(import_export.imports)
for command in (resistance_ship.ship, bow_ridge.bow, bow_ridge.ridge):
    resistance.app.command()(command)
app.add_typer(resistance.app, name="resistance")
app.add_typer(estimate.app, name="estimate")
app.add_typer(ice.app, name="ice")
app.add_typer(trial.app, name="trial")
file_options.add_reading_options(app)
system_errors.report_system_errors(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"icetank {version('icetank')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that lacks most of Unicode.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="icetank")

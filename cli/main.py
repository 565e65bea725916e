"""The `icetank` command. Heavy libraries are imported inside commands, so that help is instant."""

import io
import sys
from typing import Annotated

import typer

from . import (
    calibration,
    campaign,
    desktop,
    estimate,
    exchange,
    files,
    ice,
    instruments,
    peaks,
    plan,
    propulsion,
    reading,
    recording,
    resistance,
    resistance_records,
    resistance_ship,
    series,
    trial,
)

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
    desktop.gui,
    recording.init,
    instruments.devices,
    calibration.calibrate,
    plan.plan,
    recording.check,
    recording.record,
    campaign.reduce,
    campaign.report,
    campaign.verify,
    series.compare,
    *propulsion.COMMANDS,
    files.inspect,
    files.steady,
    exchange.export,
    peaks.peaks,
    instruments.simulate,
):
    app.command()(command)
app.command("import")(exchange.import_folder)
for command in (resistance_ship.ship, resistance_records.bow, resistance_records.ridge):
    resistance.app.command()(command)
app.add_typer(resistance.app, name="resistance")
app.add_typer(estimate.app, name="estimate")
app.add_typer(ice.app, name="ice")
app.add_typer(trial.app, name="trial")
reading.add_reading_options(app)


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

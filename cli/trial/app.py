"""`trial ...`: full-scale trials."""

import typer

from . import logbook_commands, logging_commands, methods, summary

app = typer.Typer(
    help="Log and analyse full-scale trials.", no_args_is_help=True, rich_markup_mode=None
)
for command in (
    logging_commands.demo,
    logging_commands.init,
    logging_commands.log,
    logbook_commands.logbook,
    logbook_commands.correct,
    logbook_commands.strike,
    summary.report,
    summary.look,
    methods.track,
    methods.shaft,
    methods.stop,
    methods.turn,
    methods.zigzag,
    methods.ram,
    summary.correlate,
    summary.events,
    summary.fuel,
    summary.thickness,
    summary.gauges,
    summary.export,
    logging_commands.simulate,
):
    app.command()(command)

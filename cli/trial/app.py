"""`trial ...`: full-scale trials."""

import typer

from . import logging_commands as logging
from . import methods as tests
from . import summary as results

app = typer.Typer(
    help="Log and analyse full-scale trials.", no_args_is_help=True, rich_markup_mode=None
)
for command in (
    logging.demo,
    logging.init,
    logging.log,
    results.report,
    results.look,
    tests.track,
    tests.shaft,
    tests.stop,
    tests.turn,
    tests.zigzag,
    tests.ram,
    results.correlate,
    results.events,
    results.fuel,
    results.thickness,
    results.gauges,
    results.export,
    logging.simulate,
):
    app.command()(command)

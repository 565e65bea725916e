"""The options that settle how files are read. Every command that takes --column gets them."""

import functools
import inspect
from collections.abc import Callable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Columns, Zero, quantity
from .output import user_errors

if TYPE_CHECKING:
    from ...records.schema.mapping import SavedMapping


class _Decimal(StrEnum):
    point = "point"
    comma = "comma"


class _Dates(StrEnum):
    day_first = "day-first"
    month_first = "month-first"
    year_first = "year-first"


_OPTIONS = {
    "worksheet": Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The worksheet, or MATLAB variable. FILE#NAME does the same."
        ),
    ],
    "decimal": Annotated[
        _Decimal | None, typer.Option(help="The decimal mark, where 1,234 could be either.")
    ],
    "dates": Annotated[
        _Dates | None, typer.Option(help="The order, where 01/02/03 leaves it open.")
    ],
    "encoding": Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of text that is not Unicode, such as cp1251."),
    ],
    "sample_rate": Annotated[
        str | None, typer.Option(metavar="HZ", help="For a recording that has no times.")
    ],
    "mapping": Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Columns and these options, as `import` saves them."),
    ],
}


def add_reading_options(app: typer.Typer) -> None:
    for command in app.registered_commands:
        command.callback = command.callback and _with_options(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            add_reading_options(group.typer_instance)


def _zero_and_tare(
    saved: "SavedMapping", parameters: Mapping[str, inspect.Parameter], arguments: dict[str, Any]
) -> dict[str, str]:
    """For a command that takes these, and was not given them."""
    stated = {}
    if saved.zero and "zero" in parameters and parameters["zero"].annotation == Zero:
        stated["zero"] = saved.zero if saved.zero == "auto" else "{}:{}".format(*saved.zero)
    if "tare" in parameters and arguments.get("channel") in saved.tare:
        stated["tare"] = str(saved.tare[arguments["channel"]])
    return {name: value for name, value in stated.items() if arguments[name] is None}


def _with_options(command: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(command)
    own = signature.parameters
    columns = next((name for name, p in own.items() if p.annotation == Columns), None)
    if columns is None:
        return command
    added = {name: annotation for name, annotation in _OPTIONS.items() if name not in own}

    @functools.wraps(command)
    def run(**arguments: Any) -> Any:
        from ...records.base.file_options import FileOptions, assuming
        from ...records.schema.mapping import load_mapping

        given = {name: arguments.pop(name) for name in added}
        with user_errors():
            file, rate = given.pop("mapping", None), given.pop("sample_rate", None)
            words: dict[str, Any] = {name: value and str(value) for name, value in given.items()}
            options = FileOptions(
                **words,
                sample_rate=quantity(rate, "Hz", "--sample-rate", positive=True),
            )
            if file:
                saved = load_mapping(file)
                options = options.over(saved.file_options)
                arguments[columns] = saved.column_options(arguments[columns] or ())
                arguments |= _zero_and_tare(saved, own, arguments)
        with assuming(options):
            return command(**arguments)

    kind = inspect.Parameter.KEYWORD_ONLY
    extra = [inspect.Parameter(n, kind, default=None, annotation=a) for n, a in added.items()]
    vars(run)["__signature__"] = signature.replace(parameters=[*own.values(), *extra])
    run.__annotations__ = command.__annotations__ | added
    return run

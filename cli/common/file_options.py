"""--column and the other options that say how files are read, as one argument of a command."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Zero, quantity
from .output import file_warnings, user_errors

if TYPE_CHECKING:
    from ...records.base.file_options import FileOptions
    from ...records.dataset import Dataset
    from ...records.schema.mapping import SavedMapping


class _Decimal(StrEnum):
    point = "point"
    comma = "comma"


class _Dates(StrEnum):
    day_first = "day-first"
    month_first = "month-first"
    year_first = "year-first"


@dataclass(frozen=True)
class FileReader:
    """Reads files as the user's options say.

    A command with a parameter `reader` of this type gets the options in `_OPTIONS`.
    """

    columns: tuple[str, ...]
    options: "FileOptions"

    @classmethod
    def plain(cls) -> "FileReader":
        """A reader with no options, for a command that has none."""
        from ...records.base.file_options import FileOptions

        return cls((), FileOptions())

    def read(self, path: Path) -> "Dataset":
        from ...records.reading.reader import read_file

        data = read_file(path, self.columns, self.options)
        file_warnings.extend(data.warnings)
        return data


def _line(text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar="[FILE=]N", help=text)]


_OPTIONS = {
    "column": Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME=SOURCE[:UNIT]",
            help="Give a standard name to a header, a channel, a column number or a sum such as "
            "DragL+DragR. Repeatable.",
        ),
    ],
    "worksheet": Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The worksheet, MATLAB variable or HDF5 group. FILE#NAME does the same.",
        ),
    ],
    "decimal": Annotated[
        _Decimal | None, typer.Option(help="The decimal mark, for numbers such as 1,234.")
    ],
    "dates": Annotated[_Dates | None, typer.Option(help="The order of dates such as 01/02/03.")],
    "encoding": Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The encoding of non-Unicode text, such as cp1251."),
    ],
    "sample_rate": Annotated[
        str | None,
        typer.Option(
            metavar="HZ", help="The sample rate, if the file has no times, or coarse ones."
        ),
    ],
    "header_line": _line("The line of the columns' names, or 0 for none. FILE=N is for one file."),
    "units_line": _line("The line of the units, or 0 for none."),
    "first_line": _line("The first line of data."),
    "mapping": Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Columns and reading options saved by `import`."),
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
    """The mapping's zero and tare, if the command has these options and they were not given."""
    stated = {}
    if saved.zero and "zero" in parameters and parameters["zero"].annotation == Zero:
        stated["zero"] = saved.zero if saved.zero == "auto" else "{}:{}".format(*saved.zero)
    if "tare" in parameters and arguments.get("channel") in saved.tare:
        stated["tare"] = str(saved.tare[arguments["channel"]])
    return {name: value for name, value in stated.items() if arguments[name] is None}


def _with_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Typer has no groups of options, so the `reader` parameter is replaced by its parts."""
    signature = inspect.signature(command)
    if "reader" not in signature.parameters:
        return command
    own = {name: parameter for name, parameter in signature.parameters.items() if name != "reader"}
    added = {name: annotation for name, annotation in _OPTIONS.items() if name not in own}

    @functools.wraps(command)
    def run(**arguments: Any) -> Any:
        from ...records.base.file_options import LINE_OPTIONS, FileOptions, parse_lines
        from ...records.schema.mapping import load_mapping

        given = {name: arguments.pop(name) for name in added}
        columns = given.pop("column") or ()
        with user_errors():
            file, rate = given.pop("mapping", None), given.pop("sample_rate", None)
            words: dict[str, Any] = {
                name: parse_lines(name, value or ())
                if name in LINE_OPTIONS
                else value and str(value)
                for name, value in given.items()
            }
            options = FileOptions(
                **words,
                sample_rate=quantity(rate, "Hz", "--sample-rate", positive=True),
            )
            if file:
                saved = load_mapping(file)
                options = options.over(saved.file_options)
                columns = saved.column_options(columns)
                arguments |= _zero_and_tare(saved, own, arguments)
        return command(**arguments, reader=FileReader(tuple(columns), options))

    kind = inspect.Parameter.KEYWORD_ONLY
    extra = [inspect.Parameter(n, kind, default=None, annotation=a) for n, a in added.items()]
    vars(run)["__signature__"] = signature.replace(parameters=[*own.values(), *extra])
    run.__annotations__ = {
        n: a for n, a in command.__annotations__.items() if n != "reader"
    } | added
    return run

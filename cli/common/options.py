"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The campaign's folder.")]
File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="A recording or a table: TDMS, text, Excel, MATLAB and more."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result, as .png, .svg or .pdf.")
]
From = Annotated[
    str | None, typer.Option("--from", metavar="S", help="Start, in seconds from the first sample.")
]
To = Annotated[
    str | None, typer.Option("--to", metavar="S", help="End, in seconds from the first sample.")
]
Zero = Annotated[
    str | None,
    typer.Option(
        metavar="FROM:TO",
        help='The time at rest, in seconds, to take the zero from, or "auto". '
        "Runs recorded by icetank already have a zero.",
    ),
]


def option(text: str, metavar: str = "VALUE") -> Any:
    return typer.Option(help=text, metavar=metavar)


def quantity(text: str | None, unit: str, option: str, *, positive: bool = False) -> float | None:
    """An option's value in `unit`, from a number with or without a unit. None if not given."""
    from ...records.base import limits
    from ...records.base.units import parse_labelled

    if text is None:
        return None
    waits = dict.fromkeys(("--pre-trigger", "--post-trigger", "--lag"), limits.WAIT)
    highest = (waits | {"--seconds": limits.SECONDS, "--rate": limits.VIRTUAL_RATE}).get(option)
    return parse_labelled(text, unit, option, positive=positive, highest=highest)


def zero_span(text: str | None) -> tuple[float, float] | Literal["auto"] | None:
    from ...records.schema.mapping import parse_zero

    return parse_zero(text, "--zero")

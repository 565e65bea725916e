"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from .output import added_warnings

if TYPE_CHECKING:
    from ...records.base.expected import Expected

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


def quantity(
    text: str | None,
    unit: str,
    option: str,
    *,
    positive: bool = False,
    expected: "Expected | None" = None,
) -> float | None:
    """An option's value in `unit`, from a number with or without a unit. None if not given.

    An impossible value is refused, and an unusual one adds a warning to the command's result.
    `expected` is needed only if more is known than the option's name says, such as the scale.
    """
    from ...records.base import limits
    from ...records.base.expected import refuse_impossible
    from ...records.base.notices import placed
    from ...records.base.units import parse_labelled, parse_typed, unit_in, with_decimal_point

    if text is None:
        return None
    waits = dict.fromkeys(("--pre-trigger", "--post-trigger", "--lag"), limits.WAIT)
    highest = (waits | {"--seconds": limits.SECONDS, "--rate": limits.VIRTUAL_RATE}).get(option)
    value = parse_labelled(
        text, unit, option, positive=positive, highest=highest, parse=parse_typed
    )
    expected = expected or _expected(option)
    typed_in = unit_in(with_decimal_point(text)) or unit
    if expected and expected.si == unit and (notice := expected.notice(value, typed_in)):
        refuse_impossible([placed(option, notice)])
        added_warnings.append(placed(option, notice))
    return value


def _expected(option: str) -> "Expected | None":
    """What any command expects of an option, at model scale or at full scale."""
    from ...records.base import plausible_ranges as ranges

    return {
        "--thickness": ranges.THICKNESS,
        "--strength": ranges.STRENGTH,
        "--compressive-strength": ranges.COMPRESSIVE_STRENGTH,
        "--modulus": ranges.MODULUS,
        "--speed": ranges.SPEED,
        "--shaft-rate": ranges.SHAFT_RATE,
        "--diameter": ranges.PROPELLER,
        "--length": ranges.HULL_SIZE,
        "--beam": ranges.HULL_SIZE,
        "--draught": ranges.HULL_SIZE,
        "--water-density": ranges.WATER_DENSITY,
        "--ice-density": ranges.ICE_DENSITY,
        "--friction": ranges.FRICTION,
        "--scale": ranges.SCALE,
    }.get(option)


def zero_span(text: str | None) -> tuple[float, float] | Literal["auto"] | None:
    from ...records.schema.mapping import parse_zero

    return parse_zero(text, "--zero")

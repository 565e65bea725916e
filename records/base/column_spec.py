"""Parsing the text `NAME=SOURCE[:UNIT]`, which gives a channel its standard name."""

import re
from dataclasses import dataclass

from .errors import IcetankError


@dataclass(frozen=True)
class Column:
    name: str
    source: str


def parse_column(text: str) -> Column:
    name, _, source = (part.strip() for part in text.partition("="))
    if not name or not source:
        raise IcetankError(
            f'"{text}" does not map a column. Write NAME=SOURCE or NAME=SOURCE:UNIT, '
            "such as tow_force=Fx:kN."
        )
    return Column(name, source)


def column_option(name: str, source: str) -> str:
    """The option as it must be typed in a shell."""
    text = f"{name}={source}"
    return f"--column {text}" if re.fullmatch(r"[\w=:.-]+", text) else f'--column "{text}"'

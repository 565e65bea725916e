"""The ways in which a number is written, for settings, options, tables and instruments."""

import re

_SIGN = r"[-+]?"
# The digits in front of the first thousands separator.
_FIRST_GROUP = rf"{_SIGN}[1-9]\d{{0,2}}"


def _decimal(marks: str, exponents: str) -> str:
    return rf"{_SIGN}(?:\d+(?:[{marks}]\d*)?|[{marks}]\d+)(?:[{exponents}]{_SIGN}\d+)?"


def ambiguous(marks: str) -> str:
    """The pattern of a number such as 1,234, whose mark may be for decimals or for thousands."""
    return rf"{_FIRST_GROUP}[{marks}]\d{{3}}"


# A number with a decimal point, such as -1.5e3.
POINT_NUMBER = re.compile(_decimal(".", "eE"), re.ASCII)
# A number with a decimal point or comma. Fortran programs write the exponent with a D.
PLAIN_NUMBER = re.compile(_decimal(".,", "eEdD"), re.ASCII)
AMBIGUOUS_NUMBER = re.compile(ambiguous(".,"), re.ASCII)
# A number with thousands separators, such as 1.234.567,8. Group 1 is the separator.
GROUPED_NUMBER = re.compile(
    rf"{_FIRST_GROUP}([., '’])\d{{3}}(?:\1\d{{3}})*(?:(?!\1)[.,]\d+)?", re.ASCII
)
# How programs write "not a number" in a column of numbers.
NAN_SPELLINGS = ("NaN", "nan", "NA", "NAN")


def plain_float(text: str) -> float:
    """The value of a text that matches `PLAIN_NUMBER`. A comma is read as a decimal mark."""
    return float(text.replace(",", ".").replace("D", "e").replace("d", "e"))

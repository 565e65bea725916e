"""The limit on nesting in TOML and JSON, which is checked before a parser recurses into it."""

import re
from pathlib import Path

from . import limits
from .errors import IcetankError

_TOKEN = re.compile(
    r'"{3}[\s\S]*?"{3}|\'{3}[\s\S]*?\'{3}|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*\'|#.*'
    r"|(?P<mark>[\[\]{}.,=\n])"
)


def require_shallow(path: Path, text: str) -> None:
    """Each open bracket is a level, and so is each dot of a dotted key."""
    brackets = dots = 0
    for token in _TOKEN.finditer(text):
        if not (mark := token["mark"]):
            continue
        dots = dots + 1 if mark == "." else 0
        brackets = max(brackets + (mark in "[{") - (mark in "]}"), 0)
        if brackets + dots > limits.NESTING:
            line = text.count("\n", 0, token.start()) + 1
            raise IcetankError(
                f"{path}, line {line}: it is nested deeper than the limit of {limits.NESTING} "
                "levels. Check its brackets, or restore the file from a copy."
            )

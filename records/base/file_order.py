"""The order of files, which must be the same on every system."""

from collections.abc import Iterable
from pathlib import PurePath
from typing import TypeVar

P = TypeVar("P", bound=PurePath)


def in_name_order(paths: Iterable[P]) -> list[P]:
    """The paths sorted by their names, with capital letters before small ones.

    `sorted(paths)` ignores the case on Windows only. The order of a campaign's runs, and with it
    the report, would then depend on the computer.
    """
    return sorted(paths, key=lambda path: path.parts)

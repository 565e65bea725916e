"""Errors that the user can correct, and suggestions for misspelled names."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class IcetankError(Exception):
    """Bad input or set-up. The message names the file, the place and the remedy."""


class CellError(IcetankError):
    """A cell of a column cannot be read. `row` is counted from 0."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row

    def located(self, path: Path, place: str, column: str) -> IcetankError:
        """The same error with the file, the line and the column in front."""
        return IcetankError(f'{path}, {place}, column "{column}": {self}')


def closest(word: str, known: Iterable[str], likeness: float = 0.7) -> str | None:
    """The known word that `word` is probably a misspelling of, or None."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[close[0]] if close else None


def suggest(word: str, known: Iterable[str], *, label: str = "Choose from") -> str:
    """A sentence that suggests the closest known word, or lists them if none is close."""
    names = list({name.casefold(): name for name in known}.values())
    if (close := closest(word, names)) is not None:
        return f'Did you mean "{close}"?'
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"{label}: {', '.join(names[:20])}{more}." if names else ""

"""The one exception that means "the user can fix this"."""

from collections.abc import Iterable
from difflib import get_close_matches


class IcetankError(Exception):
    """Bad input or set-up. The message names the file, the place and the remedy."""


def suggest(word: str, known: Iterable[str], *, label: str = "Choose from") -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_folded = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.7):
        return f'Did you mean "{by_folded[close[0]]}"?'
    names = list(by_folded.values())
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"{label}: {', '.join(names[:20])}{more}." if names else ""

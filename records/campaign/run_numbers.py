"""The numbers of a campaign's runs. None is used twice, even after its file has been deleted."""

import re
from contextlib import suppress
from pathlib import Path

from ..base.errors import IcetankError
from ..base.saving import write_text
from ..base.text import read_text
from .checksums import LEDGER

_COUNTER = "last_run.txt"
_HEAD = "# icetank run counter, format 1. The highest number that a run has had.\n"
# Where else a deleted run's number can be found, as in a campaign that has no counter yet.
_TRACES = {
    _COUNTER: r"^(\d{1,4})\s*$",
    LEDGER: r"^\w{64} [ *]runs/(\d{4})[_.]",
    "review.toml": r"""^[^#\n]*\brun\s*=\s*["'“](\d{4})_""",
}


def number_of(name: str) -> int | None:
    """The number in a run's name, such as 12 for "0012_L3"."""
    return int(match[0]) if (match := re.match(r"\d{4}(?=_|$)", name)) else None


def highest_number(folder: Path, *, reviewed: bool = True) -> int:
    """The highest number that a run has had, or 0. The review counts only if `reviewed`."""
    files = (path for path in (folder / "runs").rglob("*") if path.suffix.lower() == ".tdms")
    numbers = [number_of(path.stem) or 0 for path in files]
    for name, pattern in _TRACES.items():
        # A file that is damaged or held open must not prevent recording.
        with suppress(IcetankError):
            if (folder / name).is_file() and (reviewed or name != "review.toml"):
                numbers += map(int, re.findall(pattern, read_text(folder / name, []), re.MULTILINE))
    return max(numbers, default=0)


def store_highest_number(folder: Path, number: int) -> None:
    """If the counter cannot be written, the run's checksum still shows that its number is used."""
    with suppress(IcetankError):
        write_text(folder / _COUNTER, f"{_HEAD}{number}\n")

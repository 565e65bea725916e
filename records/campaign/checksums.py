"""`checksums.txt`: the checksum of each raw file when it was recorded or first reduced."""

import hashlib
import os
import re
from pathlib import Path

from ..base.errors import IcetankError
from ..base.held_files import patiently
from ..base.text import read_text, unreadable

LEDGER = "checksums.txt"
_FORMAT = 1
_HEAD = f"# icetank checksums, format {_FORMAT}. SHA-256; the last line for a file counts.\n"


def sha256_of(path: Path) -> str:
    try:
        with patiently(path, lambda: path.open("rb")) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None


def name_in(folder: Path, path: Path) -> str:
    """A file's path relative to the campaign's folder, with forward slashes on every system."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def read_checksums(folder: Path) -> dict[str, str]:
    """The SHA-256 of each listed file, keyed by its name as `name_in` gives it."""
    path, found = folder / LEDGER, {}
    for number, line in enumerate(read_text(path, []).split("\n") if path.exists() else (), 1):
        if (head := re.match(r"# icetank checksums, format (\d+)", line)) and int(
            head[1]
        ) > _FORMAT:
            raise IcetankError(f"{path}: format {head[1]} is newer than this icetank. Upgrade it.")
        if entry := re.fullmatch(r"([0-9a-f]{64}) [ *](.+)", line):
            found[entry[2]] = entry[1]
        elif line.strip() and not line.startswith("#"):
            raise IcetankError(
                f"{path}, line {number}: this is not a checksum and a file's name. Restore the "
                "line from a copy, or delete it."
            )
    return found


def add_checksums(folder: Path, digests: dict[Path, str]) -> None:
    """Append the checksums to the list. Raises OSError if it cannot be written.

    They are added in one write, because a recorder and a reduction may both be adding lines.
    """
    text = "".join(f"{digest}  {name_in(folder, path)}\n" for path, digest in digests.items())
    ledger = folder / LEDGER
    with patiently(ledger, lambda: ledger.open("a+b")) as file:
        if size := file.seek(0, os.SEEK_END):
            file.seek(size - 1)
            if file.read(1) != b"\n":
                text = "\n" + text
        else:
            text = _HEAD + text
        file.write(text.encode("utf-8", "replace"))

"""What a terminal program, a serial logger or a spreadsheet adds to the lines of a table."""

import re
from pathlib import Path

from ..base.notices import Notice
from ..base.timestamps import is_time
from .cells import is_value

_FRAME_MARKS = (b"\x02", b"\x03", b"\x1b[")
# A time stamp that spaces, and not the table's separator, divide from the rest of the line.
_STAMP = re.compile(
    rb"^\[?((?:\d[\d/.-]{5,9}[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?)\]?"
    rb"(?::|[ \t]*->)?[ \t]+(?![ \t,;]|[AP]M\b|UTC\b|GMT\b)",
    re.MULTILINE,
)
# A spreadsheet that expects another separator keeps each line in one cell, and saves it in quotes.
_ONE_CELL = re.compile(rb'^"((?:[^"\n]|"")*)"[,;]*$', re.MULTILINE)


def has_frames(content: bytes) -> bool:
    return any(mark in content[:4096] for mark in _FRAME_MARKS)


def without_frames(path: Path, content: bytes, warnings: list[Notice]) -> bytes:
    """The text without colour codes, and without the STX and ETX round each message."""
    content = re.sub(rb"\x1b\[[\d;]*[mK]", b"", content)
    if re.search(rb"\x03[^\s\x02]{1,2}(?:[\n\x02]|$)", content):
        message = f"{path}: the checksum after each message was left out, and was not checked."
        warnings.append(Notice("checksum-not-checked", message))
    content = re.sub(rb"\x03[^\n\x02]{0,2}(?=\n|$)", b"", content)
    content = re.sub(rb"\x03[^\n\x02]{0,2}\x02", b"\n", content)
    return re.sub(rb"(?m)^\x02", b"", content).translate(bytes.maketrans(b"\x02\x03", b"  "))


def has_stamps_in_front(lines: list[str], separator: str) -> bool:
    """Whether the last lines each begin with a time stamp, a space, and then the first cell."""
    tail = lines[-5:]
    found = [_STAMP.match(line.encode("utf-8")) for line in tail]
    fused = (not is_time(line.split(separator)[0].strip()) for line in tail)
    return separator in ",;" and all(found) and all(fused)


def with_stamps_apart(content: bytes, separator: str) -> bytes:
    return _STAMP.sub(rb"\1" + separator.encode("ascii"), content)


def has_lines_in_quotes(lines: list[str]) -> bool:
    """Whether each of the last lines is one quoted cell that holds a whole row."""

    def holds_row(line: str) -> bool:
        match = _ONE_CELL.match(line.encode("utf-8"))
        text = match[1].decode("utf-8") if match else ""
        return not is_value(text) and sum(map(is_value, re.split(r'"*[,;\t]"*', text))) > 1

    return all(map(holds_row, lines[-2:]))


def without_line_quotes(content: bytes) -> bytes:
    return _ONE_CELL.sub(lambda match: match[1].replace(b'""', b'"'), content)

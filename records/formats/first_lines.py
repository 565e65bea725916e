"""The first lines of a text file or a worksheet, for a user to choose the header from."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import IcetankError
from ..base.file_options import FileOptions, StatedLines
from ..base.text import IrregularText, read_utf8, stream_utf8
from ..tabular.delimited import Text, lines_found
from ..tabular.layout import find_layout
from . import catman, lvm, qualisys
from .detect import WORKBOOKS
from .excel import worksheet_rows
from .nmea_log import is_nmea

_SHOWN = 1000
# This many lines of data are enough to show.
_DATA_SHOWN = 30


@dataclass(frozen=True)
class FirstLines:
    """The `texts` of the lines from line 1 on. `found` says how they are read as a table."""

    texts: list[str] = field(default_factory=list)
    found: StatedLines = field(default_factory=StatedLines)


def first_lines(path: Path, options: FileOptions) -> FirstLines:
    """The first lines, even of a table that cannot be read. A binary file has none."""
    texts: list[str] = []
    found = stated = StatedLines.of(path, options)
    with suppress(IcetankError, IrregularText, OSError), path.open("rb") as file:
        head = file.read(16384)
        if head.startswith(WORKBOOKS):
            content, rows, _ = worksheet_rows(path, head, options)
            texts = ["\t".join(cells).rstrip() for cells in content.cells[:_SHOWN]]
            found = find_layout(path, rows, stated).lines
        else:
            file.seek(0)
            try:
                text = stream_utf8(path, file, [], options.encoding)[0]
            except IrregularText:
                text = read_utf8(path, [], options.encoding)
            texts = text[:2_000_000].decode("utf-8", "ignore").split("\n")[:_SHOWN]
            has_own_reader = text.startswith((lvm.SIGNATURE, catman.ASCII_SIGNATURE))
            if not (
                is_nmea(head) or (not stated and (has_own_reader or qualisys.is_qualisys(text)))
            ):
                found = lines_found(path, Text(text), options)
    enough = found.last + _DATA_SHOWN if found.last > 2 else _SHOWN
    return FirstLines(texts[: max(enough, 100)], found)

"""The fast reader for long, regular text tables, which streams the rows through pandas."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.number_patterns import NAN_SPELLINGS
from ..base.text import IrregularText
from ..base.timestamps import seconds_of
from .arrow_cells import ArrowCells
from .cells import Parsed

# Before 3.1, pandas can get the last digit wrong unless it is asked for full precision.
_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT: dict[str, Any] = {} if _VERSION >= (3, 1) else {"float_precision": "round_trip"}
_TEXT = "large_string[pyarrow]" if _VERSION >= (3, 1) else "str"
# Some loggers write each sign in a fixed place, as in "+  0.03".
_PADDED_SIGN = r"^[-+] *\d+\.\d+$"


def _count(block: bytes, mark: str) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(mark)))


class Body:
    """Blocks of whole lines as a file for pandas. It counts the lines and keeps the last ones.

    The blocks are `first`, and then `rest`, which is the end of the file at `path`.
    """

    def __init__(self, path: Path, first: bytes, rest: Iterable[bytes]) -> None:
        self._path, self._first, self._size = path, first, 0
        self._blocks = filter(None, chain([first], rest))
        self.line_ends, self.has_words, self.tail = 0, False, b""

    def count(self, mark: str) -> int:
        """How often a character was read. This is seldom needed, so the file is read again."""
        with self._path.open("rb") as file:
            file.seek(len(self._first) - self._size, os.SEEK_END)
            blocks = chain([self._first], iter(lambda: file.read(1 << 18), b""))
            return sum(_count(block, mark) for block in blocks)

    def read(self, size: int = -1) -> bytes:
        if not (block := next(self._blocks, b"")):
            return block
        for mark in (b"#", b"%", b"/", b"`"):
            if mark in block and (block.startswith(mark) or b"\n" + mark in block):
                raise IrregularText
        self._size += len(block)
        self.line_ends += _count(block, "\n")
        self.has_words = self.has_words or b"a" in block or b"A" in block
        self.tail = self.tail[-20_000:] + block[-20_000:] if len(block) < 20_000 else block
        return block

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.read, b"")


def read_bulk(
    body: Body,
    first_line: int,
    delimiter: str | None,
    numeric: list[bool],
    decimal: str,
    *,
    padded: bool,
) -> tuple[Sequence[int], list[Sequence[str] | Parsed]]:
    """The line numbers and the columns. A column that is not `numeric` is returned as text.

    With no delimiter, the cells are separated by spaces.
    """
    source: Any = body
    missing = {n: ["", *NAN_SPELLINGS] if plain else [""] for n, plain in enumerate(numeric)}
    try:
        table = pd.read_csv(
            source,
            sep=delimiter or r"\s+",
            header=None,
            dtype={number: np.float64 if plain else _TEXT for number, plain in enumerate(numeric)},
            keep_default_na=False,
            na_values=missing,
            skip_blank_lines=False,
            skipinitialspace=padded,  # which slows it by a third
            decimal=decimal,
            engine="c",
            **_EXACT,
        )
    except ValueError:
        raise IrregularText from None
    # A quoted cell that spans lines may be a quotation mark left open.
    if table.shape != (body.line_ends + (not body.tail.endswith(b"\n")), len(numeric)):
        raise IrregularText
    lines: Sequence[int] = range(first_line, first_line + len(table))
    blank = np.flatnonzero(table[0].isna())
    blank = blank[table.iloc[blank].isna().to_numpy().all(axis=1)]
    if len(blank):
        table, lines = table.drop(index=blank), np.delete(np.asarray(lines), blank).tolist()
    # pandas cannot tell a row of NaN from an empty row, or a short row from a full one.
    trailing = len(blank) and blank[0] == len(table)
    if (
        len(blank)
        and body.has_words
        and (not trailing or body.tail.rstrip()[-3:].lower().endswith((b"nan", b"na")))
    ):
        raise IrregularText
    if table[len(numeric) - 1].isna().to_numpy().any():
        if delimiter is None or (len(blank) and not trailing):
            raise IrregularText
        below = body.tail[len(body.tail.rstrip(f"\r\n {delimiter}".encode("ascii"))) :]
        unused = _count(below.partition(b"\n")[2], delimiter)
        if body.count(delimiter) - unused != len(table) * (len(numeric) - 1):
            raise IrregularText
    return lines, [
        Parsed(table[number].to_numpy(), "", None) if plain else _texts(table[number])
        for number, plain in enumerate(numeric)
    ]


def _texts(series: Any) -> Sequence[str] | Parsed:
    import pyarrow as pa
    import pyarrow.compute

    compute: Any = pyarrow.compute  # whose functions are made as it is imported
    column = compute.utf8_trim_whitespace(pa.array(series, pa.large_string(), from_pandas=True))
    # An apostrophe may guard a formula, and a quotation mark may have followed a space.
    if any(compute.any(compute.starts_with(column, mark)).as_py() for mark in "'\""):
        raise IrregularText
    if compute.all(compute.match_substring_regex(column.slice(0, 100), _PADDED_SIGN)).as_py():
        with suppress(pa.ArrowInvalid):
            numbers = compute.replace_substring(column, " ", "").cast(pa.float64())
            if compute.all(compute.match_substring_regex(column, _PADDED_SIGN)).as_py():
                return Parsed(numbers.to_numpy(zero_copy_only=False), "", None)
    for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        try:
            column.slice(0, 100).cast(kind)  # Arrow is slow to fail, so try a few cells first
            datetimes = column.cast(kind).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
        if column.null_count < len(column):
            return Parsed(seconds_of(datetimes), "s", ArrowCells(column))
    return ArrowCells(column)

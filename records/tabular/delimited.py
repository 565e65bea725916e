"""Reading and writing text tables, with delimiters or aligned by spaces."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..base import limits
from ..base.errors import IcetankError
from ..base.file_options import FileOptions, StatedLines
from ..base.notices import Notice
from ..base.number_patterns import NAN_SPELLINGS
from ..base.saving import replacing
from ..base.text import IrregularText
from ..dataset import Dataset
from .cells import NumberFormat, Parsed, is_missing, is_number, is_value
from .grid import body_of, table_of
from .header_aliases import is_known, name_and_unit
from .layout import Layout, find_layout
from .logger_lines import (
    has_frames,
    has_lines_in_quotes,
    has_stamps_in_front,
    with_stamps_apart,
    without_frames,
    without_line_quotes,
)
from .rows import HEAD_ROWS, Row, has_values, is_summary
from .stacked import headings

# From this size on, pandas is worth the time that it takes to import.
BULK_BYTES = 300_000
# A comment, or the fence round a table that was copied from a chat or a README.
_COMMENT = re.compile(r"(?:#+|%+|//|```\w*)(?:\s+(.*)|$)")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_WORD = r'"[^"]*"(?!\S)|\S+(?:\s[\[(][^\[\]()]*[\])])?'
_Splitter = Callable[[str], list[str]]


class Text(NamedTuple):
    """UTF-8 text with "\\n" line ends. `content` is all of it, unless `rest` is given."""

    content: bytes
    rest: Iterator[bytes] | None = None


def _words(line: str) -> list[str]:
    words = re.findall(_WORD, line)
    # In a row of units, each bracket is a cell.
    return line.split() if line.lstrip().startswith(("[", "(")) else [w.strip('"') for w in words]


def _phrases(line: str) -> list[str]:
    """Split a line in which a name may contain spaces, or a date may be followed by its time."""
    words = re.findall(r"\d+[-/.]\w+[-/.]\d+ \d+:\S+|\S+", line)
    if all(is_value(word) or is_missing(word) for word in words):
        return words
    return re.split(r"\s{2,}|(?<=[\])])\s", line.strip())


def read_delimited(path: Path, text: Text, options: FileOptions, warnings: list[Notice]) -> Dataset:
    text, head, splitter, layout, rows = _examined(path, text, options, warnings)
    if splitter == "," and b'"' not in text.content:
        options = replace(options, decimal="point")  # here a comma can only be a delimiter
    skip = rows[layout.start - 1][0] if layout.start else rows[0][0] - 1
    data = read_body(path, text, skip, splitter, layout, options, warnings, rows[: layout.start])
    comments = [m[1] or "" for line in head if (m := _COMMENT.match(line))]
    return replace(data, comments=(*data.comments, *filter(None, comments)))


def lines_found(path: Path, text: Text, options: FileOptions) -> StatedLines:
    """The lines that are read as the header, the units and the first data."""
    return _examined(path, text, options, []).layout.lines


class _Examined(NamedTuple):
    """A table's text, its first lines, and how they divide into cells and rows."""

    text: Text
    head: list[str]
    splitter: str | _Splitter
    layout: Layout
    rows: list[Row]


def _examined(path: Path, text: Text, options: FileOptions, warnings: list[Notice]) -> _Examined:
    stated = StatedLines.of(path, options)
    if has_frames(text.content):
        text = Text(without_frames(path, _whole(text), warnings))
    head = _first_lines(text, stated)
    if (filled := list(filter(None, head))) and has_lines_in_quotes(filled):
        text = Text(without_line_quotes(_whole(text)))
        head = _first_lines(text, stated)
    delimiter = ""
    if declared := re.fullmatch(r'"?sep=([^"\w])"?[,;]*', head[0].strip(" ")):
        delimiter, head[0] = declared[1], ""
    plain = [line for line in head if line.strip() and not _COMMENT.match(line)]
    if not any(line.strip(',;\t "') for line in plain):
        if stated.header and text.content.strip():
            raise IcetankError(
                f"{path}: it has no table from line {stated.header} on. Check --header-line."
            )
        raise IcetankError(f"{path}: the file is empty. Check that the right file was copied.")
    widths = (max(max(map(line.count, ",;\t|")) + 1, len(line.split())) for line in plain)
    limits.require_within(path, max(widths), limits.COLUMNS, "columns")
    splitter: str | _Splitter = delimiter or _delimiter(plain, options)
    if isinstance(splitter, str) and has_stamps_in_front(plain, splitter):
        text = Text(with_stamps_apart(_whole(text), splitter))
        head = _first_lines(text, stated)
    if splitter == " ":
        splitter = _aligned_splitter(path, head, stated)
    rows = list(_rows(path, head, 1, splitter, whole=False))
    if not rows:
        raise IcetankError(f"{path}: the file holds no table. Check the quotation marks.")
    layout = find_layout(path, rows, stated, aligned=callable(splitter))
    if not any(layout.headers) and not layout.start and stated.header is None:
        layout = _with_commented_header(path, head[: rows[0][0] - 1], splitter, layout)
    return _Examined(text, head, splitter, layout, rows)


def _whole(text: Text) -> bytes:
    if text.rest:
        raise IrregularText
    return text.content


def _first_lines(text: Text, stated: StatedLines) -> list[str]:
    """The head of the text. Lines that the user has passed over become comments."""
    start = _line_start(text.content, stated.last)
    if stated and start > len(text.content) // 2:
        _whole(text)
    lines = text.content[:start].decode("utf-8").split("\n")[:-1] + _head(text.content, start)
    end = (stated.first or stated.header) if stated.header is not None else 0
    for number, line in enumerate(lines[: stated.last], 1):
        if number in (stated.header, stated.units):
            lines[number - 1] = re.sub(r"^(?:#+|%+|//) +", "", line)
        elif number < (stated.header or 0) or (number < (end or 0) and line.count('"') % 2):
            lines[number - 1] = line if _COMMENT.match(line) else f"# {line}"
    return lines


def read_body(
    path: Path,
    text: Text,
    skip: int,
    splitter: str | _Splitter,
    layout: Layout,
    options: FileOptions,
    warnings: list[Notice],
    above: Sequence[Row] = (),
) -> Dataset:
    """Read the table whose data follow the first `skip` lines. `above` has the rows in those."""
    limits.require_within(path, len(layout.headers), limits.COLUMNS, "columns")
    content, start = text.content, _line_start(text.content, skip + 1)
    rows = [*above, *_rows(path, _head(content, start), skip + 1, splitter, whole=False)]
    try:
        body, tail = _bulk(path, text, splitter, layout, rows[layout.start :], options)
    except IrregularText:
        if text.rest:
            raise
        lines, tail = content[start:].decode("utf-8").split("\n"), content
        rows = [*above, *_rows(path, lines, skip + 1, splitter, whole=True)]
        body = body_of(
            path, rows, layout, warnings, separator=" " if callable(splitter) else splitter
        )
    if len(body[0]) >= 50 and _seems_cut(tail, splitter):
        message = f"{path}, line {body[0][-1]}: the file seems cut off in this line. Check it."
        warnings.append(Notice("file-cut-short", message))
    return table_of(path, rows, layout, body, options, warnings)


def _line_start(content: bytes, line: int) -> int:
    start = 0
    for _ in range(line - 1):
        if (start := content.find(b"\n", start) + 1) == 0:
            return len(content)
    return start


def _head(content: bytes, start: int = 0) -> list[str]:
    """The first lines, which are enough to hold any title and a sample of the data."""
    end, count = start, 0
    while end < len(content) and count < HEAD_ROWS and (count < 60 or end < start + 200_000):
        after = content.find(b"\n", end) + 1 or len(content)
        count += after - end > 1 and content[end] not in b"#%"
        end = after
    return content[start:end].decode("utf-8").split("\n")


def _bulk(
    path: Path,
    text: Text,
    splitter: str | _Splitter,
    layout: Layout,
    sample: list[Row],
    options: FileOptions,
) -> tuple[tuple[Sequence[int], Sequence[Sequence[str] | Parsed]], bytes]:
    """Read the body with the fast reader, in the form of `body_of`. Also return the last lines."""
    delimiter = splitter if isinstance(splitter, str) else None
    if len(text.content) < BULK_BYTES or not sample or not (delimiter or "").isascii():
        raise IrregularText
    if next(headings(sample[:110]), None):
        raise IrregularText
    from .large_text import Body, read_bulk

    # A separator may end each row, or only the header.
    (first_line, first), width = sample[0], len(layout.headers)
    cells = [row for _, row in sample[:100]]
    if (delimiter is None and len(first) != width) or len(first) > limits.COLUMNS:
        raise IrregularText
    comma = options.decimal == "comma" or "," in NumberFormat.of_table(cells).decimal
    mark = "," if comma else "."
    # These are the cells, empty ones included, that pandas is trusted to read as numbers.
    number = re.compile("|".join([rf"[-+]?\d*[{mark}]?\d*(?:\d[eE][-+]?\d+)?", *NAN_SPELLINGS]))
    columns = [[row[n] for row in cells if n < len(row)] for n in range(len(first))]
    numeric = [any(c) and "-" not in c and all(map(number.fullmatch, c)) for c in columns]
    content = text.content[_line_start(text.content, first_line) :]
    source = Body(path, content, text.rest or ())
    padded = f"{delimiter} ".encode("ascii") in content
    lines, read = read_bulk(source, first_line, delimiter, numeric, mark, padded=padded)
    last = source.tail[-20_000:].decode("utf-8", "ignore").strip().rpartition("\n")[2]
    closing = next((row for _, row in _rows(path, [last], 1, splitter, whole=False)), [])
    has_footer = closing and (is_summary(closing) or not has_values(closing))
    if has_footer or any(isinstance(column, Parsed) or any(column) for column in read[width:]):
        raise IrregularText
    return (lines, [*read[:width], *[[""] * len(lines)] * (width - len(first))]), source.tail


def _seems_cut(content: bytes, splitter: str | _Splitter) -> bool:
    """Whether the last line has no line end, and is shorter than all of the lines before it."""
    lines = content[-20_000:].decode("utf-8", "ignore").replace("\r", "").split("\n")[1:][-50:]
    rows = [line.split(splitter if isinstance(splitter, str) else None) for line in lines]
    sizes = [(len(cells), len(cells[-1])) for cells in rows if cells]
    return bool(lines[-1].strip()) and len(sizes) > 1 and sizes[-1] < min(sizes[:-1])


def _rows(
    path: Path, lines: list[str], first: int, splitter: str | _Splitter, *, whole: bool
) -> Iterator[Row]:
    """The rows with their line numbers and trimmed cells, without empty rows and comments."""
    if callable(splitter):
        for number, line in enumerate(lines, first):
            if line.strip() and not _COMMENT.match(line):
                yield number, splitter(line)
        return
    done, exhausted = 0, False

    def feed() -> Iterator[str]:
        nonlocal exhausted
        for number, line in enumerate(lines):
            yield "\n" if number == done and _COMMENT.match(line) else line + "\n"
        exhausted = True

    reader = csv.reader(feed(), delimiter=splitter, skipinitialspace=True)
    try:
        for cells in reader:
            if exhausted and not whole:
                return
            if exhausted or (reader.line_num > done + 1 and _contains_rows(cells, splitter)):
                raise csv.Error("a quotation mark is opened here and never closed")
            done = reader.line_num
            if any(cells := [_unguarded(cell.strip()) for cell in cells]):
                yield first + done - 1, cells
    except csv.Error as error:
        raise IcetankError(
            f"{path}, line {first + done}: {error}. Check the quotation marks."
        ) from None


def _contains_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell over several lines holds what looks like a row of the table."""
    later = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= max(len(cells), 2) and any(map(is_number, row)) for row in later)


def _delimiter(lines: list[str], options: FileOptions) -> str:
    bare = re.sub(r'(?<![^\s,;|])"[^"]*"', "x", "\n".join(lines)).split("\n")
    end = next((n for n in range(len(bare), 1, -1) if re.search(r"\d", bare[n - 1])), len(bare))
    tail = bare[:end][-20:]  # without any remarks below the table

    def value_count(candidate: str) -> int:
        return sum(is_value(cell.strip()) for line in tail[-3:] for cell in line.split(candidate))

    rows = tail if len(tail) > 6 else tail[-2:]  # a short table may have more titles than rows
    usual = [c for c in "\t;,|；，、" if 2 * sum(c in line for line in rows) > len(rows)]
    usual = usual or [c for c in "\t;," if c in bare[0] and len(bare) <= 2 and c in bare[-1]]
    best = max(usual, key=value_count, default=" ")
    if best != ",":
        return best
    # Commas in the numbers of a space-aligned table, or of a single column, do not separate cells.
    numbers = [line for line in tail if all(map(is_number, line.split()))]
    if tail[-1] not in numbers or any(re.search(r",\s|\s,|,$", line) for line in numbers):
        return best
    if options.decimal == "comma" or all(len(line.split()) > 1 for line in numbers):
        return " "
    header = next((line for line in reversed(bare) if not is_number(line.strip())), "")
    name, unit = name_and_unit(header.strip())
    return " " if "," not in header and (unit or is_known(name)) else best


def _aligned_splitter(path: Path, head: list[str], stated: StatedLines) -> _Splitter:
    """The splitter that finds the earliest header with as many cells as every data row."""
    tops: dict[_Splitter, int] = {}
    for splitter in (_words, _phrases):
        rows = list(_rows(path, head, 1, splitter, whole=False))
        layout = find_layout(path, rows, stated, aligned=True)
        body = (cells for _, cells in rows[layout.start :])
        data = (cells for cells in body if has_values(cells) or is_missing(cells[0]))
        if any(layout.headers) and all(len(cells) == len(layout.headers) for cells in data):
            tops[splitter] = layout.lines.header or 0
    return min(tops, key=tops.__getitem__, default=_words)


def _with_commented_header(
    path: Path, above: list[str], splitter: str | _Splitter, layout: Layout
) -> Layout:
    """Take the header from the last comment, where NumPy, gnuplot and MATLAB users write it."""
    comments = [match for line in above if (match := _COMMENT.match(line))]
    for match in comments[-1:]:
        for text in (match[1] or "", "no." + match[0].lstrip("#")):
            for _, cells in _rows(path, [text], 1, splitter, whole=False):
                named = any(unit or is_known(name) for name, unit in map(name_and_unit, cells))
                if len(cells) == len(layout.headers) and (named or isinstance(splitter, str)):
                    return replace(layout, headers=cells)
    return layout


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def guarded(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) and not is_number(text) else text


def csv_encoding(texts: Iterable[str]) -> str:
    """UTF-8, with a byte-order mark unless all of the texts are ASCII.

    Excel reads a file without the mark in the local code page.
    """
    return "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"


def write_table(
    path: Path,
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    comments: Sequence[str] = (),
) -> None:
    with replacing(path) as file:
        file.write(table_bytes(headers, rows, comments))


def table_bytes(
    headers: Sequence[str], rows: Iterable[Sequence[object]], comments: Sequence[str]
) -> bytes:
    """A CSV file's content. Text that looks like a formula stays text in a spreadsheet."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return guarded(value)
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.10g}"
        return value

    text = io.StringIO()
    text.writelines(f"# {comment}\n" for comment in comments)
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in [headers, *rows])
    return text.getvalue().encode(csv_encoding([text.getvalue()]))

"""Several tables below one another: a logger's settings, a legend, or further results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from .cells import is_missing, is_value
from .rows import Row, extent, filled, has_values, header_count, is_labelled_units, is_word

# The data may begin this many rows below their names, after the units and the like.
_HEADER_ROWS = 5
# A later table is read instead of the first if it has this many times as many values.
_LARGER = 4


@dataclass(frozen=True)
class Heading:
    """A row of words that stands between rows of values. All are indexes of rows.

    The rows above it end before `end`, the words are at `top`, and the values go on at `first`.
    It `opens_table` if the words are clearly a header. Otherwise they end a list of settings.
    """

    end: int
    top: int
    first: int
    opens_table: bool


def headings(rows: Sequence[Row], start: int = 0) -> Iterator[Heading]:
    """The headings below row `start`. Words typed in place of a row's readings are not one."""
    begin = previous = None
    for number in range(start, len(rows)):
        if not has_values(rows[number][1]):
            continue
        if begin is None or previous is None:
            begin = number
        elif number > previous + 1 and (heading := _heading(rows, begin, previous, number)):
            yield heading
            begin = number
        previous = number


def _heading(rows: Sequence[Row], begin: int, previous: int, first: int) -> Heading | None:
    """The heading between the rows of values `previous` and `first`, if there is one."""
    above, below = rows[previous][1], rows[first][1]
    columns = [n for n, cell in enumerate(below) if is_value(cell)]

    def names_columns(cells: list[str]) -> bool:
        named = (n < len(cells) and not is_missing(cells[n]) for n in columns if n)
        return filled(cells) > 1 and all(named)

    between = range(max(previous + 1, first - _HEADER_ROWS), first)
    labelled = [n for n in between if is_labelled_units(rows[n][1])]
    if (top := next((n for n in between if names_columns(rows[n][1])), None)) is None:
        if not labelled:
            return None
        top = labelled[0]
    end, cells = top, rows[top][1]
    while end > begin + 1 and not _is_like(rows[end - 1][1], rows[begin][1]):
        end -= 1
    words = [cells[n] for n in columns if n < len(cells)]
    set_off = rows[top][0] > rows[end - 1][0] + 1 and len(set(words)) == len(words) > 1
    # A row of data with gaps may also have only words, but not where the other rows have values.
    in_place_of_values = bool(words) and all(map(is_word, words[1:] if len(words) > 1 else words))
    repeats = any(is_word(a) and a == b for a, b in zip(cells, below, strict=False))
    is_header = (
        (set_off or header_count(cells) > (len(words) < 2)) and in_place_of_values and not repeats
    )
    opens_table = is_header and top not in labelled
    # In a list of settings, each row begins with a label where the data have none.
    after_settings = is_word(above[0]) and not is_word(below[0])
    return Heading(end, top, first, opens_table) if opens_table or after_settings else None


def _is_like(cells: list[str], data: list[str]) -> bool:
    """Whether the row has values, and no word in a column in which `data` has a value."""
    pairs = zip(cells, data, strict=False)
    return has_values(cells) and not any(is_word(a) and is_value(b) for a, b in pairs)


@dataclass(frozen=True)
class Span:
    """The rows of one table. Its header is not above `top`, and its data are `first` to `end`."""

    top: int
    first: int
    end: int


def main_table(rows: Sequence[Row], header: int | None, data: int | None) -> Span:
    """The table that has the row `header` or the row `data`, or else the first of some size."""
    start = 0 if header is None else header + 1
    found = list(headings(rows, start))
    spans = [
        Span(_top(rows, above) if above else 0, above.top if above else start, below.end)
        for above, below in pairwise([None, *found, Heading(len(rows), 0, 0, True)])
        if below
    ]
    if data is not None:
        return next(span for span in reversed(spans) if span.first <= data or span is spans[0])
    if header is not None:
        spans = spans[: next((n for n, h in enumerate(found, 1) if h.opens_table), None)]
    sizes = [_size(rows[span.first : span.end]) for span in spans] if len(spans) > 1 else [0]
    return next(
        s
        for s, size in zip(spans, sizes, strict=True)
        if _LARGER * size >= max(sizes) and (size or s is spans[-1])
    )


def _top(rows: Sequence[Row], heading: Heading) -> int:
    """The highest row that may hold the names or the units, which may be above some settings."""
    top, width = heading.top, max(len(rows[heading.top][1]), len(rows[heading.first][1]))
    while top and is_word((cells := rows[top - 1][1])[0]) and extent(cells) <= width:
        if heading.opens_table and extent(cells) != extent(rows[heading.top][1]):
            break
        top -= 1
        if heading.opens_table and is_labelled_units(cells):
            return top
    return heading.top if heading.opens_table else top


def _size(rows: Sequence[Row]) -> float:
    """The number of values. A legend or a list of settings counts for less, a title for none."""
    data = [cells for _, cells in rows if has_values(cells)]
    values = sum(sum(map(is_value, cells)) for cells in data)
    labelled = all(is_word(cells[0]) for cells in data)
    named = any(header_count(cells) for _, cells in rows if not has_values(cells))
    if labelled and not named and all(filled(cells) <= 3 for cells in data):
        return 0
    if 2 * values <= sum(map(filled, data)):
        return values / _LARGER**2
    return values / 2 if labelled else values

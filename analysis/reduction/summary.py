"""The statistics of each channel in a file, in the file's own units."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.samples import parts_of, section
from ...records.dataset import Channel, Dataset, Floats
from ...records.reading.directions import full_turn
from ...records.tabular.cells import is_value
from ...records.tabular.header_aliases import is_label


@dataclass(frozen=True)
class ChannelSummary:
    name: str
    group: str
    unit: str
    samples: int
    missing: int
    rate_hz: float | None
    mean: float
    min: float
    max: float
    # The standard name that it was recognised as.
    read_as: str | None


def meant_as_numbers(channel: Channel) -> bool:
    """Whether a column should hold numbers. Text in such a column is reported as an error."""
    cells = list(islice(filter(None, channel.cells or ()), 50))
    numbers = 2 * sum(map(is_value, cells)) > len(cells) and not is_label(channel.name)
    return bool(channel.unit) or numbers


def _statistics(channel: Channel, values: Floats) -> tuple[int, float, float, float]:
    """The count, the mean, the least and the greatest of the values that are known.

    The mean of a direction that passes north, such as 359° and 1°, is 0° and not 180°.
    """
    turn, count, total, low, high = full_turn(channel), 0, 0.0, np.inf, -np.inf
    pointer, passes_north, last = 0j, False, None
    for part in parts_of(values):
        if not len(known := part[np.isfinite(part)]):
            continue
        count, total = count + len(known), total + known.sum()
        low, high = min(low, known.min()), max(high, known.max())
        if turn:
            steps = np.diff(known, prepend=known[0] if last is None else last)
            passes_north, last = passes_north or (np.abs(steps) > turn / 2).any(), known[-1]
            pointer += np.exp(2j * np.pi * known / turn).sum()
    if not count:
        return 0, np.nan, np.nan, np.nan
    if not (turn and passes_north):
        return count, total / count, low, high
    mean = round(float(np.angle(pointer) / (2 * np.pi) * turn), 9)
    return count, mean % turn if low >= 0 else mean, low, high


def summarise(data: Dataset, start: float | None, end: float | None) -> list[ChannelSummary]:
    """Each channel's statistics over start <= time < end."""
    if start is not None and end is not None and end <= start:
        raise IcetankError("--to must come after --from.")
    summaries, some_timed = [], any(channel.clock for channel in data.channels)
    for channel in data.channels:
        values = channel.values
        if (start is not None or end is not None) and channel.clock is None and some_timed:
            values = values[:0]
        elif start is not None or end is not None:
            until = np.inf if end is None else end
            values = section(values, data.clock(channel).span(len(values), start or 0.0, until))
        known, *statistics = _statistics(channel, values)
        summaries.append(
            ChannelSummary(
                channel.spelled or channel.name,
                channel.group,
                channel.unit,
                len(values),
                0 if channel.problem else len(values) - known,
                channel.clock and channel.clock.rate,
                *map(float, statistics),
                read_as=channel.name if channel.spelled else None,
            )
        )
    if not any(summary.samples for summary in summaries):
        where = "" if start is None and end is None else " between --from and --to"
        raise IcetankError(f"{data.path}: there are no samples{where}. Check the file and times.")
    return summaries

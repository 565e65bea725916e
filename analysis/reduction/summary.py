"""The statistics of each channel in a file, in the file's own units."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Channel, Dataset, Floats, Signal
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


def _mean(channel: Channel, values: Floats) -> float:
    """The mean. That of a direction that passes north, such as 359° and 1°, is 0° and not 180°."""
    turn = full_turn(channel)
    if not turn or not (np.abs(np.diff(values)) > turn / 2).any():
        return float(values.mean())
    mean = round(float(np.angle(np.exp(2j * np.pi * values / turn).mean()) / (2 * np.pi) * turn), 9)
    return mean % turn if values.min() >= 0 else mean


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
            whole = Signal(data.times(channel), values)
            values = whole.between(start or 0.0, np.inf if end is None else end).values
        known = values[np.isfinite(values)]
        statistics = (
            (_mean(channel, known), known.min(), known.max()) if len(known) else [np.nan] * 3
        )
        summaries.append(
            ChannelSummary(
                channel.spelled or channel.name,
                channel.group,
                channel.unit,
                len(values),
                0 if channel.problem else len(values) - len(known),
                channel.clock and channel.clock.rate,
                *map(float, statistics),
                read_as=channel.name if channel.spelled else None,
            )
        )
    if not any(summary.samples for summary in summaries):
        where = "" if start is None and end is None else " between --from and --to"
        raise IcetankError(f"{data.path}: there are no samples{where}. Check the file and times.")
    return summaries

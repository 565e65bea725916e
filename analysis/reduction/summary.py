"""The statistics of each channel in a file, in the file's own units."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.samples import parts_of, section
from ...records.dataset import Channel, Dataset
from ...records.reading.directions import full_turn
from ...records.tabular.cells import is_value
from ...records.tabular.header_aliases import is_label
from .tally import Tally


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
        turn = full_turn(channel)
        tally = sum((Tally.of(part, turn) for part in parts_of(values)), Tally(turn))
        summaries.append(
            ChannelSummary(
                channel.spelled or channel.name,
                channel.group,
                channel.unit,
                len(values),
                0 if channel.problem else tally.missing,
                channel.clock and channel.clock.rate,
                *map(float, (tally.mean, tally.low, tally.high)),
                read_as=channel.name if channel.spelled else None,
            )
        )
    if not any(summary.samples for summary in summaries):
        where = "" if start is None and end is None else " between --from and --to"
        raise IcetankError(f"{data.path}: there are no samples{where}. Check the file and times.")
    return summaries

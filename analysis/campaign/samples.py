"""A reduced run's samples as a table."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.quantities import quantity_of
from ...records.campaign.folder import Campaign
from ...records.dataset import Signal
from ..reduction.context import RunContext
from ..reduction.derived_zero import without_zero
from .reduce_run import ReducedRun


def run_samples(campaign: Campaign, run: ReducedRun, columns: Sequence[str] = ()) -> pd.DataFrame:
    """`time`, `point`, the loads as they were averaged, and the other channels, all in SI."""
    data = RunContext.of(campaign, run.source, columns).data
    signals = {}
    for name, (baseline, tare) in run.zeros.items():
        zeroed = without_zero(data, data.channel(name), data.signal(name), baseline)
        signals[name] = Signal(zeroed.time, zeroed.values - tare, zeroed.unit)
    taken = [data.channel(name) for name in signals]
    for number, channel in enumerate(data.channels, 1):
        name = channel.header if quantity_of(channel.header) else channel.name
        if channel not in taken and channel.clock and name not in ("time", "point"):
            with suppress(IcetankError):  # text, or a unit that is not known
                signals[f"{name} ({number})" if name in signals else name] = data.signal(
                    str(number)
                )
    time = next(iter(signals.values())).time
    point = np.zeros(len(time), dtype=int)
    for row in run.rows:
        point[Signal(time, time).span(row["start"], row["end"])] = row["point"]
    table = pd.DataFrame(
        {"time": time, "point": point} | {name: s.on(time) for name, s in signals.items()}
    )
    table.attrs["units"] = {"time": "s"} | {name: s.unit for name, s in signals.items()}
    return table

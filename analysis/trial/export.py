"""A stretch of a trial's log as one plain table."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.utc import utc_text
from ...records.dataset import Floats, Signal
from ...records.formats.nmea import FIELDS
from ...records.tabular.delimited import write_table
from .marked_tests import TrialAnalysis

_MOST_ROWS = 1_000_000
_PIECE = 300.0


def export_log(
    analysis: TrialAnalysis, start: float, end: float, path: Path, *, rate: float
) -> int:
    """Write the log from `start` to `end` [UTC] at `rate` rows a second. Returns the row count.

    Each row has the means of the shafts' loads over its interval, and the first NMEA reading within
    it.
    """
    count = math.ceil((end - start) * rate - 1e-6)
    if count > _MOST_ROWS:
        raise IcetankError(
            f"That would be {count:,} rows. Choose a shorter stretch or a lower rate."
        )
    edges, parts, log = np.arange(count + 1) / rate, [], analysis.trial.log
    logged = list(log.stretches()) if end - start > _PIECE else [(start, end)]
    for first, last in pairwise([*range(0, count, max(1, round(_PIECE * rate))), count]):
        bins = edges[first : last + 1]
        if not any(a < start + bins[-1] and b > start + bins[0] for a, b in logged):
            continue
        data = log.read(start + bins[0], start + bins[-1], origin=start)
        columns = {"time [s]": bins[:-1]}
        for channel in data.channels:
            if channel.name.startswith(tuple(FIELDS)) and not channel.sources:
                time = data.times(channel)
                rows = np.searchsorted(time, bins - 1e-6)
                values = channel.values[np.minimum(rows[:-1], len(time) - 1)]
                columns[f"{channel.name} [{channel.unit}]"] = np.where(
                    np.diff(rows), values, np.nan
                )
            elif channel.formula:
                signal = Signal(data.times(channel), channel.values)
                columns[f"{channel.name} [{channel.unit}]"] = _means(signal, bins)
        for record in analysis.gauges.records(data, start):
            for name, unit, signal in (
                ("torque", "N·m", record.torque),
                ("thrust", "N", record.thrust),
                ("shaft_rate", "1/s", record.rate),
                ("power", "W", Signal(record.torque.time, record.power())),
            ):
                if signal:
                    columns[f"{name}_{record.name} [{unit}]"] = _means(signal, bins)
        parts.append(pd.DataFrame(columns))
    if not parts:
        raise IcetankError(
            f"{log.folder}: nothing was logged from {utc_text(start)} to {utc_text(end)}."
        )
    table = pd.concat(parts)
    notes = [f"Time counts from {utc_text(start, digits=3)}."]
    if analysis.trial.simulated:
        notes.append("Simulated data.")
    write_table(path, list(table.columns), table.itertuples(index=False), notes)
    return len(table)


def _means(signal: Signal, bins: Floats) -> Floats:
    known, rows = np.isfinite(signal.values), np.searchsorted(signal.time, bins - 1e-6)
    sums, counts = (
        np.diff(np.append(0, np.cumsum(x))[rows])
        for x in (np.where(known, signal.values, 0), known)
    )
    return sums / np.where(counts, counts, np.nan)

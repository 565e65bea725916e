"""The uncertainty that the sensors' calibrations give to a run's tow force."""

import math
from collections.abc import Sequence

import numpy as np

from ...records.base.units import factor
from ...records.dataset import Channel, Dataset
from ...records.schema.run_info import RunInfo
from ...records.schema.sensors import Sensor
from ..reduction.derived_zero import effects_on_means
from ..reduction.zero import Span

_ROLES = ("resistance", "tow_force")


def force_u95(data: Dataset, windows: Sequence[Span]) -> float:
    """The 95 % calibration uncertainty [N] of the tow force.

      U² = Σ (cᵢ Uᵢ)²

    Uᵢ is the uncertainty of the calibration that sensor i was recorded with. cᵢ is 1 for a load
    cell that measures the force or a share of it. For a derived force, it is the change of the mean
    with that sensor's reading, in the window where this is largest. U is NaN if a load cell has no
    Uᵢ; any other sensor without one is left out. The errors are treated as independent. This is the
    usual first-order propagation; no particular publication is followed.
    """
    if (run := data.run) is None:
        return np.nan
    name = data.first_of(*_ROLES)
    if name is None or (force := data.channel(name)).derivation is None:
        cells = [c for c in data.channels if c.role in _ROLES]
        cells = cells or (name and [data.channel(name)]) or []
        return _combined(run, cells, "N") if cells else np.nan
    squares = np.zeros(len(windows))
    for source in (channel for channel in force.lineage() if not channel.derivation):
        u95 = _combined(run, source.parts or [source], source.unit)
        if math.isnan(u95) and source.is_load:
            return np.nan
        if u95 > 0:
            squares += effects_on_means(data, force, {}, source, u95, windows) ** 2
    return float(np.sqrt(np.fmax.reduce(squares, initial=np.nan)))


def _combined(run: RunInfo, channels: Sequence[Channel], unit: str) -> float:
    """The root sum square of the channels' calibration uncertainties, in `unit`."""
    devices = run.setup["rig"].get("device", [])
    serials = {entry["name"]: entry.get("sensor") for d in devices for entry in d["channel"]}
    u95s = []
    for channel in channels:
        # A channel that has been given another name still has its recorded one among its sources.
        recorded = channel.name if channel.name in serials else next(iter(channel.sources), "")
        if not (serial := serials.get(recorded)):
            return np.nan
        sensor = Sensor.model_validate(run.setup["sensors"][serial])
        calibration = sensor.calibration_on(run.day)
        if calibration is None or calibration.u95 is None:
            return np.nan
        u95s.append(calibration.u95 * factor(sensor.unit, unit))
    return math.hypot(*u95s)

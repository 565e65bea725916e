"""Engine power from fuel flow, read off the shop test."""

from pathlib import Path

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.reading.reader import read_file
from ...records.schema.trial_settings import Engine


class ShopTest:
    """A table of `power` and `fuel_flow`, by mass, for all engines together."""

    def __init__(
        self, path: str | Path, columns: tuple[str, ...] = (), options: FileOptions | None = None
    ) -> None:
        data = read_file(path, columns, options)
        self.path, self.warnings = data.path, data.warnings
        rows = np.column_stack([data.numbers("power", "W"), data.numbers("fuel_flow", "kg/s")])
        self._power, self._flow = rows[np.argsort(rows[:, 0])].T
        if len(rows) < 2 or not (np.diff(self._flow) > 0).all() or not (rows > 0).all():
            raise IcetankError(
                f"{path}: give two or more full rows, in which fuel rises with power."
            )

    def power(self, *, mass_flow: float, engine: Engine) -> float:
        """The flow [kg/s] is first corrected to the shop's fuel, by their heating values."""
        if (engine.heating_value is None) != (engine.shop_heating_value is None):
            raise IcetankError("give both the fuel's heating value and the shop's, or neither.")
        flow = mass_flow * (engine.heating_value or 1) / (engine.shop_heating_value or 1)
        if not self._flow[0] <= flow <= self._flow[-1]:
            raise IcetankError(
                f"{self.path}: {3600 * flow:.4g} kg/h lies outside the shop test, which spans "
                f"{3600 * self._flow[0]:.4g} to {3600 * self._flow[-1]:.4g} kg/h."
            )
        return float(np.interp(flow, self._flow, self._power))

"""Engine power from fuel flow, by the curve of the engines' shop test."""

from pathlib import Path

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.reading.reader import read_table
from ...records.schema.trial_settings import Engine


class ShopTest:
    """The shop test: a table of `power` and of `fuel_flow` by mass, for all engines together."""

    def __init__(
        self, path: str | Path, columns: tuple[str, ...] = (), options: FileOptions | None = None
    ) -> None:
        data = read_table(path, columns, options)
        self.path, self.warnings = data.path, data.warnings
        rows = np.column_stack([data.numbers("power", "W"), data.numbers("fuel_flow", "kg/s")])
        self._power, self._flow = rows[np.argsort(rows[:, 0])].T
        if len(rows) < 2 or not (np.diff(self._flow) > 0).all() or not (rows > 0).all():
            raise IcetankError(
                f"{path}: give two or more complete rows, in which the fuel flow rises with the "
                "power."
            )

    def power(self, *, fuel_flow: float, engine: Engine) -> float:
        """The engine power [W] at a measured fuel flow, interpolated in the shop test.

            corrected flow = mass flow × H/H_shop

        `fuel_flow` is a volume flow [m³/s] if the `engine` has a fuel density [kg/m³], and
        otherwise a mass flow [kg/s]. H and H_shop are the heating values of the fuel and of the
        shop test's fuel. The check follows Koyama et al., section 3.5.2.3, which gives no equation.
        """
        if (engine.heating_value is None) != (engine.shop_heating_value is None):
            raise IcetankError(
                "Give the heating values of both the fuel and the shop test's fuel, or neither."
            )
        mass_flow = fuel_flow * (engine.fuel_density or 1)
        flow = mass_flow * (engine.heating_value or 1) / (engine.shop_heating_value or 1)
        if not self._flow[0] <= flow <= self._flow[-1]:
            raise IcetankError(
                f"{self.path}: {3600 * flow:.4g} kg/h lies outside the shop test, which spans "
                f"{3600 * self._flow[0]:.4g} to {3600 * self._flow[-1]:.4g} kg/h."
            )
        return float(np.interp(flow, self._flow, self._power))

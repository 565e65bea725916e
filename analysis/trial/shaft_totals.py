"""The loads of several shafts, added up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .shaft import ShaftResult


@dataclass(frozen=True)
class ShaftTotals:
    """Sums over the gauged shafts, in SI units. Only `mean_shaft_rate` is a mean over them."""

    mean_torque: float
    mean_power: float
    mean_power_u95: float
    mean_thrust: float
    steady_torque: float
    steady_power: float
    mean_shaft_rate: float


def shaft_totals(shafts: Sequence[ShaftResult]) -> ShaftTotals:
    """Add up one or more shafts. Their uncertainties are treated as independent: U = √(Σ Ui²)."""
    return ShaftTotals(
        mean_torque=sum(shaft.mean_torque for shaft in shafts),
        mean_power=sum(shaft.mean_power for shaft in shafts),
        mean_power_u95=math.hypot(*(shaft.mean_power_u95 for shaft in shafts)),
        mean_thrust=sum(shaft.mean_thrust for shaft in shafts),
        steady_torque=sum(shaft.steady_torque for shaft in shafts),
        steady_power=sum(shaft.steady_power for shaft in shafts),
        mean_shaft_rate=sum(shaft.mean_shaft_rate for shaft in shafts) / len(shafts),
    )

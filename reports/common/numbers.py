"""Numbers as they are printed. A value that is not known is printed as a dash."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...records.base.quantities import KNOT

if TYPE_CHECKING:
    from ...analysis.resistance.separation import Trend
    from ...records.schema.campaign_settings import CampaignSettings

_UNKNOWN = "–"
PS = 735.49875
_FACTORS = {"kn": KNOT, "m/s": 1.0, "kW": 1e3, "PS": PS, "hp": 745.69987158227}


@dataclass(frozen=True)
class Units:
    """The units in which the ship's speed and power are shown, and their sizes in SI."""

    speed_name: str = "kn"
    power_name: str = "kW"

    @classmethod
    def of(cls, settings: "CampaignSettings") -> "Units":
        return cls(settings.report.speed_unit, settings.report.power_unit)

    @property
    def speed(self) -> float:
        return _FACTORS[self.speed_name]

    @property
    def power(self) -> float:
        return _FACTORS[self.power_name]

    def speed_text(self, speed: float) -> str:
        return f"{speed / self.speed:.3g} {self.speed_name}"

    def power_text(self, power: float) -> str:
        return f"{power / self.power:.0f} {self.power_name}"


@dataclass(frozen=True)
class TableScale:
    """How the measured points are shown: as the model's, or as the ship's if the scale is 1."""

    of_ship: bool

    @classmethod
    def of(cls, settings: "CampaignSettings") -> "TableScale":
        return cls(settings.ship.scale == 1)

    @property
    def force(self) -> float:
        return 1e3 if self.of_ship else 1.0

    @property
    def force_label(self) -> str:
        return "Ship resistance [kN]" if self.of_ship else "Model resistance [N]"

    @property
    def speed_label(self) -> str:
        return "Ship speed [m/s]" if self.of_ship else "Model speed [m/s]"


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return _UNKNOWN
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"


def significant(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return _UNKNOWN
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e9 else f"{rounded:.{digits}g}"


def with_interval(value: float, u95: float) -> str:
    """The interval to two significant digits, and the value to the same place."""
    if not math.isfinite(value):
        return _UNKNOWN
    if not math.isfinite(u95) or u95 <= 1e-9 * abs(value):
        return (
            f"{significant(value, 6)} ± 0" if math.isfinite(u95) else f"{significant(value, 3)} ± ?"
        )
    decimals = 1 - math.floor(math.log10(float(f"{u95:.2g}")))
    return f"{fixed(value, decimals)} ± {fixed(u95, decimals)}"


def with_uncertainty(value: float, u95: float) -> str:
    """The value with its interval if it has one, and otherwise to three significant digits."""
    return with_interval(value, u95) if u95 > 1e-6 * abs(value) else significant(value, 3)


def trend_sentence(part: str, symbol: str, trend: "Trend | None") -> str:
    """A sentence that says whether a component of the resistance depends on speed."""
    if trend is None:
        return f"{part}: its dependence on speed is not known."
    intercept = with_interval(trend.intercept, trend.intercept_u95)
    line = f"{symbol} = ({intercept}) + ({with_interval(trend.slope, trend.slope_u95)}) V"
    verdicts = {
        True: f"{part} {'rises' if trend.slope > 0 else 'falls'} with speed",
        False: f"{part} shows no significant dependence on speed",
        None: f"{part} has too few points to judge its dependence on speed",
    }
    return f"{verdicts[trend.significant]}: {line}."


def force_unit(largest: float) -> tuple[str, float]:
    """The unit to show forces in, and its size in newtons."""
    return ("MN", 1e6) if largest >= 1e7 else ("kN", 1e3) if largest >= 1e4 else ("N", 1.0)


def p_value(p: float) -> str:
    """A p-value as text. It is never rounded to 0.00, nor from below 0.05 up to 0.05."""
    if p < 0.01:
        return "< 0.01"
    return fixed(min(p, 0.049), 3) if p < 0.05 else fixed(p, 2)

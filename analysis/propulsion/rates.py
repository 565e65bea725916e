"""The shaft rates to set for a run in ice, from the overload test."""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from .load_varying import LoadVarying

# The steps' loads, as fractions of the expected resistance. Propeller-ice interaction reduces the
# thrust, so they extend further above 1 than below it.
_SHARES = (0.65, 1.05, 1.45)


@dataclass(frozen=True)
class Rates:
    """Shaft rates [1/s] for a run against this `resistance` [N].

    `expected` gives self-propulsion without propeller-ice interaction, and `steps` bracket it.
    """

    resistance: float
    expected: float
    steps: tuple[float, ...]
    warnings: tuple[Notice, ...]

    @property
    def sentence(self) -> str:
        return (
            f"Against {self.resistance:.0f} N, the overload test puts self-propulsion at "
            f"{self.expected:.1f} 1/s. Step through {', '.join(f'{n:g}' for n in self.steps)} 1/s."
        )


def suggest_rates(
    test: LoadVarying, *, speed: float, resistance: float, pitch_ratio: float = np.nan
) -> Rates:
    """Find the shaft rates at which the overload test overcomes this `resistance` [N].

    The steps are at 0.65, 1.05 and 1.45 times that load. This is icetank's own rule; it has no
    publication.
    """
    line = test.overload(speed, pitch_ratio)
    if line is None or len(line.steps) < 2:
        raise IcetankError(
            f"There is no overload test at {speed:.3f} m/s. Run that speed in open water first, "
            f"at four or five shaft rates, until the carriage holds back {1.5 * resistance:.0f} N."
        )
    rates, warnings = [], []
    for share in (1, *_SHARES):
        state = line.where("net", share * resistance, speed)
        rates.append(
            state.shaft_rate if state else line.rate_for(line.resistance - share * resistance)
        )
        if not state:
            warnings.append(
                Notice(
                    "rate-extrapolated",
                    f"{rates[-1]:.1f} 1/s lies beyond the overload test, so it is approximate.",
                )
            )
    return Rates(resistance, rates[0], tuple(round(rate, 1) for rate in rates[1:]), tuple(warnings))

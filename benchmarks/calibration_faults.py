"""How often an honest calibration is refused, and how often a faulty one is accepted.

python benchmarks/calibration_faults.py [TRIALS]

Each simulated sensor has a curve (a parabola or an S), hysteresis, creep and noise. Their sizes are
drawn evenly between zero and the limits in `SENSORS`. The check knows none of these laws.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from icetank.analysis import fit_calibration
from icetank.records import IcetankError

SPAN = 800.0
SCHEDULES = {
    "3 up": [0, 0.5, 1],
    "4 up": [0, 0.3, 0.6, 1],
    "5 up": [0, 0.25, 0.5, 0.75, 1],
    "5 up, down": [0, 0.5, 1, 0.5, 0],
    "8 up, uneven": [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1],
    "9 up, down": [0, 0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25, 0],
    "20 up, down": [*np.linspace(0, 1, 10), *np.linspace(1, 0, 10)],
}
# The largest non-linearity, hysteresis, creep and noise, as fractions of the span.
SENSORS = {
    "good": (0.001, 0.001, 0.0005, 0.0005),
    "poor": (0.02, 0.02, 0.005, 0.005),
    "very poor": (0.04, 0.04, 0.01, 0.015),
}


@dataclass
class Case:
    """`wrong` is the index of the mistyped load, and `meant` its true value."""

    signal: np.ndarray
    load: np.ndarray
    wrong: int | None = None
    meant: float = np.nan


Maker = Callable[[np.ndarray, np.random.Generator], Case]


def honest(kind: str) -> Maker:
    def make(share: np.ndarray, random: np.random.Generator) -> Case:
        curve, loop, creep, noise = random.uniform(0, SENSORS[kind])
        arch = 4 * share * (1 - share)
        shape = arch if random.random() < 0.5 else np.sin(2 * np.pi * share)
        falling = np.arange(len(share)) > np.argmax(share)
        output = share + random.choice([-1, 1]) * curve * shape + loop * (falling - 0.5) * arch
        output += creep * np.linspace(0, 1, len(share)) + random.normal(0, noise, len(share))
        return Case(random.choice([-2, 2]) * output + random.normal(0, 0.1), np.round(SPAN * share))

    return make


def noise_only(share: np.ndarray, random: np.random.Generator) -> Case:
    return Case(random.normal(0.1, 1e-4, len(share)), np.round(SPAN * share))


def drift_only(share: np.ndarray, random: np.random.Generator) -> Case:
    return Case(0.1 + np.cumsum(random.normal(0, 1e-4, len(share))), np.round(SPAN * share))


def saturated(share: np.ndarray, random: np.random.Generator) -> Case:
    """The amplifier clips between 30 and 85 % of the largest load."""
    case = honest("good")(np.minimum(share, random.uniform(0.3, 0.85)), random)
    return Case(case.signal, np.round(SPAN * share))


def mistyped(kind: str, error: Callable[[float, np.random.Generator], float]) -> Maker:
    def make(share: np.ndarray, random: np.random.Generator) -> Case:
        case = honest(kind)(share, random)
        case.wrong = int(random.choice(np.flatnonzero(share)))
        case.meant = case.load[case.wrong]
        case.load[case.wrong] = error(case.meant, random)
        return case

    return make


def point_or_sign(load: float, random: np.random.Generator) -> float:
    return load * random.choice([0.1, 10, -1])


def off_by(share: float) -> Callable[[float, np.random.Generator], float]:
    return lambda load, random: load + random.choice([-1, 1]) * share * SPAN


CASES: dict[str, Maker] = {
    **{f"honest, {kind}": honest(kind) for kind in SENSORS},
    "dead, noise": noise_only,
    "dead, drift": drift_only,
    "saturated": saturated,
    "decimal point or sign, good": mistyped("good", point_or_sign),
    "decimal point or sign, poor": mistyped("poor", point_or_sign),
    "load off by 10 %, good": mistyped("good", off_by(0.1)),
    "load off by 10 %, poor": mistyped("poor", off_by(0.1)),
    "load off by 2 %, good": mistyped("good", off_by(0.02)),
}


def outcomes(case: str, schedule: str, trials: int) -> dict[str, float]:
    """The shares that are refused, that are refused or questioned, and that are explained.

    A wrong load is explained if it alone is named, and its likely value is within 3 % of the span.
    """
    random, counts = np.random.default_rng(17), np.zeros(3)
    for _ in range(trials):
        made = CASES[case](np.array(SCHEDULES[schedule], dtype=float), random)
        try:
            fit = fit_calibration([(made.signal, made.load)])
        except IcetankError:
            counts += (1, 1, 0)
            continue
        fault = fit.fault
        named = fault is not None and fault.points == (made.wrong,)
        counts += (
            fault is not None,
            fault is not None or fit.outlier is not None,
            named and abs(fault.likely_load - made.meant) < 0.03 * SPAN,
        )
    return dict(
        zip(("refused", "refused or questioned", "explained"), counts / trials, strict=True)
    )


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    found = pd.DataFrame(
        {"case": case, "loads": schedule} | outcomes(case, schedule, trials)
        for case in CASES
        for schedule in SCHEDULES
    )
    for measure in found.columns[2:]:
        table = found.pivot_table(measure, "case", "loads", sort=False)
        print(f"\n{measure} [%], of {trials} calibrations each")
        print((100 * table).round(1).to_string())

"""Log the virtual ship's day with many seeds, and compare each result with its truth.

python benchmarks/trial_recovery.py [SEEDS]
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from icetank.acquisition import TrialLogger
from icetank.analysis.trial import analyse_trial
from icetank.hardware_sims.examples.trial import create_demo_trial
from icetank.hardware_sims.ship.signals import ShaftSignals
from icetank.hardware_sims.ship.voyage import voyage

TRUTH = {test.name: test for test in voyage().tests}


def compare(seed: int, errors: dict[str, list[float]], held: dict[str, list[bool]]) -> int:
    """Gives the number of planted events."""
    with tempfile.TemporaryDirectory() as scratch:
        trial = create_demo_trial(Path(scratch) / "day", seed=seed)
        TrialLogger(trial, real_time=False).log()
        results = analyse_trial(trial.folder)
    shaft, planted = ShaftSignals(voyage(), seed), 0
    for test in results.tests:
        true, made = TRUTH[test.name], test.manoeuvre
        pairs = {}
        if test.shafts:
            count = int(((shaft.events > true.start) & (shaft.events < true.end)).sum())
            held["Event count is exact"].append(count == len(test.shafts[0].events))
            pairs["power"], planted = (
                (test.power, shaft.true_power(true.start, true.end)),
                planted + count,
            )
        if test.kind in ("continuous", "echelon"):
            pairs["speed"] = (test.speed, true.truth["speed"])
        for name in ("r0", "r1") * (test.kind == "stop"):
            error = getattr(made, name) - true.truth[name]
            held[f"{name}: interval holds"].append(abs(error) < getattr(made, f"{name}_u95"))
            pairs[f"{name} from {true.truth['speed']:.1f} m/s"] = (
                getattr(made, name),
                true.truth[name],
            )
        for name in ("distance", "k", "t", "advance", "tactical_diameter", "average_advance"):
            if name in true.truth:
                pairs[name] = (getattr(made, name), true.truth[name])
        for name, (found, wanted) in pairs.items():
            errors[name].append(found / wanted - 1)
        for ram, depth, speed in zip(
            getattr(made, "rams", ()), true.penetrations, true.impact_speeds, strict=True
        ):
            errors["penetration"].append(ram.penetration / depth - 1)
            errors["impact_speed"].append(ram.impact_speed / speed - 1)
    return planted


if __name__ == "__main__":
    errors, held = defaultdict(list), defaultdict(list)
    seeds = range(101, 101 + (int(sys.argv[1]) if len(sys.argv) > 1 else 20))
    print(sum(compare(seed, errors, held) for seed in seeds), "events were planted.")
    for name, each in errors.items():
        print(f"{name:20} {len(each):4}  bias {np.mean(each):+.2%}  worst {np.abs(each).max():.2%}")
    for name, each in held.items():
        print(f"{name}: {sum(each)} of {len(each)}")

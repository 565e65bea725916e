"""How well planted peak loads come back from raw runs of the virtual tank.

python benchmarks/peak_recovery.py [CAMPAIGNS]

Each seeded campaign is recorded, labelled with its failure modes and reduced. Every stretch is then
held against the breaks that the simulator made in it.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icetank.acquisition import Recorder
from icetank.analysis import Reduction, reduce_campaign
from icetank.hardware_sims.examples.structures import create_structure_campaign, label_modes
from icetank.hardware_sims.tank.indentation import FAILURES, NATURAL_FREQUENCY
from icetank.hardware_sims.tank.tank import structure_run
from icetank.records import Campaign


def recorded(campaign: Campaign) -> Reduction:
    for test in campaign.plan:
        Recorder(campaign, test=test.name, real_time=False).record()
    label_modes(campaign.folder)
    return reduce_campaign(campaign.folder)


def against_truth(reduction: Reduction, seed: int) -> Iterator[dict[str, Any]]:
    """For each labelled stretch, what was found over what was planted."""
    for number, run in enumerate(reduction.runs, 1):
        truth = structure_run(reduction.campaign, run.info.test, seed=seed, number=number)
        times = np.array([truth.time_at(one.position) for one in truth.breaks])
        for row, stretch in zip(run.structure.rows, run.structure.stretches, strict=True):
            if not row["mode"] or not stretch.weibull:
                continue
            inside = np.any([(times >= a) & (times < b) for a, b in stretch.spans], axis=0)
            breaks = [one for one, chosen in zip(truth.breaks, inside, strict=True) if chosen]
            loads, places = np.array([(one.load, one.position) for one in breaks]).T
            shape = FAILURES[row["mode"]].shape
            scale = np.mean(truth.characteristic_load(row["mode"], places) ** shape) ** (1 / shape)
            found = stretch.peaks["time"].to_numpy()
            nearest = np.abs(found[:, None] - times).argmin(axis=1)
            yield {
                "case": f"{row['mode']}{', resonant' * row['resonant']}",
                "count": row["count"] / len(loads),
                "false": np.mean(np.abs(found - times[nearest]) > 2 / NATURAL_FREQUENCY),
                "first": run.structure.first[1] / truth.breaks[0].load,
                "largest": row["largest"] / loads.max(),
                "side": row["side_max"] / max(abs(one.side) for one in breaks),
                "rayleigh": row["rayleigh_scale"] / np.sqrt(np.mean(loads**2) / 2),
                "scale": row["weibull_scale"] / scale,
                "shape": row["weibull_shape"] / shape,
                "scale_held": abs(row["weibull_scale"] - scale) < row["weibull_scale_u95"],
                "shape_held": abs(row["weibull_shape"] - shape) < row["weibull_shape_u95"],
                "frequency": run.structure.natural_frequency / NATURAL_FREQUENCY,
            }


if __name__ == "__main__":
    rows = []
    for seed in range(100, 100 + int(sys.argv[1] if len(sys.argv) > 1 else 20)):
        with tempfile.TemporaryDirectory() as scratch:
            campaign = create_structure_campaign(Path(scratch), seed=seed)
            settings = campaign.folder / "campaign.toml"
            text = settings.read_text(encoding="utf-8")
            # The rig's frequency is to be found from the records.
            settings.write_text(text.replace("natural_frequency", "# "), encoding="utf-8")
            rows += against_truth(recorded(Campaign(campaign.folder)), seed)
    cases = pd.DataFrame(rows).groupby("case")
    print(cases.size().to_string())
    for title, table in (("Mean", cases.mean()), ("Least", cases.min()), ("Most", cases.max())):
        print(f"\n{title}, found over planted\n{table.astype(float).round(3).to_string()}")

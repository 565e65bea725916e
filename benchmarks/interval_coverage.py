"""How often the 95 % intervals hold the virtual tank's truth, and how far the means are off.

python benchmarks/interval_coverage.py [CAMPAIGNS]

Each seeded campaign has 13 runs, recorded to files and reduced like any other. The
seed chooses one of the four resistance laws.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from programmes import true_resistance

from icetank.acquisition import Recorder
from icetank.analysis import Reduction, reduce_campaign
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.tank.laws import LAWS
from icetank.hardware_sims.tank.tank import campaign_hull, towing_run
from icetank.hardware_sims.tank.towing import RIDGE_PEAK, RIDGE_WIDTH
from icetank.records import Campaign


def study(seed: int, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One campaign's points beside their truth, and the same for what is derived from them."""
    law = list(LAWS)[seed % len(LAWS)]
    campaign = create_simulated_campaign(folder, seed=seed, rate=80, law=law)
    truths = {}
    for number, test in enumerate(campaign.plan, 1):
        Recorder(campaign, test=test.name, real_time=False).record()
        truths[test.name] = towing_run(campaign, test, seed=seed, number=number)
    reduction = reduce_campaign(campaign)
    points = reduction.points
    rows = []
    for p in points.to_dict("records"):
        run, step = truths[p["test"]], p["point"] - 1
        track = run.position(np.linspace(p["start"], p["end"], 200))
        rows.append(
            {
                "truth": run.true_resistance(step, p["start"], p["end"]),
                "true_thickness": run.sheet.thickness(track).mean() if run.sheet else np.nan,
                "true_strength": run.sheet.strength(track).mean() if run.sheet else np.nan,
            }
        )

    return pd.concat([points, pd.DataFrame(rows)], axis=1), derived(reduction)


def true_ship_resistance(campaign: Campaign) -> float:
    """At the campaign's target."""
    target = campaign.settings.target
    ice = (target.speed, target.thickness, target.flexural_strength)
    return true_resistance(campaign_hull(campaign), *ice)


def derived(reduction: Reduction) -> pd.DataFrame:
    """Results of the whole campaign, each with its `value`, `u95` and `truth`."""
    campaign, job = reduction.campaign, reduction.study
    hull, target = campaign_hull(campaign), campaign.settings.target
    ship = job.ship([]).at(speed=target.speed, thickness=target.thickness).iloc[0]
    truth = true_ship_resistance(campaign)
    rows = [("ship at target", ship.resistance, ship.u95, truth)]
    # Only one law has an α and a β that are the same in all ice.
    laws = {
        "alpha": lambda v: hull.breaking(v, 1.0, 1.0),
        "beta": lambda v: hull.submersion(v, 1.0),
    }
    for name, law in laws.items() if hull.law == "alpha-beta" else ():
        for s in job.separation.speeds.dropna(subset=f"{name}_u95").to_dict("records"):
            rows.append((f"{name} at each speed", s[name], s[f"{name}_u95"], law(s["speed"])))
        trend = getattr(job.separation, name)
        rows.append((f"{name}'s slope", trend.slope, trend.slope_u95, law(1) - law(0)))
    if (factor := job.water.form_factor).points:
        rows.append(("form factor", factor.value, factor.u95, 1.3))
    for ridge in job.other_conditions().dropna(subset="net_energy").itertuples():
        rows.append(("ridge's net energy", ridge.net_energy, np.nan, RIDGE_PEAK * RIDGE_WIDTH / 2))
    return pd.DataFrame(rows, columns=["name", "value", "u95", "truth"])


def score(value: pd.Series, u95: pd.Series, truth: pd.Series) -> dict[str, float]:
    return {
        "count": len(value),
        "coverage %": 100 * float(((value - truth).abs() <= u95)[u95.notna()].mean()),
        "bias %": 100 * float((value / truth - 1).mean()),
        "rms error %": 100 * float(np.sqrt(((value / truth - 1) ** 2).mean())),
        "median u95 %": 100 * float((u95 / truth).median()),
    }


def main(campaigns: int) -> None:
    results = []
    for seed in range(1000, 1000 + campaigns):
        with tempfile.TemporaryDirectory() as folder:
            results.append(study(seed, Path(folder)))
    points = pd.concat(points for points, _ in results)
    points = points[points.condition != "ridge"]  # a ridge has no steady mean
    level = points[points.condition == "level"]
    table = {
        name: score(rows.resistance, rows.resistance_u95, rows.truth)
        for name, rows in [("all points", points), *points.groupby("condition")]
    }
    table["thickness"] = score(level.thickness, level.thickness_u95, level.true_thickness)
    table["strength"] = score(
        level.flexural_strength, level.flexural_strength_u95, level.true_strength
    )
    for name, rows in pd.concat(rows for _, rows in results).groupby("name"):
        table[name] = score(rows.value, rows.u95, rows.truth)
    print(pd.DataFrame.from_dict(table, orient="index").round(2).to_string())
    print(f"{13 * campaigns} runs; flagged points: {points['flags'].astype(bool).sum()}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 150)

"""How near the propulsion factors and the ship's power come to the virtual tank's truth.

python benchmarks/power_prediction.py [CAMPAIGNS]

Each seeded campaign is the demo's, with one, two or three propellers, ducted or open, and on
one of the four resistance laws.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from interval_coverage import score, true_ship_resistance
from programmes import model_power, true_power

from icetank.acquisition import Recorder
from icetank.analysis import Reduction, reduce_campaign
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.tank.laws import LAWS
from icetank.hardware_sims.tank.tank import campaign_propellers
from icetank.records import Campaign


def recorded(folder: Path, seed: int, propellers: int, ducted: bool, **tank: object) -> Reduction:
    campaign = create_simulated_campaign(
        folder, seed=seed, rate=80, propellers=propellers, ducted=ducted, **tank
    )
    for test in campaign.plan:
        Recorder(campaign, test=test.name, real_time=False).record()
    return reduce_campaign(campaign)


def true_ship_power(campaign: Campaign, *, in_ice: bool) -> float:
    """At the target."""
    target, propellers = campaign.settings.target, campaign_propellers(campaign)
    thickness = target.thickness if in_ice else 0.0
    power = true_power(propellers, true_ship_resistance(campaign), target.speed, thickness)
    return power / campaign.settings.machinery.shaft_efficiency


def beside_truth(reduction: Reduction) -> pd.DataFrame:
    """Each result's `value`, `u95` and `truth`."""
    campaign, study, rows = reduction.campaign, reduction.propulsion, []
    propellers, found = campaign_propellers(campaign), study.propulsion
    for p in found.points.query("condition == 'open_water'").itertuples():
        true = propellers.mean(p.speed, p.shaft_rate)
        rows.append(("1 − t", 1 - p.t, p.t_u95, true.net_thrust[0] / true.thrust[0]))
    for p in found.shafts.itertuples():
        if p.speed and p.step in set(found.points.query("condition == 'open_water'").step):
            shaft = p.shaft or "centre"
            true = propellers.loads(np.array([p.speed]), np.array([p.shaft_rate]), shaft, 0)
            rows.append(("1 − w", 1 - p.w, p.w_u95, propellers.one_minus_w(true.advance, shaft)[0]))
    for line in found.lines.query("condition == 'level'").itertuples():
        both = [
            model_power(propellers, line.resistance, line.speed, h) for h in (0, line.thickness)
        ]
        for e in found.ice_effect.query(
            "identity == 'R' and sheet == @line.sheet and speed == @line.speed"
        ).itertuples():
            rows.append(("ηi, R identity", e.eta_i, e.eta_i_u95, both[0] / both[1]))
    target = campaign.settings.target
    ship = study.prediction.at(speed=target.speed, thickness=target.thickness).iloc[0]
    rows.append(
        ("ship resistance", ship.resistance, ship.resistance_u95, true_ship_resistance(campaign))
    )
    for name, in_ice in (("power", True), ("power_no_interaction", False)):
        truth = true_ship_power(campaign, in_ice=in_ice)
        rows.append((f"ship {name}", ship[name], ship[f"{name}_u95"], truth))
    return pd.DataFrame(rows, columns=["name", "value", "u95", "truth"]).dropna(subset="value")


def main(campaigns: int) -> None:
    results = []
    for number in range(campaigns):
        with tempfile.TemporaryDirectory() as folder:
            law, ducted = list(LAWS)[number % len(LAWS)], number // len(LAWS) % 2 == 0
            reduction = recorded(Path(folder), 1000 + number, 1 + number % 3, ducted, law=law)
            results.append(beside_truth(reduction))
    table = {}
    for name, rows in pd.concat(results).groupby("name"):
        error = 100 * (rows.value / rows.truth - 1).abs()
        table[name] = score(rows.value, rows.u95, rows.truth) | {
            "worst %": error.max(),
            "within 3 %": 100 * (error <= 3).mean(),
        }
    print(pd.DataFrame.from_dict(table, orient="index").round(2).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 24)

"""The measured self-propulsion points in level ice at ship scale, corrected to the target ice.

    P′ = P_measured P(R′)/P(R)

P(R) [W] is the predicted power at a resistance R [N]. R is the point's own resistance, and R′ is
that corrected to the target ice. This is icetank's own rule; it has no publication.
"""

import numpy as np
import pandas as pd

from ..core.points_table import column
from .study import PropulsionStudy


def self_propulsion_points(study: PropulsionStudy, thickness: float) -> pd.DataFrame:
    """Return a row for each line that brackets self-propulsion, and each free-running step.

    `power` [W] and `resistance` [N] are as measured, in the point's own ice. `corrected_power` and
    `corrected_resistance` are in the target ice, and `predicted_power` is the faired value there.
    """
    prediction, ship = study.prediction, study.prediction.tested_ship
    if not ship or not ship.propelled or not prediction.interaction:
        return pd.DataFrame()
    steps = study.size.at_pitch(ship.points.loc[ship.points["propelled"] > 0])
    lines = [line for line in study.lines.lines if line.condition == "level"]
    rows = []
    for _, own in steps.groupby("line"):
        line = lines[int(own["line"].iloc[0])]
        if state := line.state_at():
            means = own.filter(["speed", "thickness", "flexural_strength", "water", "inertia"])
            net = state.thrust * column(own, "net").sum() / column(own, "thrust").sum()
            rows.append(
                means.mean().to_dict()
                | {"sheet": own["sheet"].iloc[0], "propelled": 1.0, "net": net}
                | {"power": 2 * np.pi * state.shaft_rate * state.torque}
            )
    if not rows:
        return pd.DataFrame()
    points, similar = pd.DataFrame(rows), ship.similitude
    points["resistance"] = points["net"] - points["inertia"] - points["water"]
    table = ship.corrected(thickness, points)
    speed, tested = column(table, "speed"), column(table, "thickness")
    measured = column(points, "power") * similar("power") / prediction.drive.shaft_efficiency
    before, after = (
        prediction.interaction.operating_point(prediction.drive, force, speed, h).power
        for force, h in (
            (column(points, "net") * similar("force"), tested),
            (column(table, "corrected"), thickness + 0 * tested),
        )
    )
    return table.filter(["sheet", "speed", "thickness", "flexural_strength"]).assign(
        resistance=table["measured"],
        power=measured,
        corrected_resistance=table["corrected"],
        corrected_power=measured * after / before,
        predicted_power=column(prediction.at(speed=speed, thickness=thickness), "power"),
    )

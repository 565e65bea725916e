"""How often ice meets the propellers, for ships and models on one scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..campaign.pipeline import Reduction
from ..core.points_table import column
from ..core.uncertainty import expanded_uncertainty, ols_covariances
from ..core.water import tank_water
from .events import interaction_number
from .shaft import ShaftResult, analyse_shaft, read_shafts
from .source import stretch_of

COLUMNS = (
    "scale",
    "test",
    "shaft",
    "speed",
    "thickness",
    "events",
    "per_length",
    "pi",
    "relative_rise",
)


def event_row(
    scale: str,
    test: str,
    shaft: ShaftResult,
    *,
    speed: float,
    thickness: float,
    length: float,
    ice_density: float,
    water_density: float,
) -> tuple[object, ...]:
    pi = interaction_number(
        speed=speed,
        thickness=thickness,
        length=length,
        ice_density=ice_density,
        water_density=water_density,
    )
    per_length = shaft.events_per_length(length=length, speed=speed)
    rise = shaft.mean_rise / shaft.steady_torque
    return scale, test, shaft.name, speed, thickness, len(shaft.events), per_length, pi, rise


def model_events(reduction: Reduction, warnings: list[Notice]) -> pd.DataFrame:
    """A row for each shaft in each propelled step of a tank campaign's level ice."""
    campaign, rows, crowded = reduction.campaign, [], 0
    settings, water = campaign.settings, tank_water(campaign.settings)
    densities = {sheet.name: sheet.value("density") for sheet in reduction.study.sheets}
    for run in reduction.runs:
        steps = [step for step in run.steps if step["condition"] == "level" and step["used"]]
        if not steps:
            continue
        density = settings.model_ice.density or densities.get(steps[0]["sheet"])
        if not (density and water and settings.model_length):
            warnings.append(
                f"{run.source.name}: Π needs the model's length, and the ice's and the water's "
                "density."
            )
            continue
        try:
            data = run.source.read()
            for step in steps:
                for record in read_shafts(stretch_of(data, step["start"], step["end"])):
                    shaft = analyse_shaft(record)
                    crowded += shaft.crowded
                    rows.append(
                        event_row(
                            "model",
                            f"{run.source.name} #{step['point']}",
                            shaft,
                            speed=step["speed"],
                            thickness=step["thickness"],
                            length=settings.model_length,
                            ice_density=density,
                            water_density=water.density,
                        )
                    )
        except IcetankError as error:
            warnings.append(str(error))
    if crowded:
        warnings.append(
            f"In {crowded} of the model's {len(rows)} records, ice loads the shaft over half the "
            "time, so events merge and count too few."
        )
    return pd.DataFrame(rows, columns=list(COLUMNS))


@dataclass(frozen=True)
class EventLine:
    """Events for each ship length = `slope` × Π. It is not `followed` if a constant fits better."""

    scale: str
    slope: float
    slope_u95: float
    points: int
    followed: bool


def event_lines(events: pd.DataFrame) -> list[EventLine]:
    """One for each scale. Counts scatter as their root, which makes the slope a ratio of sums."""
    lines = []
    for scale, rows in events.loc[(events["pi"] > 0) & (events["per_length"] >= 0)].groupby(
        "scale"
    ):
        pi, count = column(rows, "pi"), column(rows, "per_length")
        slope, root = count.sum() / pi.sum(), np.sqrt(pi)
        doubts = ols_covariances(root[:, None], count / root, np.array([slope]), None)
        u95 = float(expanded_uncertainty(doubts, np.ones((1, 1)))[0])
        followed = len(pi) < 4 or bool(np.mean((count - slope * pi) ** 2) <= count.var())
        lines.append(EventLine(str(scale), float(slope), u95, len(pi), followed))
    return lines

"""How often ice hits the propellers, in a form in which ships and models can be compared."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.schema.campaign_settings import CampaignSettings
from ..campaign.pipeline import Reduction
from ..core.points_table import column
from ..core.uncertainty import expanded_uncertainty, ols_covariances
from ..core.water import tank_water
from .events import interaction_number
from .shaft import ShaftResult, analyse_shaft, read_shafts
from .source import stretch_of


@dataclass(frozen=True)
class IceConditions:
    """What the frequency of ice events depends on, in SI units. An unknown value is NaN."""

    speed: float
    thickness: float
    length: float
    ice_density: float
    water_density: float

    @classmethod
    def of_ship(
        cls,
        settings: CampaignSettings | None,
        *,
        speed: float | None,
        thickness: float | None,
        length: float | None = None,
        ice_density: float | None = None,
        water_density: float | None = None,
    ) -> Self:
        """The conditions at full scale. What is not given comes from the settings or defaults."""
        settings = settings or CampaignSettings(format=1)
        return cls(
            speed=math.nan if speed is None else speed,
            thickness=math.nan if thickness is None else thickness,
            length=length or settings.ship.length or math.nan,
            ice_density=ice_density or settings.target.ice_density,
            water_density=water_density or settings.water.sea_density,
        )

    @property
    def pi(self) -> float:
        """The interaction number Π; see `interaction_number`."""
        return interaction_number(**asdict(self))

    def events_per_length(self, *shafts: ShaftResult) -> float:
        """The ice events per ship length on one shaft, or their mean over several shafts."""
        counts = [s.events_per_length(length=self.length, speed=self.speed) for s in shafts]
        return sum(counts) / len(counts)


@dataclass(frozen=True)
class EventCount:
    """The ice events on one shaft in one test. `scale` is "ship" or "model"."""

    scale: str
    test: str
    shaft: str
    speed: float
    thickness: float
    events: int
    per_length: float
    pi: float
    relative_rise: float


def event_count(scale: str, test: str, shaft: ShaftResult, conditions: IceConditions) -> EventCount:
    return EventCount(
        scale,
        test,
        shaft.name,
        conditions.speed,
        conditions.thickness,
        len(shaft.events),
        conditions.events_per_length(shaft),
        conditions.pi,
        shaft.relative_rise,
    )


def event_table(counts: Sequence[EventCount]) -> pd.DataFrame:
    """A row for each count, with the fields of `EventCount` as columns."""
    return pd.DataFrame(map(astuple, counts), columns=[each.name for each in fields(EventCount)])


@dataclass(frozen=True, eq=False)
class ModelEvents:
    """The `event_table` of a tank campaign."""

    table: pd.DataFrame
    warnings: list[Notice]


def model_events(reduction: Reduction) -> ModelEvents:
    """Count the events on each shaft in each propelled step in a tank campaign's level ice."""
    campaign, rows, crowded = reduction.campaign, [], 0
    warnings: list[Notice] = []
    settings, water = campaign.settings, tank_water(campaign.settings)
    densities = {sheet.name: sheet.value("density") for sheet in reduction.study.sheets}
    for run in reduction.runs:
        steps = [step for step in run.steps if step.condition == "level" and step.used]
        if not steps:
            continue
        density = settings.model_ice.density or densities.get(steps[0].sheet)
        if not (density and water and settings.model_length):
            warnings.append(
                Notice(
                    "no-interaction-number",
                    f"{run.source.name}: its ice events are left out, because Π needs the model's "
                    "length and the densities of the ice and the water.",
                )
            )
            continue
        try:
            data = run.source.read()
            for step in steps:
                name = f"{run.source.name} #{step.point}"
                conditions = IceConditions(
                    speed=step.speed,
                    thickness=step.thickness,
                    length=settings.model_length,
                    ice_density=density,
                    water_density=water.density,
                )
                for record in read_shafts(stretch_of(data, step.start, step.end)):
                    shaft = analyse_shaft(record)
                    crowded += shaft.crowded
                    rows.append(event_count("model", name, shaft, conditions))
        except IcetankError as error:
            warnings.append(Notice("model-events-left-out", str(error)))
    if crowded:
        warnings.append(
            Notice(
                "events-merge",
                f"In {crowded} of the model's {len(rows)} records, ice loads the shaft over half "
                "the time, so events merge and their count is too low.",
            )
        )
    return ModelEvents(event_table(rows), warnings)


@dataclass(frozen=True)
class EventLine:
    """The fitted line N = `slope` × Π, where N is the number of events per ship length.

    `followed` is false if a constant fits the counts better than this line.
    """

    scale: str
    slope: float
    slope_u95: float
    points: int
    followed: bool


def event_lines(events: pd.DataFrame) -> list[EventLine]:
    """Fit a line through the origin for the ship, and one for the model.

        slope = Σ N / Σ Π

    This is weighted least squares for counts, whose variance is proportional to their mean. Koyama
    et al., section 3.5.4.1, found N to be linear in Π; the fit is icetank's own.
    """
    lines = []
    for scale, rows in events.loc[(events["pi"] > 0) & (events["per_length"] >= 0)].groupby(
        "scale"
    ):
        pi, count = column(rows, "pi"), column(rows, "per_length")
        slope, root = count.sum() / pi.sum(), np.sqrt(pi)
        covariances = ols_covariances(root[:, None], count / root, np.array([slope]), None)
        u95 = float(expanded_uncertainty(covariances, np.ones((1, 1)))[0])
        followed = len(pi) < 4 or bool(np.mean((count - slope * pi) ** 2) <= count.var())
        lines.append(EventLine(str(scale), float(slope), u95, len(pi), followed))
    return lines


def model_to_ship_ratio(lines: Sequence[EventLine]) -> float | None:
    """The model's events over the ship's at equal Π, or None unless both follow their lines."""
    slopes = {line.scale: line.slope for line in lines if line.followed}
    return slopes["model"] / slopes["ship"] if slopes.get("ship") and "model" in slopes else None

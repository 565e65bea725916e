"""Several hulls side by side, each scaled to a ship of the same beam, length or displacement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice, placed
from ...records.base.quantities import GRAVITY
from ...records.schema.campaign_settings import CampaignSettings
from ..core.water import sea_water
from ..resistance.ship import ShipResistance
from ..resistance.study import ResistanceStudy

# The measures that may be made equal. Each is proportional to this power of the scale.
MEASURES = {"beam": 1, "length": 1, "displacement": 3}
_POWERS = MEASURES | {"draught": 1, "wetted_surface": 2, "air_drag_area": 2, "scale": 1}


@dataclass(frozen=True, eq=False)
class Series:
    """`hulls` has each ship's `scale`, `length`, `beam`, `draught` and `displacement`.

    `table` has a row for each hull and speed, with the `resistance` and its `u95` [N]. `per_weight`
    is the resistance divided by the ship's weight, and `ratio` is divided by the first hull's.
    """

    equal: str
    thickness: float
    flexural_strength: float
    hulls: pd.DataFrame
    ships: dict[str, ShipResistance]
    table: pd.DataFrame
    warnings: list[Notice]


def _resized(
    settings: CampaignSettings, equal: str, size: float, first: CampaignSettings
) -> CampaignSettings:
    """The same model as a ship of this size, in the first campaign's sea."""
    sea, ship = sea_water(first), settings.ship
    if ship.displacement:
        mass = ship.displacement * sea.density / sea_water(settings).density
        ship = ship.model_copy(update={"displacement": mass})
    if not getattr(ship, equal) or not ship.scale:
        raise IcetankError(f"It needs ship.{equal} and ship.scale in campaign.toml.")
    ratio = (size / getattr(ship, equal)) ** (1 / MEASURES[equal])
    if ratio * ship.scale < 1:
        raise IcetankError(f"A ship of that {equal} is smaller than its model. Check --size.")
    resized = {k: x * ratio**power for k, power in _POWERS.items() if (x := getattr(ship, k))}
    water = {"sea_density": sea.density, "sea_viscosity": sea.viscosity}
    return settings.model_copy(
        update={
            "ship": ship.model_copy(update=resized),
            "water": settings.water.model_copy(update=water),
            "target": first.target,
        }
    )


def compare_series(
    studies: Mapping[str, ResistanceStudy],
    *,
    equal: str,
    size: float | None = None,
    speeds: Sequence[float] = (),
    thickness: float | None = None,
    flexural_strength: float | None = None,
) -> Series:
    """Compare hulls at full scale, in SI. The defaults come from the first hull and its target."""
    if equal not in MEASURES:
        raise IcetankError(f'Ships cannot have equal "{equal}". {suggest(equal, MEASURES)}')
    if len(studies) < 2:
        raise IcetankError("A series needs two campaigns or more.")
    first = next(iter(studies.values())).settings
    thickness = thickness or first.target.thickness
    speeds = sorted(set(speeds)) or [speed for speed in [first.target.speed] if speed]
    strength = flexural_strength or first.target.flexural_strength
    if not (thickness and speeds and strength):
        raise IcetankError(
            "Hulls are compared in the same ice. Give --speed, --thickness and --strength, or a "
            "complete [target] in the first campaign."
        )
    target = first.target.model_copy(update={"flexural_strength": strength})
    first = first.model_copy(update={"target": target})
    size = float(size or getattr(first.ship, equal) or np.nan)
    ships, hulls, tables, warnings = {}, [], [], []
    for name, study in studies.items():
        notes = list(study.warnings)
        try:
            settings = _resized(study.settings, equal, size, first)
            ships[name] = ship = replace(study, settings=settings).ship(notes)
        except IcetankError as error:
            raise IcetankError(f"{name}: {error}") from None
        sizes = {k: getattr(settings.ship, k) or np.nan for k in ("scale", *MEASURES, "draught")}
        hulls.append({"hull": name} | sizes)
        table = ship.at(speed=np.array(speeds), thickness=thickness)
        notes += [
            Notice(
                "outside-tested-range",
                f"At a scale of {sizes['scale']:.4g}, the {outside} lies outside what was tested.",
            )
            for outside in dict.fromkeys(filter(None, table["outside"]))
        ]
        warnings += [placed(name, note) for note in notes]
        table = table.loc[:, ["speed", "resistance", "u95", "outside"]].assign(hull=name)
        base = tables[0] if tables else table
        ratio = table["resistance"] / base["resistance"]
        relative_u95 = np.hypot(*(t["u95"] / t["resistance"] for t in (table, base)))
        if not tables:  # the first hull's ratio to itself is exact, where it is known at all
            relative_u95 = np.where(np.isfinite(relative_u95), 0.0, np.nan)
        weight = sizes["displacement"] * GRAVITY
        tables.append(
            table.assign(
                per_weight=table["resistance"] / weight, ratio=ratio, ratio_u95=ratio * relative_u95
            )
        )
    if len({ship.law.name for ship in ships.values()}) > 1:
        warnings.append(
            Notice(
                "hulls-fitted-differently",
                "The hulls are fitted by different routes or forms. That adds to their difference.",
            )
        )
    table = pd.concat(tables, ignore_index=True)
    table = table.loc[:, ["hull", *table.columns.drop("hull")]]
    return Series(equal, thickness, strength, pd.DataFrame(hulls), ships, table, warnings)

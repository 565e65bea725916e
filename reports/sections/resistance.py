"""What each part of the report is given to show."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.campaign.pipeline import Reduction
from ...analysis.core.attempt import attempt
from ...analysis.core.points_table import column, of_condition
from ...analysis.resistance.ship import ShipResistance
from ...analysis.resistance.study import ResistanceStudy
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..common.numbers import TableScale, Units
from ..figures.components import coefficient_figure, stacked_figure, water_figure
from ..figures.resistance import points_figure, residual_figure, ship_figure
from ..figures.route import corrected_figure, left_out_figure
from ..figures.runs import ice_figure, strength_time_figure

Image = Callable[[Figure | None], str | None]


def _round_values(tested: np.ndarray, wanted: float | None, unit: float = 1) -> list[float]:
    """Round numbers across the tested range, with the target among them."""
    low, high = 0.95 * float(tested.min()), 1.05 * float(tested.max())
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low / unit, high / unit)
    values = [float(tick) * unit for tick in ticks if low <= tick * unit <= high]
    if tested.max() < 1.1 * tested.min():  # one value was tested, so its neighbours are shown too
        middle = float(f"{tested.mean() / unit:.2g}") * unit
        values = [share * middle for share in (0.8, 1, 1.2)]
    if wanted:
        values = [value for value in values if not np.isclose(value, wanted)] + [wanted]
    return sorted(values)


def _grid(study: ResistanceStudy, ship: ShipResistance) -> tuple[list[float], list[float]]:
    wanted, unit = study.settings.target, Units.of(study.settings).speed
    return (
        _round_values(ship.tested["speed"], wanted.speed, unit),
        _round_values(ship.tested["thickness"], wanted.thickness),
    )


def ship_curves(
    study: ResistanceStudy, ship: ShipResistance, target: dict[str, Any] | None
) -> Figure:
    return ship_figure(ship, *_grid(study, ship), target, Units.of(study.settings))


def ship_section(
    study: ResistanceStudy,
    ship: ShipResistance | None,
    target: dict[str, Any] | None,
    image: Image,
) -> dict[str, Any]:
    if ship is None:
        return {"fits": None}
    speeds, thicknesses = _grid(study, ship)
    thickness = study.settings.target.thickness or float(ship.tested["thickness"].mean())
    corrected, left_out = ship.corrected(thickness), ship.left_out_sheets
    found = {
        "speeds": speeds,
        "grid": {h: ship.at(speed=speeds, thickness=h).to_dict("records") for h in thicknesses},
        "ship_figure": image(ship_curves(study, ship, target)),
        "corrected": corrected.to_dict("records"),
        "corrected_thickness": thickness,
        "corrected_figure": image(
            corrected_figure(ship, corrected, thickness, Units.of(study.settings))
        ),
        "digits": 0 if column(corrected, "faired").min() > 1e5 else 1,
        "left_out_figure": image(left_out_figure(left_out)) if len(left_out) else None,
        "agreement": target and ship.agreement(speed=target["speed"], thickness=thickness),
        "fits": None,
    }
    if ship.fit is None or not ship.law.evidence.varies_thickness:
        return found
    fits = study.fits(net=ship.fit.net)
    at_target = {
        name: other.at(speed=target["speed"], thickness=thickness).to_dict("records")[0]
        for name, other in study.by_other_laws().items()
        if target
    }
    made = [fit for fit in fits.values() if not isinstance(fit, IcetankError)]
    return found | {
        "fits": fits,
        "at_target": at_target,
        "residual_figure": image(residual_figure(made, TableScale.of(study.settings))),
    }


def component_sections(
    study: ResistanceStudy, image: Image, warnings: list[Notice]
) -> dict[str, Any]:
    """Parts that the campaign never tried for are left out in silence; the others say why."""
    found: dict[str, Any] = dict.fromkeys(("separation", "water", "others", "bow"))
    if not isinstance(separation := study.separation, IcetankError):
        found["separation"], scale = separation, TableScale.of(study.settings)
        found["stacked_figure"] = image(stacked_figure(separation, scale))
        found["coefficient_figure"] = image(coefficient_figure(separation, scale))
    elif not of_condition(study.usable, "presawn", "tbi").empty:
        warnings.append(Notice("not-separated", str(separation)))
    if not isinstance(study.water, IcetankError):
        found |= {"water": study.water, "water_figure": image(water_figure(study.water))}
    for key, job, wanted in (
        ("others", study.other_conditions, True),
        ("bow", study.simple_bow, study.settings.ship.stem_angle),
    ):
        table = attempt(job) if wanted else None
        if isinstance(table, IcetankError):
            warnings.append(Notice("table-not-made", str(table)))
        elif table is not None:
            found[key] = table.to_dict("records")
    return found


def measured_figure(reduction: Reduction) -> Figure | None:
    points, sheets = reduction.points, reduction.study.sheets
    thicknesses = {sheet.name: sheet.value("thickness") or np.nan for sheet in sheets}
    if len(reduction.configurations) > 1:
        points = points.loc[reduction.configuration.matches(points)]
    plotted = points.loc[points["speed"].notna() & (points["condition"] != "ridge")]
    return points_figure(plotted, thicknesses) if len(plotted) > 1 else None


def measurement_sections(reduction: Reduction, image: Image) -> dict[str, Any]:
    campaign = reduction.campaign
    sheets = [sheet for sheet in reduction.study.sheets if sheet.properties]
    return {
        "sheets": sheets,
        "ice_figure": image(ice_figure(campaign.ice, sheets)),
        "strength_time_figure": image(strength_time_figure(campaign, sheets)),
        "points_figure": image(measured_figure(reduction)),
        "days": sorted({run.info.started.date() for run in reduction.runs if run.info}),
    }

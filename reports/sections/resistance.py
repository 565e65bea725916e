"""The sections on the ship's resistance."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.core.attempt import attempt
from ...analysis.core.points_table import column, of_condition
from ...analysis.resistance.form_selection import compare_forms
from ...analysis.resistance.ship import ShipResistance
from ...analysis.resistance.study import ResistanceStudy
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..common.numbers import TableScale, Units
from ..figures.components import coefficient_figure, stacked_figure, water_figure
from ..figures.resistance import residual_figure, ship_figure
from ..figures.route import corrected_figure, left_out_figure
from .measurements import points
from .section import Content, ReportInput, Section, omitted


def component_sections() -> list[Section]:
    """The ship's resistance, the points that it comes from, and its components."""
    repeated = partial(Section, per_configuration=True)
    return [
        repeated("resistance", "Ship resistance", at_full_scale, anchor="result"),
        repeated("corrections", "Corrections to the target ice", corrections, anchor="route"),
        Section("points", "Measured points", points),
        repeated("components", "Resistance components", components),
        repeated("bow", "Simple bow", bow),
        repeated("open_water", "Open-water resistance", open_water, anchor="water"),
        repeated("broken_ice", "Broken ice and ridges", broken_ice, anchor="others"),
        repeated("regression", "Regression", regression, anchor="fit"),
    ]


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
    """The speeds [m/s] and the thicknesses [m] at which the resistance is tabulated."""
    wanted, unit = study.settings.target, Units.of(study.settings).speed
    return (
        _round_values(ship.tested["speed"], wanted.speed, unit),
        _round_values(ship.tested["thickness"], wanted.thickness),
    )


def ship_curves(
    study: ResistanceStudy, ship: ShipResistance, target: dict[str, Any] | None
) -> Figure:
    return ship_figure(ship, *_grid(study, ship), target, Units.of(study.settings))


def at_full_scale(source: ReportInput) -> Content:
    study, target = source.findings.reduction.study, source.findings.target
    if (ship := source.findings.ship) is None:
        return omitted()
    speeds, thicknesses = _grid(study, ship)
    grid = {h: ship.at(speed=speeds, thickness=h).to_dict("records") for h in thicknesses}
    return Content(
        {
            "speeds": speeds,
            "grid": grid,
            "any_outside": any(cell["outside"] for cells in grid.values() for cell in cells),
            "ship_figure": partial(ship_curves, study, ship, target),
        }
    )


def corrections(source: ReportInput) -> Content:
    settings, target = source.findings.reduction.study.settings, source.findings.target
    if (ship := source.findings.ship) is None:
        return omitted()
    thickness = settings.target.thickness or float(ship.tested["thickness"].mean())
    corrected, left_out = ship.corrected(thickness), ship.left_out_sheets
    units = Units.of(settings)
    return Content(
        {
            "corrected": corrected.to_dict("records"),
            "thickness": thickness,
            "any_propelled": bool(corrected["propelled"].to_numpy().any()),
            "digits": 0 if column(corrected, "faired").min() > 1e5 else 1,
            "agreement": target and ship.agreement(speed=target["speed"], thickness=thickness),
            "corrected_figure": partial(corrected_figure, ship, corrected, thickness, units),
            "left_out_figure": partial(left_out_figure, left_out) if len(left_out) else None,
        }
    )


def regression(source: ReportInput) -> Content:
    study, ship = source.findings.reduction.study, source.findings.ship
    if not (forms := compare_forms(study, ship) if ship else []):
        return omitted()
    fits = [form.fit for form in forms if form.fit]
    return Content(
        {
            "forms": forms,
            "any_unphysical": any(fit.unphysical for fit in fits),
            "any_poorly_determined": any(fit.poorly_determined for fit in fits),
            "residual_figure": partial(residual_figure, fits, TableScale.of(study.settings)),
        }
    )


def components(source: ReportInput) -> Content:
    study = source.findings.reduction.study
    if isinstance(separation := study.separation, IcetankError):
        if of_condition(study.usable, "presawn", "tbi").empty:
            return omitted()
        return omitted(Notice("not-separated", str(separation)))
    scale = TableScale.of(study.settings)
    return Content(
        {
            "separation": separation,
            "stacked_figure": partial(stacked_figure, separation, scale),
            "coefficient_figure": partial(coefficient_figure, separation, scale),
        }
    )


def open_water(source: ReportInput) -> Content:
    if isinstance(water := source.findings.reduction.study.water, IcetankError):
        return omitted()
    return Content({"water": water, "water_figure": partial(water_figure, water)})


def bow(source: ReportInput) -> Content:
    study = source.findings.reduction.study
    return _table(study.simple_bow) if study.settings.ship.stem_angle else omitted()


def broken_ice(source: ReportInput) -> Content:
    return _table(source.findings.reduction.study.other_conditions)


def _table(calculate: Callable[[], pd.DataFrame]) -> Content:
    """The content of a section that is one table. It is not shown if the table has no row."""
    if isinstance(table := attempt(calculate), IcetankError):
        return omitted(Notice("table-not-made", str(table)))
    return Content({"rows": table.to_dict("records")}) if len(table) else omitted()

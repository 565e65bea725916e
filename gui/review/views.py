"""The points and curves of each plot that the Review page offers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...analysis.core.attempt import attempt
from ...analysis.core.points_table import column, of_condition
from ...records.base.errors import IcetankError
from ...records.base.quantities import CONDITIONS
from ...records.dataset import Floats
from ...reports.common.numbers import Units
from ...reports.sections.findings import Findings

_SPEED = "Model speed [m/s]"


@dataclass(frozen=True, eq=False)
class View:
    """One plot. `across` and `up` are the titles of its axes.

    `dots` has the columns `x`, `y`, `group`, `used`, and a `label` such as "0001_L1 point 2".
    """

    across: str
    up: str
    dots: pd.DataFrame
    curves: list[tuple[str, Floats, Floats]] = field(default_factory=list)


def views_of(findings: Findings) -> dict[str, View]:
    found = (*_resistance(findings), *_propulsion(findings), *_structures(findings))
    return {name: view for name, view in found if len(view.dots)}


def _dots(rows: pd.DataFrame, x: object, y: object, group: object) -> pd.DataFrame:
    used = rows.get("used", True)
    dots = pd.DataFrame({"label": rows["label"], "x": x, "y": y, "group": group, "used": used})
    return dots.dropna(subset=["x", "y"]).fillna({"used": True})


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        label=[f"{r} point {n}" for r, n in zip(rows["run"], rows["point"], strict=True)]
    )


def _structures(findings: Findings) -> Iterator[tuple[str, View]]:
    if windows := [row for row in findings.reduction.structures.rows if row["whole"]]:
        rows = _labelled(pd.DataFrame(windows))
        for key, title in (("mean_peak", "Mean peak"), ("largest", "Largest peak")):
            dots = _dots(rows, rows["speed"], rows[key], rows["structure"] + ", " + rows["sheet"])
            yield title, View(_SPEED, f"{title} [N]", dots)


def _resistance(findings: Findings) -> Iterator[tuple[str, View]]:
    study = findings.reduction.study
    points = _labelled(findings.reduction.configuration.rows_of(findings.reduction.points, []))
    level, curves, ship = of_condition(points, "level"), [], findings.ship
    if ship:
        fitted = ship.points.assign(
            fit=ship.law.resistance(ship.law.evidence.ice) + column(ship.points, "water"),
            resistance=ship.points["resistance"] + ship.points["water"],
        )
        extra = fitted.loc[~fitted["label"].isin(level["label"])].assign(used=True)
        shown = ["label", "sheet", "speed", "resistance", "used"]
        level = pd.concat([rows.filter(shown) for rows in (level, extra) if len(rows)])
        for sheet, rows in fitted.groupby("sheet", sort=False):
            means = pd.DataFrame(
                rows.groupby(column(rows, "speed").round(2))[["speed", "fit"]].mean()
            )
            curves.append((str(sheet), column(means, "speed"), column(means, "fit")))
    level = level.reset_index(drop=True)
    dots = _dots(level, level["speed"], level["resistance"], level["sheet"])
    yield "Level ice", View(_SPEED, "Resistance [N]", dots, curves)
    if ship:
        share = 100 * (
            ship.law.evidence.resistance / ship.law.resistance(ship.law.evidence.ice) - 1
        )
        zero = [("", np.array([0, ship.points["speed"].max()]), np.zeros(2))]
        dots = _dots(ship.points, ship.points["speed"], share, ship.points["sheet"])
        yield "Level ice: residuals", View(_SPEED, "Deviation from fit [%]", dots, zero)
    if ship and (thickness := study.settings.target.thickness):
        rows, units = ship.corrected(thickness), Units.of(study.settings)
        speeds = np.linspace(rows["speed"].min(), rows["speed"].max())
        faired = column(ship.at(speed=speeds, thickness=thickness), "resistance")
        dots = _dots(rows, rows["speed"] / units.speed, rows["corrected"] / 1e3, rows["sheet"])
        across, curve = f"Ship speed [{units.speed_name}]", ("", speeds / units.speed, faired / 1e3)
        yield "Corrected to the target ice", View(across, "Ship resistance [kN]", dots, [curve])
    if not isinstance(separation := study.separation, IcetankError):
        pairs, trend = separation.pairs, separation.alpha
        ends = np.array([pairs["speed"].min(), pairs["speed"].max()])
        line = [("", ends, trend.intercept + trend.slope * ends)] if trend else []
        dots = _dots(pairs, pairs["speed"], pairs["alpha"], pairs["sheet"])
        yield "Breaking", View(_SPEED, "Breaking coefficient α", dots, line)
    for condition, title in CONDITIONS.items():
        if condition != "level" and len(rows := of_condition(points, condition)):
            curves = []
            if condition == "open_water" and not isinstance(study.water, IcetankError):
                speeds = np.linspace(*study.water.curve.speeds[[0, -1]])
                curves = [("", speeds, study.water.curve(speeds))]
            dots = _dots(rows, rows["speed"], rows["resistance"], rows["sheet"])
            yield title, View(_SPEED, "Resistance [N]", dots, curves)


def _propulsion(findings: Findings) -> Iterator[tuple[str, View]]:
    reduction = findings.reduction
    study, steps = reduction.propulsion, reduction.configuration.rows_of(reduction.steps, [])
    if not isinstance(pot := attempt(lambda: study.pot), IcetankError):
        parts = {"KT": ("kt", 1), "10 KQ": ("kq", 10)}
        dots = [
            _dots(pot.points, pot.points["J"], times * pot.points[key.upper()], name)
            for name, (key, times) in parts.items()
        ]
        curves = [
            (name, j := np.linspace(curve.lowest, curve.high), times * getattr(curve, key)(j))
            for name, (key, times) in parts.items()
            for curve in pot.curves
        ]
        yield "Propeller", View("Advance coefficient J", "KT, 10 KQ", pd.concat(dots), curves)
    if isinstance(test := attempt(lambda: study.lines), IcetankError):
        return
    left_out = _labelled(steps.loc[~steps["used"]]) if "tow_force" in steps else None
    for title, in_ice in (("F-T lines in open water", False), ("F-T lines in ice", True)):
        dots, curves = [], []
        for line in (line for line in test.lines if line.in_ice == in_ice):
            name, rows = f"{line.steps['sheet'].iloc[0]} {line.speed:.2f} m/s".strip(), line.steps
            dots.append(_dots(rows, rows["thrust"], rows["force"], name))
            ends = np.array([0.9 * rows["thrust"].min(), 1.05 * rows["thrust"].max()])
            curves.append((name, ends, line.force_at(ends)))
        if left_out is not None:
            rows = left_out.loc[(left_out["condition"] != "open_water") == in_ice]
            thrust = rows["thrust"] + rows.get("duct_thrust", 0)
            dots.append(_dots(rows, thrust, rows["tow_force"], ""))
        if dots:
            yield title, View("Thrust T [N]", "Tow force F [N]", pd.concat(dots), curves)

"""The propeller open-water test (POT): from runs, or a supplier's table, to a curve per pitch."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.column_spec import column_option
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.schema.campaign_settings import Propeller
from ...records.schema.kinds import kinds_where
from ..core.points_table import column
from .blade import LEAST_REYNOLDS, ScaleCorrection, blade_reynolds, scale_correction
from .curve import PotCurve
from .table import check_signs, need, per_shaft, usable, without_friction

_SAME_PITCH = 0.005
_COLUMNS = ("label", "pitch_ratio", "speed", "shaft_rate", "J", "KT", "KT_duct", "KQ", "reynolds")


@dataclass(frozen=True, eq=False)
class Pot:
    """The points of a propeller open-water test, and a faired curve for each pitch ratio.

    `points` has `J`, `KT`, `KQ` and `eta_0`. `KT` includes the duct's thrust, which is also given
    by itself as `KT_duct`.
    """

    points: pd.DataFrame
    curves: list[PotCurve]
    warnings: list[Notice]

    def curve(self, pitch_ratio: float | None = None) -> PotCurve:
        """Return the curve of this pitch ratio, which may be omitted if there is only one curve."""
        known = pitch_ratio is not None and np.isfinite(pitch_ratio)
        if len(self.curves) == 1 and not (known and np.isfinite(self.curves[0].pitch_ratio)):
            return self.curves[0]
        for curve in self.curves if known else ():
            if abs(curve.pitch_ratio - (pitch_ratio or 0)) <= _SAME_PITCH:
                return curve
        tested = ", ".join(f"{curve.pitch_ratio:g}" for curve in self.curves)
        raise IcetankError(
            f"There is no POT curve for P/D {pitch_ratio:g}, only for {tested}. Run a POT at it."
            if known
            else f"The POT has curves for P/D {tested}. Say which applies, with --pitch-ratio or "
            "propeller.pitch_ratio."
        )

    def points_of(self, curve: PotCurve) -> pd.DataFrame:
        apart = np.abs(column(self.points, "pitch_ratio") - curve.pitch_ratio)
        return self.points.loc[~(apart > _SAME_PITCH)]

    def correction(self, curve: PotCurve, propeller: Propeller) -> ScaleCorrection:
        """Return the curve's correction to ship scale, or raise an error that says why not."""
        reynolds = float(np.median(column(self.points_of(curve), "reynolds")))
        pitch = curve.pitch_ratio if np.isfinite(curve.pitch_ratio) else propeller.pitch_ratio
        if not (propeller.chord and propeller.thickness_ratio and propeller.blades and pitch):
            raise IcetankError(
                "The correction needs the propeller's chord, thickness ratio, blades and pitch "
                "ratio."
            )
        if np.isnan(reynolds):
            raise IcetankError("The table has no shaft rate, so its Reynolds number is not known.")
        if reynolds < LEAST_REYNOLDS:
            raise IcetankError("The formula does not hold below a Reynolds number of 200,000.")
        return scale_correction(
            reynolds=reynolds,
            chord=propeller.chord,
            diameter=propeller.diameter,
            thickness_ratio=propeller.thickness_ratio,
            blades=propeller.blades,
            pitch_ratio=pitch,
            roughness=propeller.roughness,
        )


def reduce_pot(
    table: pd.DataFrame,
    *,
    diameter: float | None = None,
    water_density: float | None = None,
    pitch_ratio: float | None = None,
    chord: float | None = None,
    viscosity: float = 1.79e-6,
    friction: pd.DataFrame | None = None,
) -> Pot:
    """Reduce a propeller open-water test to coefficients and faired curves.

        J = VA/(n D),    KT = T/(ρ n² D⁴),    KQ = Q/(ρ n² D⁵),    η0 = J KT/(2π KQ)

    These are the usual definitions. The table has one model propeller's `speed` VA [m/s],
    `shaft_rate` n [1/s], `thrust` T [N] and `torque` Q [N·m]. D is the `diameter` [m], and ρ the
    `water_density` [kg/m³]. `chord` [m] and `viscosity` [m²/s] give the blade Reynolds number.

    `duct_thrust` is added to the thrust. Rows whose `kind` is "hub" are runs with a dummy hub.
    Their loads are subtracted, and so is the `friction` table's torque. A table of `J`, `KT` and
    `KQ` or `10KQ` is used as it is.
    """
    warnings: list[Notice] = []
    coefficients = "KT" in table and "thrust" not in table
    if not coefficients and "J" in table and "thrust" not in table:
        need(table, "KT")
    if not coefficients:
        need(table, "speed", "shaft_rate", "thrust", "torque")
    rows = usable(table)
    if coefficients:
        points = _supplied(rows)
    elif not diameter or not water_density:
        raise IcetankError(
            "Measured runs need the propeller's diameter and the water's density (--diameter, "
            "--water-density)."
        )
    else:
        points = _measured(rows, diameter, water_density, friction, warnings)
    points = points.reindex(columns=_COLUMNS).reset_index(drop=True)
    points["pitch_ratio"] = points["pitch_ratio"].fillna(pitch_ratio or np.nan)
    advance, kt, kq, rate = (column(points, name) for name in ("J", "KT", "KQ", "shaft_rate"))
    points["eta_0"] = advance * kt / (2 * np.pi * np.where(kq > 0, kq, np.nan))
    if chord and diameter:
        points["reynolds"] = blade_reynolds(
            speed=advance * rate * diameter,
            shaft_rate=rate,
            diameter=diameter,
            chord=chord,
            viscosity=viscosity,
        )
    _check(points, table.attrs.get("sources", {}) if coefficients else {}, warnings)
    return Pot(points, _curves(points, warnings), warnings)


def _supplied(rows: pd.DataFrame) -> pd.DataFrame:
    if "KQ" not in rows and "10KQ" in rows:
        rows = rows.assign(KQ=rows["10KQ"] / 10)
    need(rows, "J", "KQ")
    for row in rows.to_dict("records"):
        if not (row["J"] >= 0 and np.isfinite(row["KT"] + row["KQ"] + row.get("KT_duct", 0))):
            raise IcetankError(
                f"{row['label']}: it needs a KT, a KQ and a J that is not negative. Fill them in, "
                "or give a reason in a column left_out."
            )
    return rows


def _measured(
    rows: pd.DataFrame,
    diameter: float,
    density: float,
    friction: pd.DataFrame | None,
    warnings: list[Notice],
) -> pd.DataFrame:
    def shafts(steps: pd.DataFrame) -> pd.DataFrame:
        found = per_shaft(steps, 1, warnings)
        return found if friction is None else without_friction(found, friction, warnings)

    with_blades = kinds_where(lambda kind: kind.propeller_alone and not kind.dummy_hub)
    if (runs := rows.loc[rows["kind"].isin(["", *with_blades])]).empty:
        raise IcetankError('There is no POT point. Plan a test of the kind "pot", and run it.')
    points = shafts(runs)
    if len(still := runs.index.difference(points["step"])):
        raise IcetankError(
            f"{runs['label'][still[0]]}: the shaft stands still, so there is no J. Correct it, or "
            "give a reason in a column left_out."
        )
    if not (hub := rows.loc[rows["kind"].isin(kinds_where(lambda kind: kind.dummy_hub))]).empty:
        points = _without_hub(points, shafts(hub), warnings)
    check_signs(points)
    rate = column(points, "shaft_rate")
    force = density * rate**2 * diameter**4
    return points.assign(
        J=column(points, "speed") / (rate * diameter),
        KT=column(points, "thrust") / force,
        KT_duct=column(points, "duct_thrust") / force,
        KQ=column(points, "torque") / (force * diameter),
    )


def _without_hub(points: pd.DataFrame, hub: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Subtract the dummy hub's thrust and torque, each fitted as a + b V² + c n.

    A term is left out if the hub's runs do not vary it.
    """

    def variables(rows: pd.DataFrame) -> np.ndarray:
        return np.column_stack([column(rows, "speed") ** 2, column(rows, "shaft_rate")])

    known, wanted = variables(hub), variables(points)
    varied = np.ptp(known, axis=0) > 0.05 * known.max(axis=0)
    design, at = (
        np.column_stack([np.ones(len(x)), (x - known.mean(axis=0))[:, varied]])
        for x in (known, wanted)
    )
    beyond = (wanted > 1.21 * known.max(axis=0)) | (wanted < 0.9 * known.min(axis=0) - 0.1)
    for name, unit, outside in zip(("speed", "shaft_rate"), ("m/s", "1/s"), beyond.T, strict=True):
        if outside.any():
            low, high = points[name].min(), points[name].max()
            warnings.append(
                Notice(
                    "hub-tare-extrapolated",
                    "The hub's tare is extrapolated beyond its runs. Run the dummy hub at a "
                    f"{name.replace('_', ' ')} of {low:.3g} to {high:.3g} {unit}.",
                )
            )
    tared = {
        name: column(points, name) - at @ np.linalg.lstsq(design, column(hub, name), rcond=1e-3)[0]
        for name in ("thrust", "torque")
    }
    return points.assign(**tared)


def _factor_remedy(kt: float, kq: float, sources: Mapping[str, tuple[str, int]]) -> str:
    """The --column options that would make KT and KQ plausible, as a sentence.

    `sources` has each coefficient's column in the file, and the factor that it was read with.
    """
    if len(sources) < 2 or not all(column for column, _ in sources.values()):
        return ""
    (kt_column, kt_factor), (kq_column, kq_factor) = sources["KT"], sources["KQ"]
    kt, kq = kt * kt_factor, kq * kq_factor
    kt_factor = 10 if kt > 2 else 1
    kq_factor = next((f for f in (1, 10, 100) if kq / f <= 0.6 * kt / kt_factor), None)
    if kq_factor is None or (kt_factor, kq_factor) == (sources["KT"][1], sources["KQ"][1]):
        return ""
    columns = {f"{kt_factor}KT": kt_column, f"{kq_factor}KQ": kq_column}
    columns = {name: column for name, column in columns.items() if name.startswith("10")}
    options = " ".join(column_option(name, column) for name, column in columns.items())
    return f" If the table has {' and '.join(columns)}, give {options}." if columns else ""


def _check(
    points: pd.DataFrame, sources: Mapping[str, tuple[str, int]], warnings: list[Notice]
) -> None:
    heaviest = points.iloc[int(np.argmin(column(points, "J")))]
    remedy = _factor_remedy(heaviest["KT"], heaviest["KQ"], sources)
    if heaviest["KQ"] > 0.6 * heaviest["KT"] > 0.06:
        raise IcetankError(
            f"{heaviest['label']}: a KQ of {heaviest['KQ']:.3g} is too large for a KT of "
            f"{heaviest['KT']:.3g}."
            + (remedy or " Check the torque's unit, and the column's factor.")
        )
    if heaviest["KT"] > 2 or heaviest["KT"] < 0.02 or heaviest["J"] > 3:
        warnings.append(
            Notice(
                "thrust-coefficient-implausible",
                f"{heaviest['label']}: KT {heaviest['KT']:.3g} at J {heaviest['J']:.3g} is not "
                "plausible for a propeller."
                + (remedy or " Check the diameter, and whether the shaft rate is in rpm or 1/s."),
            )
        )
    if len(impossible := points.loc[points["eta_0"] >= 1]):
        warnings.append(
            Notice(
                "efficiency-above-one",
                f"{impossible['label'].iloc[0]}: an efficiency of "
                f"{impossible['eta_0'].iloc[0]:.2f} is impossible. Check the torque's unit and "
                "its tare.",
            )
        )
    if len(slow := points.loc[points["reynolds"] < LEAST_REYNOLDS]):
        rate = (slow["shaft_rate"] * LEAST_REYNOLDS / slow["reynolds"]).max()
        warnings.append(
            Notice(
                "low-reynolds-number",
                f"{len(slow)} POT point(s) have a blade Reynolds number under 200,000 (down to "
                f"{slow['reynolds'].min():,.0f}), where the flow may be laminar. Run them at "
                f"{np.ceil(rate):.0f} 1/s or more.",
            )
        )


def _curves(points: pd.DataFrame, warnings: list[Notice]) -> list[PotCurve]:
    pitches, curves = column(points, "pitch_ratio"), []
    if np.isnan(pitches).any() and not np.isnan(pitches).all():
        raise IcetankError(
            f"{points['label'][int(np.argmax(np.isnan(pitches)))]} has no pitch_ratio, and other "
            "points have one. Fill it in."
        )
    for pitch in np.unique(pitches.round(3)):
        rows = points.loc[~(np.abs(pitches - pitch) > 6e-4)]
        name = f"The curve for P/D {pitch:g}" if np.isfinite(pitch) else "The POT curve"
        advance, kt, kq = (column(rows, n) for n in ("J", "KT", "KQ"))
        try:
            curve = PotCurve.through(advance, kt, kq, float(pitch))
        except IcetankError as error:
            warnings.append(Notice("pot-curve-not-faired", f"{name} cannot be faired. {error}"))
            continue
        curves.append(curve)
        if curve.lowest > 0.02:
            reach = "so it does not hold at" if curve.low else "and is extrapolated to"
            warnings.append(
                Notice(
                    "pot-lacks-bollard-point",
                    f"{name} begins at J = {curve.lowest:.2f}, {reach} the bollard point. "
                    "Propellers work near that point in ice. Run it down to J = 0.",
                )
            )
        if curve.scatter[0] > 0.03 * curve.kt(curve.lowest):
            warnings.append(
                Notice(
                    "pot-scatter",
                    f"{name} differs from its points by {curve.scatter[0]:.3f} in KT. Look for a "
                    "wrong point, or for runs at another pitch.",
                )
            )
    return curves

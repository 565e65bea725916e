"""Self-propulsion factors: thrust deduction, wake and the efficiencies, for each step.

These are the usual definitions, as in Koyama et al., sections 2.2.4 and 2.3.1.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..core.points_table import column
from .curve import Identity, PotCurve
from .ft_lines import Line, State
from .ice_effect import IceEffect, ice_effects
from .load_varying import LoadVarying, load_varying
from .pot import Pot

FACTORS = ("t", "w", "eta_0", "eta_r", "eta_h", "eta_d")
_STEP_COLUMNS = (
    "label",
    "condition",
    "sheet",
    "speed",
    "thickness",
    "shaft_rate",
    "thrust",
    "torque",
)
_WAKE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Model:
    """The model's propellers, and the identity by which their open-water curve is read."""

    pot: Pot
    diameter: float
    shafts: int
    water_density: float
    identity: Identity = "thrust"
    pitch_ratio: float | None = None

    def curve(self, pitch_ratio: float = np.nan) -> PotCurve:
        return self.pot.curve(pitch_ratio if np.isfinite(pitch_ratio) else self.pitch_ratio)

    def behind(
        self, *, speed: float, shaft_rate: float, thrust: float, torque: float, pitch_ratio: float
    ) -> dict[str, float]:
        """Return one propeller's coefficients, wake fraction and efficiencies behind the hull.

            Js = V/(n D),    KT = T/(ρ n² D⁴),    KQ = Q/(ρ n² D⁵)
            1 − w = J0/Js
            η0 = J0 KT0/(2π KQ0)
            ηr = (KT/KT0) (KQ0/KQ)

        V is the `speed` [m/s], n the `shaft_rate` [1/s], T the `thrust` [N] and Q the
        `torque` [N·m]. J0 is where the POT curve has the measured KT (thrust identity) or KQ
        (torque identity). KT0 and KQ0 are the curve's values there. All results are dimensionless.
        """
        curve, force = (
            self.curve(pitch_ratio),
            self.water_density * shaft_rate**2 * self.diameter**4,
        )
        kt, kq = thrust / force, torque / (force * self.diameter)
        apparent = speed / (shaft_rate * self.diameter)
        if speed:
            value = np.array([kt if self.identity == "thrust" else kq])
            advance = float(curve.advance(value, self.identity)[0])
        else:
            advance = np.nan if curve.low else 0.0
        return {
            "Js": apparent,
            "KT": kt,
            "KQ": kq,
            "J0": advance,
            "w": 1 - advance / apparent if speed else np.nan,
            "eta_0": float(curve.efficiency(np.array(advance))),
            "eta_r": float(kt / curve.kt(advance) * curve.kq(advance) / kq) if kq > 0 else np.nan,
        }

    def factors(self, state: State, speed: float, pitch_ratio: float) -> dict[str, float]:
        """Return all propulsion factors, with the load shared equally between the shafts."""
        found = self.behind(
            speed=speed,
            shaft_rate=state.shaft_rate,
            thrust=state.thrust / self.shafts,
            torque=state.torque / self.shafts,
            pitch_ratio=pitch_ratio,
        )
        return found | _overall(state, speed, found["w"])


def _overall(state: State, speed: float, wake: float) -> dict[str, float]:
    """Return t, the hull and propulsive efficiencies, and the delivered power P [W].

        1 − t = (R0 − F)/T,    ηh = (1 − t)/(1 − w),    P = 2π n Q,    ηD = (R0 − F) V/P

    `State` gives the symbols and their units. V is the `speed` [m/s], and w the `wake` fraction.
    """
    power = 2 * np.pi * state.shaft_rate * state.torque
    one_minus_t = state.net / state.thrust if state.thrust > 0 else np.nan
    return {
        "t": 1 - one_minus_t,
        "eta_h": one_minus_t / (1 - wake) if wake < 1 else np.nan,
        "eta_d": state.net * speed / power if power > 0 else np.nan,
        "power": power,
    }


@dataclass(frozen=True, eq=False)
class Propulsion:
    """The results of a self-propulsion or load-varying test.

    `points` has a row for each step, `shafts` for each step and shaft, and `lines` for each speed's
    self-propulsion point. `ice_effect` has a row for each F-T line in ice and each identity.
    """

    points: pd.DataFrame
    shafts: pd.DataFrame
    lines: pd.DataFrame
    ice_effect: pd.DataFrame
    warnings: list[Notice]
    test: LoadVarying
    model: Model


def analyse_propulsion(
    steps: pd.DataFrame,
    pot: Pot,
    *,
    diameter: float,
    water_density: float,
    shafts: int = 1,
    identity: Identity = "thrust",
    pitch_ratio: float | None = None,
    friction: pd.DataFrame | None = None,
    breaking_share: float | None = None,
) -> Propulsion:
    """Find the propulsion factors and the ice effect factor from a table of steps.

    The table has `speed` [m/s], `shaft_rate` [1/s], `thrust` [N] and `torque` [N·m], with
    `tow_force` or `resistance` [N]. `diameter` [m] is the model propeller's, and `water_density` is
    in kg/m³. The steps of an F-T line are corrected to its mean thickness, and with a
    `breaking_share` also to its mean strength.
    """
    if identity not in ("thrust", "torque"):
        raise IcetankError(f'There is no identity "{identity}". Choose thrust or torque.')
    test = load_varying(steps, shafts=shafts, friction=friction, breaking_share=breaking_share)
    return analyse_lines(test, Model(pot, diameter, shafts, water_density, identity, pitch_ratio))


def analyse_lines(test: LoadVarying, model: Model) -> Propulsion:
    """Like `analyse_propulsion`, for steps that are already grouped into F-T lines."""
    if not model.pot.curves:
        raise IcetankError(" ".join(model.pot.warnings))
    warnings, shafts = list(test.warnings), model.shafts
    turning = int(np.bincount(test.shafts["step"], column(test.shafts, "weight")).max())
    if turning != shafts:
        raise IcetankError(
            f"{turning} shaft(s) have a thrust and a torque, but there should be {shafts}. Correct "
            "--shafts or propeller.count, or name the missing columns with --column."
        )
    each = _each_shaft(test, model, warnings)
    rows = each.groupby("step").indices
    # Plain arrays, because a table for each step would take five times as long.
    numbers = {str(name): column(each, str(name)) for name in each.select_dtypes("number")}
    points = pd.DataFrame(
        [
            _point(line, index, step, {n: x[rows[index]] for n, x in numbers.items()}, model)
            for line in test.lines
            for index, step in zip(line.steps.index, line.steps.to_dict("records"), strict=True)
        ]
    )
    points = points.sort_values("step").reset_index(drop=True)
    in_ice = ice_effects(test)
    effects = [_ice_effect(model, effect) for effect in in_ice.effects]
    warnings += in_ice.warnings + _line_warnings(test) + _point_warnings(points, model.identity)
    return Propulsion(
        points,
        each,
        pd.DataFrame([_self_propulsion(line, model) for line in test.lines]),
        pd.DataFrame(effects),
        warnings,
        test,
        model,
    )


def _each_shaft(test: LoadVarying, model: Model, warnings: list[Notice]) -> pd.DataFrame:
    speeds = pd.concat([line.steps["speed"] for line in test.lines])
    rows, outside = [], {}
    by_thrust = model.identity == "thrust"
    name, load = ("KT", "thrust") if by_thrust else ("KQ", "torque")
    for row in test.shafts.to_dict("records"):
        row["speed"] = speeds[row["step"]]
        given = {
            key: row[key] for key in ("speed", "shaft_rate", "thrust", "torque", "pitch_ratio")
        }
        row |= model.behind(**given)
        curve = model.curve(row["pitch_ratio"])
        along = curve.kt if by_thrust else curve.kq
        u95 = np.hypot(
            row[name] * row[f"{load}_u95"] / (row[load] or np.nan),
            np.nan_to_num(curve.scatter[not by_thrust]),
        )
        row["w_u95"] = float(u95 / abs(along.deriv()(row["J0"])) / (row["Js"] or np.nan))
        if np.isnan(row["J0"]) and row["speed"]:
            outside.setdefault((curve, bool(row[name] > along(curve.high))), []).append(row)
        rows.append(row)
    warnings += [_outside(found, name, *key) for key, found in outside.items()]
    return pd.DataFrame(rows)


def _outside(rows: list[dict[str, Any]], name: str, curve: PotCurve, above: bool) -> Notice:
    labels = list(dict.fromkeys(row["label"] for row in rows))
    places = "; ".join(labels[:3])
    if len(labels) > 3:
        places += f"; and {len(labels) - 3} more"
    along, values = curve.kt if name == "KT" else curve.kq, [row[name] for row in rows]
    if not above:
        remedy = f"Run the POT beyond J = {curve.high:.2f}."
    elif curve.low:
        remedy = f"Run the POT from J = {curve.low:.2f} down to 0."
    else:
        remedy = "That is above the bollard point's: check the pitch, the diameter and --shafts"
        remedy += ", or use thrust identity." if name == "KQ" else ", or repeat the POT at J = 0."
    return Notice(
        "outside-pot-curve",
        f"A {name} of {max(values) if above else min(values):.4g} lies outside the POT curve, "
        f"which spans {along(curve.high):.4g} to {along(curve.low):.4g}, so there is no wake for: "
        f"{places}. {remedy}",
    )


def _point(
    line: Line, index: Any, step: dict[Any, Any], shafts: dict[str, np.ndarray], model: Model
) -> dict[str, Any]:
    """Return one step's row. The shafts are weighted so that ηD = η0 ηr ηh holds for their sum."""

    def mean(name: str, weights: Any = 1.0) -> float:
        weights = weights * shafts["weight"]
        return float(np.sum(shafts[name] * weights) / (np.sum(weights) or np.nan))

    thrust, power = shafts["thrust"], shafts["torque"] * shafts["shaft_rate"]
    state = State(
        step["shaft_rate"], step["thrust"], step["torque"], line.resistance - step["force"]
    )
    disc = model.shafts * np.pi * model.diameter**2 / 4
    return {
        "step": index,
        **{name: step[name] for name in _STEP_COLUMNS},
        "pitch_ratio": step["pitch_ratio"],
        "tow_force": step["tow_force"],
        "resistance": state.net + step["tow_force"],
        "CT": 2 * state.thrust / (model.water_density * disc * (step["speed"] or np.nan) ** 2),
        **{name: mean(name) for name in ("Js", "KT", "KQ")},
        **{name: mean(name, thrust) for name in ("J0", "w", "w_u95")},
        "eta_0": mean("eta_0", power * shafts["eta_r"]),
        "eta_r": mean("eta_r", power),
        **_overall(state, step["speed"], mean("w", thrust)),
        "t_u95": np.hypot(np.nan_to_num(line.resistance_u95), step["tow_force_u95"])
        / (abs(state.thrust) or np.nan),
    }


def _ice_effect(model: Model, effect: IceEffect) -> dict[str, Any]:
    """Add the overload point's factors, and the wake that the run in ice alone would give."""
    row = effect.row
    alone, found = (
        model.factors(state, row["speed"], row["pitch_ratio"])
        for state in (effect.in_ice, effect.overload)
    )
    found["eta_d"] *= row["eta_i"]
    return row | {name: found[name] for name in ("Js", *FACTORS)} | {"w_conventional": alone["w"]}


def _self_propulsion(line: Line, model: Model) -> dict[str, Any]:
    state, pitch = line.state_at(), line.mean("pitch_ratio")
    found = {**asdict(state), **model.factors(state, line.speed, pitch)} if state else {}
    return {
        "condition": line.condition,
        "sheet": line.steps["sheet"].iloc[0],
        "speed": line.speed,
        "thickness": line.mean("thickness"),
        "steps": len(line.steps),
        "resistance": line.resistance,
        "resistance_u95": line.resistance_u95,
        "resistance_from": line.source,
        "t_line": 1 - line.slope.one_minus_t,
        "t_line_u95": line.slope.one_minus_t_u95,
        "bracketed": line.brackets(),
        **{n: found.get(n, np.nan) for n in ("shaft_rate", "thrust", "torque", "power", *FACTORS)},
    }


def _line_warnings(test: LoadVarying) -> list[Notice]:
    warnings, some_in_ice = [], any(line.in_ice for line in test.lines)
    for line in test.lines:
        # An overload test need not bracket self-propulsion, nor need a single open-water step.
        overload = not line.in_ice and line.mean("force") < 0
        heavy = column(line.steps, "force").min() < -10 * line.resistance
        serves = not line.speed or heavy or some_in_ice
        chosen = not line.in_ice and len(line.steps) == 1
        if not line.brackets() and not chosen and not (overload and serves):
            effect = " Its ice effect factor is that of the nearest step." if line.in_ice else ""
            warnings.append(
                Notice(
                    "self-propulsion-not-bracketed",
                    f"Self-propulsion is not bracketed in {line.name}: {line.advice}{effect}",
                )
            )
        if np.isnan(line.resistance) and line.condition == "level":
            continue  # the ship's prediction derives it from the thrust, with its own warning
        if np.isnan(line.resistance):
            other = ", or an overload test at that speed" if line.in_ice else ""
            warnings.append(
                Notice(
                    "resistance-unknown",
                    f"The resistance in {line.name} is not known, so t cannot be found. Give it "
                    f"in a column resistance; or run a towed run, a second shaft rate{other}.",
                )
            )
        elif line.mean("thrust") > 0 and not 0.4 < line.one_minus_t < 1.1:
            warnings.append(
                Notice(
                    "thrust-deduction-implausible",
                    f"In {line.name}, 1 − t is {line.one_minus_t:.2f}, which is not credible. "
                    "Check the tow force's sign, the resistance, and that the thrust is of all "
                    "shafts and ducts.",
                )
            )
    return warnings


def _point_warnings(points: pd.DataFrame, identity: str) -> list[Notice]:
    warnings, in_ice = [], points["condition"] != "open_water"
    implausible = (points["w"] < -np.fmax(points["w_u95"], _WAKE_TOLERANCE)) | (points["w"] > 0.8)
    if len(rows := points.loc[implausible & in_ice]):
        worst = 1 - rows["w"].iloc[int(np.argmax(np.abs(column(rows, "w"))))]
        warnings.append(
            Notice(
                "wake-in-ice-unphysical",
                f"In ice, {identity} identity gives 1 − w = {worst:.2f}, which is unphysical: it "
                "treats the ice loads on the propeller as a change of inflow. Use the ice effect "
                "factor.",
            )
        )
    if len(rows := points.loc[implausible & ~in_ice]):
        warnings.append(
            Notice(
                "wake-implausible",
                f"{rows['label'].iloc[0]}: 1 − w = {1 - rows['w'].iloc[0]:.2f} in open water is "
                "not credible. Check --shafts, the diameter, the pitch and the duct's thrust.",
            )
        )
    if len(rows := points.loc[~in_ice & (np.abs(points["eta_r"] - 1) > 0.2)]):
        warnings.append(
            Notice(
                "rotative-efficiency-implausible",
                f"{rows['label'].iloc[0]}: ηr = {rows['eta_r'].iloc[0]:.2f} is far from 1. Check "
                "the torque's unit and the shaft's friction.",
            )
        )
    return warnings

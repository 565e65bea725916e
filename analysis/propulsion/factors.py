"""Self-propulsion factors: thrust deduction, wake and the efficiencies, step by step."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..core.points_table import column
from .curve import Identity, PotCurve
from .ft_lines import Line, State
from .ice_effect import ice_effects
from .load_varying import LoadVarying, load_varying
from .pot import Pot

FACTORS = ("t", "w", "eta_0", "eta_r", "eta_h", "eta_d")
_ABOUT = ("label", "condition", "sheet", "speed", "thickness", "shaft_rate", "thrust", "torque")
_SLACK = 0.02


@dataclass(frozen=True)
class Model:
    """The model's propellers, and how their open-water curve is entered."""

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
        """One propeller's coefficients, and its wake and efficiencies."""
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
        """With the load shared equally between the shafts."""
        found = self.behind(
            speed=speed,
            shaft_rate=state.shaft_rate,
            thrust=state.thrust / self.shafts,
            torque=state.torque / self.shafts,
            pitch_ratio=pitch_ratio,
        )
        return found | _overall(state, speed, found["w"])


def _overall(state: State, speed: float, wake: float) -> dict[str, float]:
    power = 2 * np.pi * state.shaft_rate * state.torque
    push = state.net / state.thrust if state.thrust > 0 else np.nan
    return {
        "t": 1 - push,
        "eta_h": push / (1 - wake) if wake < 1 else np.nan,
        "eta_d": state.net * speed / power if power > 0 else np.nan,
        "power": power,
    }


@dataclass(frozen=True, eq=False)
class Propulsion:
    """`points` has a row for each step, `shafts` for each step and shaft, and `lines` for each
    speed's self-propulsion point. `ice_effect` has one for each line in ice and identity."""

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
    """Analyse `speed`, `shaft_rate`, `thrust` and `torque`, with `tow_force` or `resistance`.

    All is SI. With `breaking_share`, a line's steps are corrected for strength as for thickness.
    """
    if identity not in ("thrust", "torque"):
        raise IcetankError(f'There is no identity "{identity}". Choose thrust or torque.')
    if not pot.curves:
        raise IcetankError(" ".join(pot.warnings))
    model = Model(pot, diameter, shafts, water_density, identity, pitch_ratio)
    test = load_varying(steps, shafts=shafts, friction=friction, breaking_share=breaking_share)
    warnings = list(test.warnings)
    turning = int(np.bincount(test.shafts["step"], column(test.shafts, "weight")).max())
    if turning != shafts:
        raise IcetankError(
            f"{turning} shaft(s) have a thrust and a torque, but there should be {shafts}. Correct "
            "--shafts or propeller.count, or name the missing columns with --column."
        )
    each = _each_shaft(test, model, warnings)
    points = pd.DataFrame(
        [_point(line, index, each, model) for line in test.lines for index in line.steps.index]
    )
    points = points.sort_values("step").reset_index(drop=True)
    effects = [_ice_effect(model, *found) for found in ice_effects(test, warnings)]
    warnings += _line_warnings(test) + _point_warnings(points, identity)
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
        doubt = np.hypot(
            row[name] * row[f"{load}_u95"] / (row[load] or np.nan),
            np.nan_to_num(curve.scatter[not by_thrust]),
        )
        row["w_u95"] = float(doubt / abs(along.deriv()(row["J0"])) / (row["Js"] or np.nan))
        if np.isnan(row["J0"]) and row["speed"]:
            outside.setdefault((curve, bool(row[name] > along(curve.high))), []).append(row)
        rows.append(row)
    warnings += [_outside(found, name, *key) for key, found in outside.items()]
    return pd.DataFrame(rows)


def _outside(rows: list[dict[str, Any]], name: str, curve: PotCurve, above: bool) -> str:
    labels = list(dict.fromkeys(row["label"] for row in rows))
    places = "; ".join(labels[:3]) + f"; and {len(labels) - 3} more" * (len(labels) > 3)
    along, values = curve.kt if name == "KT" else curve.kq, [row[name] for row in rows]
    if not above:
        remedy = f"Run the POT beyond J = {curve.high:.2f}."
    elif curve.low:
        remedy = f"Run the POT from J = {curve.low:.2f} down to 0."
    else:
        remedy = "That is above the bollard point's: check the pitch, the diameter and --shafts"
        remedy += ", or use thrust identity." if name == "KQ" else ", or repeat the POT at J = 0."
    return (
        f"A {name} of {max(values) if above else min(values):.4g} lies outside the POT curve, "
        f"which spans {along(curve.high):.4g} to {along(curve.low):.4g}, so there is no wake for: "
        f"{places}. {remedy}"
    )


def _point(line: Line, index: Any, each: pd.DataFrame, model: Model) -> dict[str, Any]:
    """The shafts are averaged so that η = η0 ηr ηh still holds for their sum."""
    step, shafts = line.steps.loc[index], each.loc[each["step"] == index]

    def mean(name: str, weights: Any = 1.0) -> float:
        weights = weights * column(shafts, "weight")
        return float(np.sum(column(shafts, name) * weights) / (np.sum(weights) or np.nan))

    thrust, power = (
        column(shafts, "thrust"),
        column(shafts, "torque") * column(shafts, "shaft_rate"),
    )
    state = State(
        step["shaft_rate"], step["thrust"], step["torque"], line.resistance - step["force"]
    )
    disc = model.shafts * np.pi * model.diameter**2 / 4
    return {
        "step": index,
        **{name: step[name] for name in _ABOUT},
        "pitch_ratio": step["pitch_ratio"],
        "tow_force": step["tow_force"],
        "resistance": state.net + step["tow_force"],
        "CT": 2 * state.thrust / (model.water_density * disc * (step["speed"] or np.nan) ** 2),
        **{name: mean(name) for name in ("Js", "KT", "KQ")},
        **{name: mean(name, thrust) for name in ("J0", "w", "w_u95")},
        "eta_0": mean("eta_0", power * column(shafts, "eta_r")),
        "eta_r": mean("eta_r", power),
        **_overall(state, step["speed"], mean("w", thrust)),
        "t_u95": np.hypot(np.nan_to_num(line.resistance_u95), step["tow_force_u95"])
        / (abs(state.thrust) or np.nan),
    }


def _ice_effect(model: Model, row: dict[str, Any], ice: State, water: State) -> dict[str, Any]:
    """With the overload point's factors, and the wake that the ice run alone would give."""
    alone, found = (model.factors(s, row["speed"], row["pitch_ratio"]) for s in (ice, water))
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
        "t_line": 1 - line.slope.push,
        "t_line_u95": line.slope.push_u95,
        "bracketed": line.brackets(),
        **{n: found.get(n, np.nan) for n in ("shaft_rate", "thrust", "torque", "power", *FACTORS)},
    }


def _line_warnings(test: LoadVarying) -> list[str]:
    warnings = []
    for line in test.lines:
        # Neither an overload test nor one point under a chosen tow force is meant to bracket it.
        overload = not line.in_ice and line.mean("force") < 0
        heavy = column(line.steps, "force").min() < -10 * line.resistance
        serves = not line.speed or heavy or any(other.in_ice for other in test.lines)
        chosen = not line.in_ice and len(line.steps) == 1
        if not line.brackets() and not chosen and not (overload and serves):
            effect = " Its ice effect factor is that of the nearest step." * line.in_ice
            warnings.append(
                f"Self-propulsion is not bracketed in {line.name}: {line.advice}{effect}"
            )
        if np.isnan(line.resistance) and line.condition == "level":
            continue  # the ship's figures have it from the thrust, and say what was assumed
        if np.isnan(line.resistance):
            other = ", or an overload test at that speed" * line.in_ice
            warnings.append(
                f"The resistance in {line.name} is not known, and so nor is t. Give it in a column "
                f"resistance; or run a towed run, a second shaft rate{other}."
            )
        elif line.mean("thrust") > 0 and not 0.4 < line.push < 1.1:
            warnings.append(
                f"In {line.name}, 1 − t is {line.push:.2f}, which is not credible. Check the tow "
                "force's sign, the resistance, and that the thrust is of all shafts and ducts."
            )
    return warnings


def _point_warnings(points: pd.DataFrame, identity: str) -> list[str]:
    warnings, in_ice = [], points["condition"] != "open_water"
    odd = (points["w"] < -np.fmax(points["w_u95"], _SLACK)) | (points["w"] > 0.8)
    if len(rows := points.loc[odd & in_ice]):
        worst = 1 - rows["w"].iloc[int(np.argmax(np.abs(column(rows, "w"))))]
        warnings.append(
            f"In ice, {identity} identity gives 1 − w = {worst:.2f}, which is unphysical: it takes "
            "the blows of ice on the propeller for a change of inflow. Use the ice effect factor."
        )
    if len(rows := points.loc[odd & ~in_ice]):
        warnings.append(
            f"{rows['label'].iloc[0]}: 1 − w = {1 - rows['w'].iloc[0]:.2f} in open water is not "
            "credible. Check --shafts, the diameter, the pitch and the duct's thrust."
        )
    if len(rows := points.loc[~in_ice & (np.abs(points["eta_r"] - 1) > 0.2)]):
        warnings.append(
            f"{rows['label'].iloc[0]}: ηr = {rows['eta_r'].iloc[0]:.2f} is far from 1. Check the "
            "torque's unit and the shaft's friction."
        )
    return warnings

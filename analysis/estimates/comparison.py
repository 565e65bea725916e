"""Every formula that applies to one ship or structure, side by side."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice, reworded
from ..ice.datasheet import impossible_value_warnings
from . import brash, level_ice, piers, regressions, ridges, slopes, thrust
from .formula import MODEL_THICKNESS, Estimate, Formula
from .inputs import Case, Scaling, refuse_impossible
from .shimansky import wedge_form

GROUPS = {
    "level": "Level ice",
    "broken": "Broken and mush ice",
    "brash": "Brash channel",
    "thrust": "Thrust",
    "crushing": "Crushing",
    "bending": "Bending",
    "ridge": "Ridges",
    "adfreeze": "Adfreeze",
}


@dataclass(frozen=True, eq=False)
class Method:
    """A formula in one of the `GROUPS`. `fixed` has arguments that choose its coefficients."""

    group: str
    formula: Formula[...]
    label: str = ""
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return "_".join([self.formula.name, *self.fixed.values()])

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.formula.title, self.label]))

    def estimate(self, case: Case, scaling: Scaling | None = None) -> Estimate:
        """Evaluate the formula. With `scaling`, the case and the result are at model scale.

        A formula that is valid only at full scale is then evaluated at full scale, and its result
        is scaled down.
        """
        case = {**case, **self.fixed}
        if not self.formula.full_scale:
            return self.formula.on(case)
        if scaling is None:
            if (case.get("thickness") or math.inf) < MODEL_THICKNESS:
                raise IcetankError(
                    "The formula is valid only at full scale, but this ice is as thin as model "
                    "ice. For a model, give its scale (--model --scale N)."
                )
            return self.formula.on(case)
        full, ratio = self.formula.on(scaling.up(case)), scaling("force")
        parts = {name: part / ratio for name, part in full.parts.items()}
        kinds = {"pressure": "stress", "power": "power"}
        details = {name: x / scaling(kinds[name]) for name, x in full.details.items()}
        return replace(full, force=full.force / ratio, parts=parts, details=details)


def _methods(group: str, *formulas: Formula[...]) -> list[Method]:
    return [Method(group, formula) for formula in formulas]


_SHIP = [
    *_methods("level", level_ice.lindqvist, level_ice.riska, level_ice.jeong),
    *_methods("level", regressions.lewis_edwards, regressions.edwards_model),
    *_methods("level", regressions.edwards_ship, regressions.edwards_friction, regressions.vance),
    *_methods("level", level_ice.kotras, level_ice.kashteljan),
    Method("broken", regressions.levine),
    Method("broken", regressions.mush, "R class", {"hull": "r_class"}),
    Method("broken", regressions.mush, "Rogers", {"hull": "rogers"}),
    Method("brash", brash.brash_channel),
    *_methods("thrust", thrust.bollard_merit, thrust.bollard_pull, thrust.net_thrust),
]
_PIER = [
    *_methods("crushing", piers.korzhavin, piers.afanasev_pier, piers.tryde),
    *_methods("crushing", piers.michel_toussaint, piers.schwarz, piers.saeki, piers.iso_crushing),
    Method("ridge", ridges.loose_ridge),
]
_SLOPE = [
    *_methods("bending", slopes.croasdale, slopes.croasdale_rubble),
    *_methods("ridge", ridges.solid_ridge, ridges.loose_ridge),
]
_CONE = [
    *_methods("bending", slopes.ralston, slopes.edwards_croasdale, slopes.afanasev_cone),
    *_SLOPE,
    Method("adfreeze", slopes.adfreeze),
]
METHODS = {"ship": _SHIP, **dict.fromkeys(piers.PIERS, _PIER), "cone": _CONE, "slope": _SLOPE}


@dataclass(frozen=True, eq=False)
class Row:
    """One formula and its result."""

    method: Method
    estimate: Estimate


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A formula that lacks the inputs in `needs`, or that refuses the case for a `reason`."""

    method: Method
    needs: list[str]
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Estimates:
    """The results of all formulas for one ship or structure.

    `case` has the given inputs and those derived from them. `notes` say what was assumed.
    """

    subject: str
    case: Case
    scaling: Scaling | None
    rows: list[Row]
    left_out: list[LeftOut]
    notes: list[str]

    @property
    def warnings(self) -> list[Notice]:
        """Warnings of implausible inputs, and of inputs outside a formula's range."""
        warnings: list[Notice] = []
        for name in ("thickness", "flexural_strength", "compressive_strength", "modulus"):
            if name in self.case:
                warnings += impossible_value_warnings(name, [self.case[name]])
        power = self.case.get("power", math.inf)
        if power < 20e3 and self.case.get("length", 0) > 20:
            warnings.append(
                Notice(
                    "power-too-low",
                    f"A power of {power:g} W is too low for a ship. A number with no unit is in "
                    f'watts; for kilowatts, write "{power:g} kW".',
                )
            )
        for row in self.rows:
            warnings += [reworded(w, f"{row.method.title}: {w}.") for w in row.estimate.warnings]
        return warnings

    def forces(self, *groups: str) -> list[float]:
        """The force [N] from each formula in these groups."""
        return [row.estimate.force for row in self.rows if row.method.group in groups]

    def curve(self, method: Method, name: str, values: Iterable[float]) -> list[Estimate | None]:
        """The estimate at each of the `values` of input `name`, or None where it is refused."""
        found: list[Estimate | None] = []
        for value in values:
            try:
                found.append(method.estimate({**self.case, name: value}, self.scaling))
            except IcetankError:
                found.append(None)
        return found

    def top_speed(self, method: Method) -> float | None:
        """The speed [m/s] at which the method's resistance equals the net thrust.

        It is 0 if the ship cannot move. It is None if the method is not a resistance in level or
        broken ice, or if the net thrust is not known.
        """
        if method.group not in ("level", "broken") or thrust.net_thrust.missing(self.case):
            return None

        def surplus(speed: float) -> float:
            case = {**self.case, "speed": speed}
            net = Method("thrust", thrust.net_thrust).estimate(case, self.scaling)
            return net.force - method.estimate(case, self.scaling).force

        try:
            fastest = self.case["open_water_speed"]
            return float(np.asarray(brentq(surplus, 0, fastest))) if surplus(0) > 0 else 0.0
        except IcetankError:
            return None


def compare_estimates(subject: str, case: Case, scaling: Scaling | None = None) -> Estimates:
    """Evaluate every published formula that applies to a ship or a structure.

    `subject` is "ship" or a structure's shape, and `case` has the formulas' arguments in SI. With
    `scaling`, the case and the results are at model scale.
    """
    if subject not in METHODS:
        raise IcetankError(f'"{subject}" is not a shape. {suggest(subject, list(METHODS)[1:])}')
    case = {name: value for name, value in case.items() if value is not None}
    refuse_impossible(case)
    notes: list[str] = []
    case = _with_bow(case, notes) if subject == "ship" else _with_shape(subject, case)
    rows, left_out = [], []
    for method in METHODS[subject]:
        if needs := method.formula.missing(case):
            left_out.append(LeftOut(method, needs))
            continue
        try:
            rows.append(Row(method, method.estimate(case, scaling)))
        except IcetankError as error:
            left_out.append(LeftOut(method, [], str(error)))
    return Estimates(subject, case, scaling, rows, left_out, notes)


def _with_bow(case: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """Check the ice class and the hull name, and derive Shimansky's coefficients if possible."""
    for name, known in (("ice_class", brash.ICE_CLASSES), ("vance_hull", regressions.VANCE)):
        if name in case:
            regressions.chosen(case[name], dict.fromkeys(known))
    angles = {name: case.get(name, math.pi) for name in ("stem_angle", "waterline_angle")}
    if {"mu0", "eta2"} <= set(case) or max(angles.values()) > math.radians(89.9):
        return case
    form = wedge_form(**angles)
    case = {"mu0": form.mu0, "eta2": form.eta2} | case
    notes.append(
        f"Shimansky's coefficients are those of a plane wedge bow: μ0 {case['mu0']:.2f}, "
        f"η2 {case['eta2']:.2f}."
    )
    return case


def _with_shape(shape: str, case: dict[str, Any]) -> dict[str, Any]:
    """Check a structure's geometry. For a cone, derive the top width or the ride-up height."""
    if shape in piers.PIERS:
        if "slope" in case:
            raise IcetankError(
                f'The shape "{shape}" is vertical. For a slope, choose cone or slope.'
            )
        if shape != "wedge" and "nose_angle" in case:
            raise IcetankError("Only a wedge has a nose angle.")
        return case | {"shape": shape}
    if "slope" in case and "friction" in case:
        # This raises an error if the ice cannot slide, which rules out every formula.
        slopes.slope_factor(slope=case["slope"], friction=case["friction"])
    if shape == "cone" and {"slope", "width"} <= set(case):
        rise = math.tan(case["slope"]) / 2
        if "top_width" in case:
            return {"ride_height": (case["width"] - case["top_width"]) * rise} | case
        if "ride_height" in case:
            if case["ride_height"] > 1.01 * case["width"] * rise:
                raise IcetankError(
                    f"The cone comes to a point {case['width'] * rise:.3g} m above the water, so "
                    f"ice cannot ride up {case['ride_height']:.3g} m."
                )
            return case | {"top_width": max(case["width"] - case["ride_height"] / rise, 0.0)}
    return case

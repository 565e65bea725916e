"""Ice crushing against a vertical pier of `width` d, in ice of `thickness` h. F = p d h, in SI."""

import math

import numpy as np

from ...records.base.errors import IcetankError, suggest
from .formula import OPENFAST, SR186, Estimate, Range, degrees, published, within

PIERS = ("cylinder", "flat", "wedge")
_SIZE_EFFECT = "its pressure falls with size, so a model's result does not scale to the full size's"


def _aspect(low: float, high: float) -> Range:
    return Range("d/h", lambda case: case["width"] / case["thickness"], low, high)


def _crushing(pressure: float, width: float, thickness: float, *notes: str) -> Estimate:
    return Estimate(pressure * width * thickness, details={"pressure": pressure}, notes=notes)


def _of_shape(shape: str, factors: dict[str, float]) -> float:
    if shape not in factors:
        raise IcetankError(f'It has no factor for the shape "{shape}". {suggest(shape, factors)}')
    return factors[shape]


def _shape_factor(shape: str, nose_angle: float | None = None) -> float:
    wedge = {"wedge": 0.85 * math.sqrt(math.sin(nose_angle / 2))} if nose_angle else {}
    return _of_shape(shape, {"flat": 1.0, "cylinder": 0.9} | wedge)


@published(
    "Korzhavin",
    f"Korzhavin, in {SR186}",
    "none",
    within("width", 3, 9, "m"),
    within("speed", 0.5, 2, "m/s"),
    degrees("nose_angle", 60, 120),
    full_scale=True,
)
def korzhavin(
    *,
    width: float,
    thickness: float,
    compressive_strength: float,
    speed: float,
    shape: str = "cylinder",
    nose_angle: float | None = None,
    floe_width: float | None = None,
    contact: float | None = None,
    slow_strength: bool = False,
) -> Estimate:
    """p = I m k σc, with I = (floe width/d)^⅓ up to a floe of 15 d, and k from his table.

    With `slow_strength`, σc does not yet reflect the strain rate, and is divided by (v/1 m/s)^⅓.
    """
    if shape == "wedge" and not nose_angle:
        raise IcetankError("A wedge needs its nose angle.")
    if (floe_width or math.inf) < width:
        raise IcetankError("The floe is narrower than the pier, so it cannot load all of it.")
    if slow_strength and not speed:
        raise IcetankError("The speed factor has no value at rest. Give the ice's speed.")
    indentation = min((floe_width or math.inf) / width, 15) ** (1 / 3)
    if contact is None:
        rows = [np.interp(speed, (0.5, 1, 2), k) for k in ((0.7, 0.6, 0.5), (0.6, 0.55, 0.4))]
        contact = float(np.interp(width, (4, 6), rows))
    strength = compressive_strength / (speed ** (1 / 3) if slow_strength else 1)
    pressure = indentation * _shape_factor(shape, nose_angle) * contact * strength
    return _crushing(pressure, width, thickness, f"I is {indentation:.2f} and k is {contact:.2f}")


@published("Afanasev", f"Afanasev, in {SR186}", "none", _aspect(0.1, 6))
def afanasev_pier(
    *, width: float, thickness: float, compressive_strength: float, shape: str = "cylinder"
) -> Estimate:
    """p = m k σc, with k = √(1 + 5 h/d); below d/h = 1, k is linear from 2.5 to 4 at 0.1."""
    aspect = width / thickness
    k = math.sqrt(1 + 5 / aspect) if aspect > 1 else 2.5 + 1.5 * (1 - aspect) / 0.9
    return _crushing(_shape_factor(shape) * k * compressive_strength, width, thickness)


@published("Tryde", f"Tryde, in {SR186}", "printed", _aspect(0.1, math.inf))
def tryde(*, width: float, thickness: float, compressive_strength: float) -> Estimate:
    """p = 0.8 σc (1 + 2.1/(0.4 + d/h))."""
    pressure = 0.8 * compressive_strength * (1 + 2.1 / (0.4 + width / thickness))
    return _crushing(pressure, width, thickness)


@published(
    "Michel-Toussaint",
    f"Michel and Toussaint, in {SR186}",
    "printed",
    Range("the strain rate v/4d", lambda c: c["speed"] / (4 * c["width"]), 1e-8, math.inf, "/s"),
    full_scale=True,
)
def michel_toussaint(
    *,
    width: float,
    thickness: float,
    compressive_strength: float,
    speed: float,
    shape: str = "cylinder",
    contact: float | None = None,
    brittle_strength: float | None = None,
) -> Estimate:
    """p = 2.97 m k σc (ε/ε0)^n, with ε = v/4d, and σc the strength at ε0 = 5e-4/s.

    Ductile: n 0.32, k 0.6. From ε0: n −0.126, k 0.25. Brittle, above 0.01/s: p = 3 m k σb, k 0.3.
    """
    rate = speed / (4 * width) / 5e-4
    if rate <= 1 + 1e-9:
        regime, k, stress = "ductile", 0.6, 2.97 * compressive_strength * rate**0.32
    elif rate <= 20:
        regime, k, stress = "transition", 0.25, 2.97 * compressive_strength * rate**-0.126
    else:
        regime, k, stress = "brittle", 0.3, 3 * (brittle_strength or 0)
        if brittle_strength is None:
            regime += ", with the strength at which the transition ends"
            stress = 3 * compressive_strength * 20**-0.126
    pressure = _shape_factor(shape) * (contact or k) * stress
    return _crushing(pressure, width, thickness, f"the failure is {regime}")


@published(
    "Schwarz",
    f"Schwarz and Hirayama, in {SR186}",
    "none",
    _aspect(0, 12),
    within("width", 0.0025, 0.12, "m"),
    within("speed", 0.0005, 0.03, "m/s"),
)
def schwarz(
    *,
    width: float,
    thickness: float,
    compressive_strength: float,
    speed: float | None = None,
    entering: bool = False,
) -> Estimate:
    """p = 3.57 d^−0.5 h^0.1 σc, in cm; for a square pile `entering` an edge, 3.85 d^−0.32."""
    constant, exponent = (3.85, -0.32) if entering else (3.57, -0.5)
    factor = constant * (100 * width) ** exponent * (100 * thickness) ** 0.1
    return _crushing(factor * compressive_strength, width, thickness, _SIZE_EFFECT)


@published(
    "Saeki",
    f"Saeki and Ozaki, in {SR186}",
    "none",
    within("width", 0.03, 0.8, "m"),
    within("speed", 0.001, math.inf, "m/s"),
)
def saeki(
    *,
    width: float,
    thickness: float,
    compressive_strength: float,
    speed: float | None = None,
    shape: str = "cylinder",
) -> Estimate:
    """F = C √d h σc, in cm: C is 5.0 for a round pile, 6.8 for a square one and 4.5 for a wedge."""
    constant = _of_shape(shape, {"cylinder": 5.0, "flat": 6.8, "wedge": 4.5})
    return _crushing(
        constant / math.sqrt(100 * width) * compressive_strength, width, thickness, _SIZE_EFFECT
    )


@published(
    "ISO crushing",
    f"ISO 19906:2010, as coded in {OPENFAST}",
    "printed",
    _aspect(2, math.inf),
    full_scale=True,
)
def iso_crushing(*, width: float, thickness: float, reference_strength: float = 2.8e6) -> Estimate:
    """p = CR (h/1 m)^n (d/h)^−0.16, with n = −0.5 + h/5 up to 1 m and −0.3 above."""
    exponent = min(-0.5 + thickness / 5, -0.3)
    pressure = reference_strength * thickness**exponent * (width / thickness) ** -0.16
    note = (
        f"a design value for CR = {reference_strength / 1e6:.3g} MPa, whatever the ice's strength"
    )
    return _crushing(pressure, width, thickness, note)

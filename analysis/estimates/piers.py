"""The load of level ice that crushes against a vertical pier.

Each formula gives the force F = p d h [N], and the effective pressure p [Pa] as the detail
"pressure". `formula.py` says what SR186 is. Its appendix to section 3.3.3 has a numbered sheet for
each formula.
"""

import math

import numpy as np

from ...records.base.errors import IcetankError, suggest
from .formula import OPENFAST, SR186, Estimate, Range, degrees, published, within

PIERS = ("cylinder", "flat", "wedge")
_SIZE_EFFECT = "the pressure falls with size, so the model's result cannot be scaled to full scale"


def _aspect_range(low: float, high: float) -> Range:
    return Range("d/h", lambda case: case["width"] / case["thickness"], low, high)


def _crushing(pressure: float, width: float, thickness: float, *notes: str) -> Estimate:
    return Estimate(pressure * width * thickness, details={"pressure": pressure}, notes=notes)


def _of_shape(shape: str, factors: dict[str, float]) -> float:
    if shape not in factors:
        raise IcetankError(
            f'The formula has no factor for the shape "{shape}". {suggest(shape, factors)}'
        )
    return factors[shape]


def _shape_factor(shape: str, nose_angle: float | None = None) -> float:
    """Korzhavin's shape factor m [-]; see `korzhavin`."""
    wedge = {"wedge": 0.85 * math.sqrt(math.sin(nose_angle / 2))} if nose_angle else {}
    return _of_shape(shape, {"flat": 1.0, "cylinder": 0.9} | wedge)


@published(
    "Korzhavin",
    f"Korzhavin (1962), in {SR186}",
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
    """Crushing load [N] on a bridge pier in river ice.

        F = I m k σc d h
        I = (B/d)^(1/3), with B at most 15 d
        m = 1 for the `shape` "flat", 0.9 for "cylinder", and 0.85 √(sin(θ/2)) for "wedge"

    d `width` [m], h `thickness` [m], σc `compressive_strength` [Pa], v `speed` [m/s],
    θ `nose_angle` [rad], B `floe_width` [m]. By default B is 15 d. The contact factor
    k `contact` [-] is by default interpolated in this table, and held constant beyond it:

                    v = 0.5   1      2 m/s
        d = 3 to 4 m    0.70  0.60   0.50
        d = 6 to 9 m    0.60  0.55   0.40

    Set `slow_strength` if σc does not yet allow for the strain rate. It is then divided by
    (v/v0)^(1/3).

    Source: Korzhavin (1962), as quoted in SR186 (1983), section 3.3.2, equation 2, and appendix
    sheet 8. The original was not opened. The report does not state v0, and 1 m/s is assumed. Its
    table gives d in centimetres, which is read here as metres.
    """
    if shape == "wedge" and not nose_angle:
        raise IcetankError("A wedge needs its nose angle.")
    if (floe_width or math.inf) < width:
        raise IcetankError("The floe is narrower than the pier, so it cannot load the whole width.")
    if slow_strength and not speed:
        raise IcetankError("The speed factor is not defined at zero speed. Give the ice speed.")
    indentation = min((floe_width or math.inf) / width, 15) ** (1 / 3)
    if contact is None:
        rows = [np.interp(speed, (0.5, 1, 2), k) for k in ((0.7, 0.6, 0.5), (0.6, 0.55, 0.4))]
        contact = float(np.interp(width, (4, 6), rows))
    strength = compressive_strength / (speed ** (1 / 3) if slow_strength else 1)
    pressure = indentation * _shape_factor(shape, nose_angle) * contact * strength
    note = (
        f"the indentation factor I is {indentation:.2f} and the contact factor k is {contact:.2f}"
    )
    return _crushing(pressure, width, thickness, note)


@published("Afanasev", f"Afanasev, in {SR186}", "none", _aspect_range(0.1, 6))
def afanasev_pier(
    *, width: float, thickness: float, compressive_strength: float, shape: str = "cylinder"
) -> Estimate:
    """Crushing load [N] on a vertical pier, with a factor for the aspect ratio d/h.

        F = m k σc d h
        k = √(1 + 5 h/d)    for d/h > 1
        k is linear from 4 at d/h = 0.1 to 2.5 at d/h = 1

    d `width` [m], h `thickness` [m], σc `compressive_strength` [Pa]. m is 1 for the `shape` "flat",
    and 0.9 for "cylinder".

    Source: Afanasev, as quoted in SR186 (1983), appendix sheet 2. The original was not opened.
    """
    aspect = width / thickness
    k = math.sqrt(1 + 5 / aspect) if aspect > 1 else 2.5 + 1.5 * (1 - aspect) / 0.9
    return _crushing(_shape_factor(shape) * k * compressive_strength, width, thickness)


@published("Tryde", f"Tryde (1977), in {SR186}", "printed", _aspect_range(0.1, math.inf))
def tryde(*, width: float, thickness: float, compressive_strength: float) -> Estimate:
    """Crushing load [N] on a narrow vertical pier.

        F = 0.8 σc (1 + 2.1/(0.4 + d/h)) d h

    d `width` [m], h `thickness` [m], σc `compressive_strength` [Pa].

    Source: Tryde (1977), as quoted in SR186 (1983), section 3.3.2, equation 11. The original was
    not opened.
    """
    pressure = 0.8 * compressive_strength * (1 + 2.1 / (0.4 + width / thickness))
    return _crushing(pressure, width, thickness)


@published(
    "Michel-Toussaint",
    f"Michel and Toussaint (1977), in {SR186}",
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
    """Load [N] on a vertical pier in continuous crushing, at the strain rate ε = v/(4 d).

        F = p d h
        p = 2.97 m k σc (ε/ε0)^0.32      ductile,     ε ≤ ε0 = 5e-4/s,   k = 0.6
        p = 2.97 m k σc (ε/ε0)^−0.126    transition,  ε0 < ε ≤ 0.01/s,   k = 0.25
        p = 3 m k σb                     brittle,     ε > 0.01/s,        k = 0.3

    d `width` [m], h `thickness` [m], σc `compressive_strength` [Pa], v `speed` [m/s],
    σb `brittle_strength` [Pa]. σc is the strength at ε0. A given `contact` [-] replaces k. m is 1
    for the `shape` "flat", and 0.9 for "cylinder".

    Source: Michel and Toussaint (1977), as quoted in SR186 (1983), section 3.3.2, equations 12 to
    16. The original was not opened. Two choices are icetank's own: m for a cylinder is Korzhavin's,
    and the default σb is the strength at the end of the transition, σc 20^−0.126.
    """
    rate = speed / (4 * width) / 5e-4
    if rate <= 1 + 1e-9:
        regime, k, stress = "ductile", 0.6, 2.97 * compressive_strength * rate**0.32
    elif rate <= 20:
        regime, k, stress = (
            "between ductile and brittle",
            0.25,
            2.97 * compressive_strength * rate**-0.126,
        )
    else:
        regime, k, stress = "brittle", 0.3, 3 * (brittle_strength or 0)
        if brittle_strength is None:
            regime += ", and the strength at the end of the transition range is used"
            stress = 3 * compressive_strength * 20**-0.126
    pressure = _shape_factor(shape) * (contact or k) * stress
    return _crushing(pressure, width, thickness, f"the failure is {regime}")


@published(
    "Schwarz",
    f"Schwarz and Hirayama (1975), in {SR186}",
    "none",
    _aspect_range(0, 12),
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
    """Crushing load [N] on a vertical pile, from laboratory tests of small piles.

        F = 3.57 d^−0.5 h^0.1 σc d h     in continuous penetration
        F = 3.85 d^−0.32 h^0.1 σc d h    for a square pile that is `entering` the ice edge

    In the two power factors, d and h are in centimetres. d `width` [m], h `thickness` [m],
    σc `compressive_strength` [Pa]. The `speed` [m/s] is only compared with the range of the tests.

    Source: Schwarz and Hirayama (1975), as quoted in SR186 (1983), appendix sheet 1. The original
    was not opened.
    """
    constant, exponent = (3.85, -0.32) if entering else (3.57, -0.5)
    factor = constant * (100 * width) ** exponent * (100 * thickness) ** 0.1
    return _crushing(factor * compressive_strength, width, thickness, _SIZE_EFFECT)


@published(
    "Saeki",
    f"Saeki and Ozaki (1977), in {SR186}",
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
    """Crushing load [N] on a vertical pile, from tests in sea ice.

        F = C √d h σc
        C = 5.0 for the `shape` "cylinder", 6.8 for "flat" and 4.5 for "wedge"

    In this equation lengths are in centimetres, and C is in cm^0.5. d `width` [m],
    h `thickness` [m], σc `compressive_strength` [Pa]. The `speed` [m/s] is only compared with the
    range of the tests.

    Source: Saeki and Ozaki (1977), as quoted in SR186 (1983), appendix sheet 3. The original was
    not opened. The report gives d in metres, but only centimetres agree with `schwarz`. The scanned
    text has lost the labels of C, so the shapes are inferred from their order.
    """
    constant = _of_shape(shape, {"cylinder": 5.0, "flat": 6.8, "wedge": 4.5})
    return _crushing(
        constant / math.sqrt(100 * width) * compressive_strength, width, thickness, _SIZE_EFFECT
    )


@published(
    "ISO crushing",
    f"ISO 19906:2010, as coded in {OPENFAST}",
    "printed",
    _aspect_range(2, math.inf),
    full_scale=True,
)
def iso_crushing(*, width: float, thickness: float, reference_strength: float = 2.8e6) -> Estimate:
    """Global crushing load [N] on a vertical structure. It is a design value.

        F = CR (h/1 m)^n (d/h)^−0.16 d h
        n = −0.5 + h/5 for h < 1 m, and otherwise −0.3

    d `width` [m], h `thickness` [m], CR `reference_strength` [Pa]. The default is the value that is
    commonly quoted for Arctic ice.

    Source: ISO 19906:2010, as coded in OpenFAST's IceFloe module (crushingISO.F90). The standard
    was not opened, and no conformity with it is claimed.
    """
    exponent = min(-0.5 + thickness / 5, -0.3)
    pressure = reference_strength * thickness**exponent * (width / thickness) ** -0.16
    note = (
        f"this is a design value for CR = {reference_strength / 1e6:.3g} MPa, and does not depend "
        "on the given ice strength"
    )
    return _crushing(pressure, width, thickness, note)

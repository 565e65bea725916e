"""Resistance and power in a brash-ice channel, after the Finnish-Swedish ice class rules."""

import math

from ...records.base.quantities import KNOT, name_key
from .formula import SECOND_HAND, Estimate, Range, degrees, published, within
from .level_ice import flare_angle
from .regressions import chosen
from .thrust import by_shafts

# For each class, the brash thickness in mid-channel HM [m] and the minimum power [W].
ICE_CLASSES = {"ia_super": (1.0, 2.8e6), "ia": (1.0, 1e6), "ib": (0.8, 1e6), "ic": (0.6, 1e6)}
CHANNEL_SPEED = 5 * KNOT
NO_APPROVAL = "this is an estimate after the Finnish-Swedish rules, and gives no class approval"
# Ke by the number of shafts, for controllable pitch or electric drive, and for fixed pitch.
_CONTROLLABLE, _FIXED = {1: 2.03, 2: 1.44, 3: 1.18}, {1: 2.26, 2: 1.60, 3: 1.31}


@published(
    "Brash channel at 5 kn",
    f"Finnish-Swedish ice class rules (2017), {SECOND_HAND}",
    "recomputed",
    within("length", 65, 250, "m"),
    within("beam", 11, 40, "m"),
    within("draught", 4, 15, "m"),
    degrees("waterline_angle", 15, 55),
    degrees("stem_angle", 25, 90),
    degrees("buttock_angle", 10, 90),
    Range("Lbow/L", lambda c: c["bow_length"] / c["length"], 0.15, 0.4),
    Range("Lpar/L", lambda c: c["parallel_length"] / c["length"], 0.25, 0.75),
    Range("Awf/(L B)", lambda c: c["bow_area"] / (c["length"] * c["beam"]), 0.09, 0.27),
    Range("D/T", lambda c: c["diameter"] and c["diameter"] / c["draught"], 0.45, 0.75),
    full_scale=True,
)
def brash_channel(
    *,
    ice_class: str,
    length: float,
    beam: float,
    draught: float,
    bow_length: float,
    parallel_length: float,
    bow_area: float,
    stem_angle: float,
    buttock_angle: float,
    waterline_angle: float,
    diameter: float | None = None,
    shafts: float = 1,
    fixed_pitch: bool = False,
    bulb: bool = False,
) -> Estimate:
    """Resistance RCH [N] in a brash-ice channel at 5 kn, and the engine power that it needs.

        RCH = C1 + C2 + 845 Cμ (HF + HM)² (B + Cψ HF) + 42 Lpar HF² + 825 X Awf/L
        HF  = 0.26 + √(HM B)
        X   = (L T/B²)³, limited to 5 ≤ X ≤ 20
        ψ   = atan(tan φ2/sin α)
        Cμ  = 0.15 cos φ2 + sin ψ sin α, at least 0.45
        Cψ  = 0.047 ψ − 2.115 with ψ in degrees, at least 0
        P   = Ke (RCH/1000)^1.5/D, in kW

    C1 and C2 stand for the consolidated layer. They are zero except in class IA Super, where, with
    φ1 in degrees:

        C1 = 23 B Lpar/(2 T/B + 1) + (1 + 0.021 φ1)(45.8 B + 14.7 Lbow + 29 B Lbow)
        C2 = (1 + 0.063 φ1)(1530 + 170 B) + 400 (1 + 1.2 T/B) B²/√L

    L `length` [m], B `beam` [m], T `draught` [m], Lbow `bow_length` [m],
    Lpar `parallel_length` [m], Awf `bow_area` [m²], φ1 `stem_angle` [rad],
    φ2 `buttock_angle` [rad], α `waterline_angle` [rad], D `diameter` [m]. φ2 and α are taken at
    B/4, and φ1 is 90° with a `bulb`. The `ice_class` sets HM: 1.0 m for IA Super and IA, 0.8 m for
    IB and 0.6 m for IC. For one, two or three `shafts`, Ke is 2.03, 1.44 or 1.18, or with
    `fixed_pitch` 2.26, 1.60 or 1.31.

    If D is given, the detail "power" [W] is P, but at least 1000 kW, or 2800 kW for IA Super.

    Source: the Finnish-Swedish ice class rules (2017), from secondary sources. The rules were not
    opened, so this is an estimate and gives no class approval.
    """
    middle, minimum_power = chosen(ice_class, ICE_CLASSES)
    side = 0.26 + math.sqrt(middle * beam)
    psi = flare_angle(stem_angle=buttock_angle, waterline_angle=waterline_angle)
    c_mu = max(0.45, 0.15 * math.cos(buttock_angle) + math.sin(psi) * math.sin(waterline_angle))
    c_psi = max(0.0, 0.047 * math.degrees(psi) - 2.115)
    parts = {
        "bow": 845 * c_mu * (side + middle) ** 2 * (beam + c_psi * side),
        "sides": 42 * parallel_length * side**2,
        "speed": 825 * min(max((length * draught / beam**2) ** 3, 5), 20) * bow_area / length,
    }
    if name_key(ice_class) == "ia_super":
        phi = 90 if bulb else math.degrees(stem_angle)
        parts["consolidated"] = (
            23 * beam * parallel_length / (2 * draught / beam + 1)
            + (1 + 0.021 * phi) * (45.8 * beam + 14.7 * bow_length + 29 * beam * bow_length)
            + (1 + 0.063 * phi) * (1530 + 170 * beam)
            + 400 * (1 + 1.2 * draught / beam) * beam**2 / math.sqrt(length)
        )
    force, details, notes = sum(parts.values()), {}, [NO_APPROVAL]
    if diameter:
        ke = by_shafts(shafts, _FIXED if fixed_pitch else _CONTROLLABLE)
        power = 1e3 * ke * (force / 1e3) ** 1.5 / diameter
        details["power"] = max(power, minimum_power)
        if power < minimum_power:
            notes.append(
                f"the power is the minimum for the class; the formula gives {power / 1e3:.0f} kW"
            )
    return Estimate(force, parts, details, notes=tuple(notes))

"""How the ship's resistance was found, as JSON keys and as tables."""

from typing import TYPE_CHECKING, Any

from .output import print_table

if TYPE_CHECKING:
    from ...analysis.resistance.ship import ShipResistance
    from ...reports.common.numbers import Units

_FACTORS = ("thickness", "strength", "density", "friction")


def route_keys(ship: "ShipResistance | None", thickness: float | None) -> dict[str, Any]:
    """Return the JSON keys of the route, with the points corrected to this `thickness` [m]."""
    corrected = ship.corrected(thickness).to_dict("records") if ship and thickness else []
    return {
        "route": ship and ship.route,
        "route_reason": ship and ship.reason,
        "assumptions": [vars(assumption) for assumption in ship.assumptions] if ship else [],
        "corrected_points": corrected,
        "left_out_sheets": ship.left_out_sheets.to_dict("records") if ship else [],
    }


def print_route(ship: "ShipResistance", thickness: float, units: "Units") -> None:
    from ...reports.common.numbers import fixed, significant
    from ...reports.text.resistance import ORIGINS, assumption_value, repeatability_sentence

    print(f"Corrected to {thickness:.3g} m of {ship.flexural_strength / 1e3:.0f} kPa ice")
    print_table(
        [
            *("point", "sheet", f"V [{units.speed_name}]", "h [m]", "σ [kPa]", "measured [kN]"),
            *(f"× {name}" for name in _FACTORS),
            *("corrected [kN]", "faired [kN]"),
        ],
        (
            [
                f"{p['label']} (under power)" if p["propelled"] else p["label"],
                p["sheet"],
                fixed(p["speed"] / units.speed, 2),
                fixed(p["thickness"], 3),
                fixed(p["flexural_strength"] / 1e3, 0),
                significant(p["measured"] / 1e3, 4),
                *(fixed(p[f"{name}_factor"], 3) for name in _FACTORS),
                *(significant(p[name] / 1e3, 4) for name in ("corrected", "faired")),
            ]
            for p in ship.corrected(thickness).to_dict("records")
        ),
        left=(0, 1),
    )
    print()
    print_table(
        ["quantity", "value ± 95 %", "origin"],
        ([a.title, assumption_value(a), ORIGINS[a.origin]] for a in ship.assumptions),
        left=(0, 2),
    )
    print(repeatability_sentence(ship), end="\n\n")

"""How the ship's resistance was found, in sentences, for the terminal and the report."""

import math

from ...analysis.resistance.assumptions import Assumption
from ...analysis.resistance.ship import ShipResistance
from ..common.numbers import fixed

ORIGINS = {
    "assumed": "assumed",
    "stated": "stated by the tank",
    "measured": "measured",
    "fitted": "fitted, and combined with the typical value",
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def route_sentence(ship: ShipResistance) -> str:
    route = "the direct route" if ship.route == "direct" else f"the regression {ship.law.name}"
    points = counted(len(ship.points), "point")
    sheets = counted(ship.law.evidence.sheet_count, "sheet")
    return f"The result is calculated by {route}, from {points} in {sheets}. {ship.reason}"


def assumption_value(assumption: Assumption) -> str:
    if assumption.name == "sheet_repeatability":
        return f"{100 * assumption.value:.3g} %"
    if not assumption.u95 > 0:
        return fixed(assumption.value, 2)
    return f"{fixed(assumption.value, 2)} ± {fixed(assumption.u95, 2)}"


def assumed_sentence(ship: ShipResistance) -> str:
    assumed = [
        f"{a.title.lower()} {assumption_value(a)}"
        for a in ship.assumptions
        if a.origin == "assumed"
    ]
    if not assumed:
        return ""
    return f"These values are assumed, and the interval allows for them: {'; '.join(assumed)}."


def repeatability_sentence(ship: ShipResistance) -> str:
    fit = ship.law.fit
    if math.isnan(fit.observed):
        return (
            "There are too few sheets to measure the variation between sheets, so the "
            "sheet-to-sheet repeatability is used for it."
        )
    return (
        f"After correction, these sheets differ by {100 * fit.observed:.1f} % (one standard "
        "deviation). Pooled with the sheet-to-sheet repeatability, this gives "
        f"{100 * fit.between_sheets:.1f} %."
    )


def left_out_sentence(ship: ShipResistance) -> str:
    if (table := ship.left_out_sheets).empty:
        return ""
    return (
        f"When each sheet is predicted from the others, {table['inside'].sum()} of "
        f"{len(table)} points lie inside their 95 % prediction intervals."
    )

"""A structure's result in a sentence."""

import math

from ...analysis.campaign.pipeline import Reduction
from ..common.numbers import significant


def load_sentences(reduction: Reduction) -> str:
    study, lines = reduction.structures, []
    for name in study.cases:
        if (row := study.governing(name)) is None:
            lines.append(f"{name}: no run gives a load at full size.")
            continue
        ice = f" in {row['full_thickness']:.2g} m of ice" * math.isfinite(row["full_thickness"])
        firsts = [w["full_first_peak"] for w in study.windows(name) if w["full_first_peak"] > 0]
        lines.append(
            f"{name}: the expected largest load at full size is "
            f"{significant(row['full_expected_largest'] / 1e3, 3)} kN{ice}"
            + (
                f", and the highest first break {significant(max(firsts) / 1e3, 3)} kN"
                if firsts
                else ""
            )
            + f"{' (simulated data)' * reduction.simulated}."
        )
    return "\n".join(lines)

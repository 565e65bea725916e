"""The main result of a structure test, and its sentence."""

import math
from dataclasses import dataclass
from typing import Any

from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.structure_study import StructureStudy
from ..common.numbers import significant


@dataclass(frozen=True, eq=False)
class GoverningLoad:
    """`row` is the test condition with the highest expected load at full scale, if there is one.

    `first_break` [N] is the highest load at a first break, and `larger_peak` [N] is the highest
    later peak if it exceeds the expected load. Both are at full scale, and None if there is none.
    """

    name: str
    row: dict[str, Any] | None
    first_break: float | None = None
    larger_peak: float | None = None

    @classmethod
    def of(cls, study: StructureStudy, name: str) -> "GoverningLoad":
        if (row := study.governing(name)) is None:
            return cls(name, None)
        used = [r for r in study.rows if r["structure"] == name and r["used"]]
        firsts = [r["full_first_peak"] for r in used if r["full_first_peak"] > 0]
        expected = row["full_expected_largest"]
        larger = [r["full_largest"] for r in used if r["full_largest"] > expected]
        return cls(name, row, max(firsts, default=None), max(larger, default=None))

    @property
    def first_break_is_larger(self) -> bool:
        return bool(self.row and (self.first_break or 0) > self.row["full_expected_largest"])


def load_sentences(reduction: Reduction) -> list[str]:
    """One sentence for each structure."""
    study = reduction.structures
    return [_sentence(GoverningLoad.of(study, name), reduction.simulated) for name in study.cases]


def _sentence(load: GoverningLoad, simulated: bool) -> str:
    if (row := load.row) is None:
        return f"{load.name}: no run gives a load at full scale."
    expected = significant(row["full_expected_largest"] / 1e3, 3)
    text = f"{load.name}: the expected largest load at full scale is {expected} kN"
    if math.isfinite(row["full_thickness"]):
        text += f" in {row['full_thickness']:.2g} m of ice"
    if load.first_break:
        text += f", and the highest first break {significant(load.first_break / 1e3, 3)} kN"
    return f"{text} (simulated data)." if simulated else f"{text}."

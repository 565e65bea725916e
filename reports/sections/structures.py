"""What the report of a campaign of structure tests is given to show."""

from typing import Any

import numpy as np

from ...analysis.campaign.measured_vs_formulas import beside
from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.structure_study import StructureStudy
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..figures.structures import distribution_figure, envelope_figure, speed_figure
from .estimates import estimate_table
from .resistance import Image

_ON_A_PAGE = 8


def structure_sections(
    reduction: Reduction, image: Image, warnings: list[Notice]
) -> dict[str, Any] | None:
    structures = reduction.campaign.settings.structure
    if not structures:
        return None
    study = reduction.structures
    windows = {s.name: rows for s in structures if (rows := study.windows(s.name))}
    pressed = any(row["mean_peak_pressure"] > 0 for rows in windows.values() for row in rows)
    return {
        "each": [_section(study, name, image, warnings) for name in study.cases],
        "speed_figure": image(speed_figure(windows)) if pressed else None,
        "ringing": sorted(
            f for run in reduction.runs if run.structure and (f := run.structure.natural_frequency)
        ),
    }


def _section(
    study: StructureStudy, name: str, image: Image, warnings: list[Notice]
) -> dict[str, Any]:
    cases, windows = study.cases[name], study.windows(name)
    assert cases.structure is not None
    stretch = {id(row): part for row, part in zip(study.rows, study.stretches, strict=True)}
    parts = [(row, stretch[id(row)]) for window in windows for row in study.modes(window)]
    fitted = [(row, part) for row, part in parts if part.rayleigh]
    sideways = [(row, stretch[id(row)]) for row in windows if len(stretch[id(row)].vectors)]
    groups = ("bending" if cases.structure.sloping else "crushing", "ridge", "adfreeze")
    estimates = None
    try:
        # Each formula is of one way of failing, so other modes are not held against it.
        peaks = [
            r for r, _ in parts if r["mode"] in ("", groups[0]) and np.isfinite(r["top_third"])
        ]
        table = beside(cases, peaks, "top_third")
        estimates = estimate_table(cases, table, groups, "Mean of the top third of peaks", image)
    except IcetankError as error:
        warnings.append(f"The published formulas cannot be given for {name}. {error}")
    return {
        "structure": cases.structure,
        "rows": [row for row in study.rows if row["structure"] == name],
        "governing": study.governing(name),
        "distributions": [
            image(distribution_figure(fitted[first : first + _ON_A_PAGE]))
            for first in range(0, len(fitted), _ON_A_PAGE)
        ],
        "envelope": image(envelope_figure(sideways)) if sideways else None,
        "estimates": estimates,
    }

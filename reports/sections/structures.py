"""The sections of a report on structure tests."""

from functools import partial
from typing import Any

import numpy as np

from ...analysis.campaign.measured_vs_formulas import compare_with_measurements
from ...analysis.campaign.structure_study import StructureStudy
from ...analysis.structures.distributions import REJECTED
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..figures.structures import distribution_figure, envelope_figure, speed_figure
from ..text.structures import GoverningLoad
from .estimates import formula_comparison
from .section import Content, Place, ReportInput, Section

_DISTRIBUTIONS_PER_FIGURE = 8


def structure_sections() -> list[Section]:
    return [
        Section("structure_verdict", "Summary", verdict, Place.SUMMARY, anchor="verdict"),
        Section(
            "structure_particulars", "Particulars", particulars, Place.PARTICULARS, anchor="model"
        ),
        Section("structures", "Loads", loads, anchor="structure"),
        Section("structure_methods", "Methods", methods, Place.METHODS, anchor="method"),
    ]


def verdict(source: ReportInput) -> Content:
    study = source.findings.reduction.structures
    return Content({"loads": [GoverningLoad.of(study, name) for name in study.cases]})


def particulars(source: ReportInput) -> Content:
    study = source.findings.reduction.structures
    windows = {name: rows for name in study.cases if (rows := study.windows(name))}
    has_pressures = any(row["mean_peak_pressure"] > 0 for rows in windows.values() for row in rows)
    return Content({"speed_figure": partial(speed_figure, windows) if has_pressures else None})


def methods(source: ReportInput) -> Content:
    runs = [run.structure for run in source.findings.reduction.runs if run.structure]
    frequencies = sorted(run.natural_frequency for run in runs if run.natural_frequency)
    return Content({"frequencies": frequencies})


def loads(source: ReportInput) -> list[Content]:
    """One section for each structure."""
    study = source.findings.reduction.structures
    return [_loads_on(study, name) for name in study.cases]


def _loads_on(study: StructureStudy, name: str) -> Content:
    cases, windows = study.cases[name], study.windows(name)
    assert cases.structure is not None
    stretch = {id(row): part for row, part in zip(study.rows, study.stretches, strict=True)}
    parts = [(row, stretch[id(row)]) for window in windows for row in study.modes(window)]
    fitted = [(row, part) for row, part in parts if part.rayleigh]
    sideways = [(row, stretch[id(row)]) for row in windows if len(stretch[id(row)].vectors)]
    groups = ("bending" if cases.structure.sloping else "crushing", "ridge", "adfreeze")
    # Each formula describes one failure mode, so peaks of other modes are not compared with it.
    peaks = [r for r, _ in parts if r["mode"] in ("", groups[0]) and np.isfinite(r["top_third"])]
    estimates, warnings = None, []
    try:
        table = compare_with_measurements(cases, peaks, "top_third")
        estimates = formula_comparison(cases, table, groups, "Mean of the highest third of peaks")
    except IcetankError as error:
        text = f"The loads on {name} cannot be compared with the published formulas. {error}"
        warnings.append(Notice("formulas-not-compared", text))
    governing = study.governing(name)
    values = {
        "structure": cases.structure,
        "rows": [_marked(row, governing) for row in study.rows if row["structure"] == name],
        "distribution_figures": [
            partial(distribution_figure, fitted[first : first + _DISTRIBUTIONS_PER_FIGURE])
            for first in range(0, len(fitted), _DISTRIBUTIONS_PER_FIGURE)
        ],
        "envelope_figure": partial(envelope_figure, sideways) if sideways else None,
        "estimates": estimates,
    }
    return Content(values, warnings, title=name)


def _marked(row: dict[str, Any], governing: dict[str, Any] | None) -> dict[str, Any]:
    """The row, with what the tables highlight: the governing load, and the rejected fits."""
    rejected = {f"{n}_rejected": row[f"{n}_p_value"] < REJECTED for n in ("rayleigh", "weibull")}
    return row | rejected | {"governs": row is governing}

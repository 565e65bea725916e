"""The report's appendices: the record of each run, and the origin of every result."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ...analysis.campaign.cache import Cache
from ...analysis.campaign.parallel import parallel_map
from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.reduce_run import ReducedRun
from ..common.fonts import use_fonts
from ..common.style import embedded, house_style
from ..figures.runs import trace_figure
from ..text.runs import run_sentences
from .section import Content, Place, ReportInput, Section, omitted


def appendix_sections() -> list[Section]:
    return [
        Section("runs", "Runs", runs, Place.APPENDIX),
        Section("traceability", "Traceability", traceability, Place.APPENDIX),
    ]


def runs(source: ReportInput) -> Content:
    reduction = source.findings.reduction
    if not reduction.runs:
        return omitted()
    review = reduction.campaign.review
    return Content(
        {
            "descriptions": {run.source.name: run_sentences(run, review) for run in reduction.runs},
            "draw_traces": partial(_traces, reduction, source.progress),
        }
    )


def traceability(source: ReportInput) -> Content:
    manifest = source.manifest
    used: dict[tuple[tuple[str, Any], ...], list[str]] = {}
    for name, run in manifest["runs"].items():
        for calibration in run["calibrations"]:
            used.setdefault(tuple(calibration.items()), []).append(name)
    order = {name: number for number, name in enumerate(manifest["runs"])}
    return Content(
        {
            "bases": {name: _by_run(labels) for name, labels in manifest["results"].items()},
            "calibrations": [dict(line) | {"runs": _spans(n, order)} for line, n in used.items()],
        }
    )


def _traces(reduction: Reduction, progress: Callable[[int, int], None] | None) -> dict[str, str]:
    """The figure of each run as a data URL. Only those that are not in the cache are drawn."""
    cache, images = Cache(reduction.campaign.folder, "traces"), {}
    for run in reduction.runs:
        key, image = cache.get(run.source.name) or (None, "")
        if run.key and key == run.key:
            images[run.source.name] = image
    missing = [run for run in reduction.runs if run.source.name not in images]
    for run, (image, legible) in parallel_map(_drawn, missing):
        if legible:  # otherwise it must be drawn again when the font has been installed
            cache.put(run.source.name, (run.key, image))
        images[run.source.name] = image
        if progress:
            progress(len(images), len(reduction.runs))
    return images


def _drawn(run: ReducedRun) -> tuple[str, bool]:
    """The run's figure, and whether there was a font for all of its text."""
    with house_style():
        legible = not use_fonts(figure := trace_figure(run))
        return embedded(figure, simulated=bool(run.info and run.info.simulated)), legible


def _by_run(labels: list[str]) -> str:
    """The points' labels grouped by run, such as "0001_L1 (1, 2, 3); 0003_L2 (2)"."""
    numbers: dict[str, list[int]] = {}
    for label in labels:
        parts = re.fullmatch(r"(.*?)(?: point)? (\d+)", label)
        numbers.setdefault(parts[1] if parts else label, []).extend(
            [int(parts[2])] if parts else []
        )
    return "; ".join(
        f"{name} ({', '.join(map(str, sorted(found)))})" if found else name
        for name, found in numbers.items()
    )


def _spans(names: list[str], order: dict[str, int]) -> str:
    """The runs as a list in words, in which consecutive runs are given as "first to last"."""
    spans: list[list[str]] = []
    for name in names:
        if spans and order[name] == order[spans[-1][-1]] + 1:
            spans[-1][1:] = [name]
        else:
            spans.append([name])
    return ", ".join(" to ".join(span) for span in spans)

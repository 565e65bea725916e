"""What the report's appendices are given: each run's trace, and where every result comes from."""

import re
from collections.abc import Callable
from typing import Any

from ...analysis.campaign.cache import Cache
from ...analysis.campaign.parallel import parallel_map
from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.reduce_run import ReducedRun
from ..common.style import embedded, house_style
from ..figures.runs import trace_figure


def appendix_sections(
    reduction: Reduction, manifest: dict[str, Any], progress: Callable[[int, int], None] | None
) -> dict[str, Any]:
    images, runs = _traces(reduction, progress), manifest["runs"]
    used: dict[tuple[tuple[str, Any], ...], list[str]] = {}
    for name, run in runs.items():
        for calibration in run["calibrations"]:
            used.setdefault(tuple(calibration.items()), []).append(name)
    order = {name: number for number, name in enumerate(runs)}
    return {
        "traces": [(run, images[run.source.name]) for run in reduction.runs],
        "manifest": manifest,
        "bases": {name: _by_run(labels) for name, labels in manifest["results"].items()},
        "calibrations": [dict(line) | {"runs": _spans(n, order)} for line, n in used.items()],
    }


def _traces(reduction: Reduction, progress: Callable[[int, int], None] | None) -> dict[str, str]:
    cache, images = Cache(reduction.campaign.folder, "traces"), {}
    for run in reduction.runs:
        key, image = cache.get(run.source.name) or (None, "")
        if run.key and key == run.key:
            images[run.source.name] = image
    missing = [run for run in reduction.runs if run.source.name not in images]
    for run, image in parallel_map(_drawn, missing):
        cache.put(run.source.name, (run.key, image))
        images[run.source.name] = image
        if progress:
            progress(len(images), len(reduction.runs))
    return images


def _drawn(run: ReducedRun) -> str:
    with house_style():
        return embedded(trace_figure(run), simulated=bool(run.info and run.info.simulated))


def _by_run(labels: list[str]) -> str:
    """Such as "0001_L1 (1, 2, 3); 0003_L2 (2)"."""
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
    """Runs that follow each other are given by their first and last."""
    spans: list[list[str]] = []
    for name in names:
        if spans and order[name] == order[spans[-1][-1]] + 1:
            spans[-1][1:] = [name]
        else:
            spans.append([name])
    return ", ".join(" to ".join(span) for span in spans)

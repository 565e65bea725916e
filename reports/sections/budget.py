"""The uncertainty budgets of the resistance and of the power, for the page and the workbook."""

import math
from dataclasses import dataclass

from ...analysis.propulsion import prediction
from ...analysis.resistance import ship
from .findings import Findings
from .section import Content, ReportInput

# The page does not list a contribution below this fraction of the resistance.
_SMALLEST_LISTED = 0.0005


@dataclass(frozen=True)
class Contribution:
    """The 95 % uncertainty from one source, as a `fraction` of the result. NaN is not known."""

    source: str
    fraction: float


def resistance_budget(findings: Findings) -> list[Contribution]:
    """Each source at the target, and last the combined uncertainty. Empty with no target."""
    if not (target := findings.target):
        return []
    sources = {f"u95_{key}": title for key, title in ship.SOURCES.items()} | {"u95": "Combined"}
    return [
        Contribution(title, target[key] / target["resistance"]) for key, title in sources.items()
    ]


def power_budget(findings: Findings) -> list[Contribution]:
    """Each source at the requirement, and last the combined uncertainty. Empty with no verdict."""
    performance = findings.performance
    if not (performance and performance.verdict):
        return []
    need, power = performance.verdict.need, f"power{performance.prediction.bound}"
    return [
        *(Contribution(title, need[f"u95_{key}"]) for key, title in prediction.SOURCES.items()),
        Contribution("Combined", need[f"{power}_u95"] / need[power]),
    ]


def budget(source: ReportInput) -> Content:
    findings = source.findings
    resistance = resistance_budget(findings)
    listed = [part for part in resistance[:-1] if not part.fraction < _SMALLEST_LISTED]
    verdict = findings.performance and findings.performance.verdict
    power_known = verdict and not math.isnan(verdict.need["u95_resistance"])
    return Content(
        {
            "resistance": listed + resistance[-1:],
            "power": power_budget(findings) if power_known else [],
        }
    )

"""The sections that frame a ship's report: the summary, the particulars and the methods."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...analysis.propulsion.verdict import Verdict
from ...analysis.resistance.assumptions import Assumption
from ...analysis.resistance.ship import ShipResistance
from ...records.base.errors import IcetankError
from ..figures.power import thickness_figure
from .budget import budget
from .estimates import for_ship
from .findings import Findings
from .section import Content, Drawing, Place, ReportInput, Section


def ship_sections() -> list[Section]:
    """The sections of every ship's report, whichever kinds of test were run."""
    return [
        Section("verdict", "Summary", verdict, Place.SUMMARY),
        Section("particulars", "Particulars", particulars, Place.PARTICULARS, anchor="model"),
        Section("estimates", "Comparison with published formulas", for_ship, Place.ASSESSMENT),
        Section("budget", "Uncertainty budget", budget, Place.ASSESSMENT, per_configuration=True),
        Section("methods", "Methods", methods, Place.METHODS, anchor="method"),
    ]


@dataclass(frozen=True, eq=False)
class Summary:
    """The main result of one direction and variant.

    `tested_ship` is the resistance that the power is based on, unless that is a stated regression.
    `exponent` is its thickness exponent, unless that was fitted. `at_speed` has a row for each
    power, with the ice thickness that the ship breaks at the required speed.
    """

    findings: Findings
    tag: str
    figure: Drawing | None = None
    needs_attention: bool = False
    tested_ship: ShipResistance | None = None
    exponent: Assumption | None = None
    at_speed: list[dict[Any, Any]] | None = None


def verdict(source: ReportInput) -> Content:
    summaries = [_summary(replace(source, findings=each)) for each in source.all_findings]
    with_power = any(findings.performance for findings in source.all_findings)
    return Content({"summaries": summaries, "with_power": with_power})


def _summary(source: ReportInput) -> Summary:
    findings = source.findings
    if (performance := findings.performance) is None:
        return Summary(findings, source.tag)
    ship = None if findings.reduction.study.settings.stated.resistance else findings.ship
    not_fitted = [a for a in ship.assumptions if a.origin != "fitted"] if ship else []
    at_speed, prediction = None, performance.prediction
    if performance.verdict:
        speed = performance.verdict.need["speed"]
        at_speed = prediction.thickness(speed=speed, power=prediction.powers).to_dict("records")
    return Summary(
        findings,
        source.tag,
        figure=partial(thickness_figure, performance),
        needs_attention=bool(performance.verdict and _needs_attention(performance.verdict)),
        tested_ship=ship,
        exponent=next((a for a in not_fitted if a.name == "thickness_exponent"), None),
        at_speed=at_speed,
    )


def _needs_attention(found: Verdict) -> bool:
    """Whether the requirement is not clearly met, or is met only with a reservation."""
    tests_disagree = found.agreement and found.agreement.disagree
    return bool(found.answer != "met" or found.need["outside"] or tests_disagree)


def particulars(source: ReportInput) -> Content:
    """The ship as it is described, without the changes of any variant."""
    ship = source.findings.reduction.campaign.settings.ship
    return Content({"particulars": ship, "scaled": ship.scale != 1})


def methods(source: ReportInput) -> Content:
    water = source.findings.reduction.study.water
    return Content({"water_scaled_separately": not isinstance(water, IcetankError)})

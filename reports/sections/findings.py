"""The main results of a campaign, calculated once for the page, the workbook and the app."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...analysis.campaign.pipeline import Reduction
from ...analysis.core.attempt import attempt
from ...analysis.core.configuration import title_of
from ...analysis.core.points_table import of_condition
from ...analysis.propulsion.performance import PerformanceSummary
from ...analysis.resistance.ship import ShipResistance, outside_warning
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.schema.kinds import kinds_where
from ..common.numbers import Units, with_interval
from ..text.power import verdict_sentences
from ..text.structures import load_sentences


@dataclass(frozen=True, eq=False)
class Findings:
    """The main results of one direction and variant.

    `result_sentences` give the resistance at the target, or the loads on the structures. If the
    points allow no fit, `ship` is None and the sentences say why.
    """

    reduction: Reduction
    ship: ShipResistance | None
    target: dict[str, Any] | None
    performance: PerformanceSummary | None
    result_sentences: list[str]
    warnings: list[Notice]

    @classmethod
    def of_each(cls, reduction: Reduction) -> "list[Findings]":
        """The findings of each direction and variant, with the reduction's own first."""
        others = (c for c in reduction.configurations if c != reduction.configuration)
        return [
            cls.of(each) for each in (reduction, *(reduction.for_configuration(c) for c in others))
        ]

    @classmethod
    def of(cls, reduction: Reduction) -> "Findings":
        campaign, study = reduction.campaign, reduction.study
        wanted, warnings = campaign.settings.target, list(study.warnings)
        ship = target = performance = None
        sentences = ["Set target.speed and target.thickness in campaign.toml to get a main result."]
        try:
            ship = study.ship(warnings)
        except IcetankError as error:
            sentences = [f"The ship's resistance in level ice cannot be given. {error}"]
        if ship and wanted.speed and wanted.thickness:
            table = ship.at(speed=wanted.speed, thickness=wanted.thickness)
            target = {str(key): value for key, value in table.iloc[0].items()}
            sentences = [_sentence(target, Units.of(campaign.settings), reduction.simulated)]
            warnings += outside_warning(target["outside"])
        if campaign.settings.structure:
            sentences = load_sentences(reduction)
            warnings += reduction.structures.warnings
        if reduction.propulsion.tried:
            try:
                performance = reduction.performance
            except IcetankError as error:
                text = f"The ship's power cannot be given. {error}"
                warnings.append(Notice("power-not-predicted", text))
            else:
                warnings += performance.warnings
        warnings += [
            Notice(
                "sheet-check-failed",
                f"Sheet {sheet.name}: {check.name.lower()} is {check.found}, and should be "
                f"{check.wanted}.",
            )
            for sheet in study.sheets
            for check in sheet.checks
            if not check.ok
        ]
        return cls(reduction, ship, target, performance, sentences, warnings)

    @property
    def name(self) -> str:
        """The direction and variant. It is empty if the ship was tested only ahead, unchanged."""
        return title_of(self.reduction.configuration, self.reduction.configurations)

    @property
    def title_suffix(self) -> str:
        """What a heading adds to name the direction and variant, such as ": astern"."""
        return f": {self.reduction.configuration.name}" if self.name else ""

    @property
    def resistance_sentence(self) -> str:
        """The `result_sentences` as one text, with a line for each."""
        return "\n".join(self.result_sentences)

    @property
    def statements(self) -> list[list[str]]:
        """Each main result as a list of sentences. The first names the direction and variant."""
        verdict, found = self.performance and self.performance.verdict, []
        if self.ship or not verdict:
            found += [[sentence] for sentence in self.result_sentences]
        if verdict:
            units = Units.of(self.reduction.campaign.settings)
            found.append(verdict_sentences(verdict, self.reduction.simulated, units))
        prefix = f"{self.name}: " if self.name else ""
        return [[prefix + first, *rest] for first, *rest in found]

    @property
    def headline(self) -> str:
        """The main results as one text, with a line for each."""
        return "\n".join(" ".join(sentences) for sentences in self.statements)

    @property
    def bases(self) -> dict[str, list[str]]:
        """For each result, the labels of the points that it is based on."""
        study, propelled = self.reduction.study, self.reduction.propulsion
        found: dict[str, Any] = {}
        for name in (loads := self.reduction.structures).cases:
            found[f"Loads on {name}"] = [
                f"{w['run']} point {w['point']}" for w in loads.windows(name)
            ]
        if self.ship:
            found["Resistance in level ice"] = self.ship.points["label"]
        if not isinstance(study.separation, IcetankError):
            pairs = study.separation.pairs
            presawn = of_condition(study.usable, "presawn", "tbi")
            found["Components"] = pd.concat([pairs["label"], presawn["label"]])
        if not isinstance(study.water, IcetankError):
            found["Open water"] = study.water.measured["label"]
        if not isinstance(pot := attempt(lambda: propelled.pot), IcetankError):
            found["Propeller curves"] = pot.points["label"]
            found["Hub's tare"] = _hub_labels(propelled.pot_rows)
        if not isinstance(lines := attempt(lambda: propelled.lines), IcetankError):
            for name, in_ice in (("Thrust deduction and wake", False), ("Ice effect factor", True)):
                steps = (line.steps for line in lines.lines if line.in_ice == in_ice)
                found[name] = [label for rows in steps for label in rows["label"]]
        suffix = f" ({self.reduction.configuration.name})" if self.name else ""
        return {name + suffix: sorted(set(labels)) for name, labels in found.items() if len(labels)}


def _hub_labels(rows: pd.DataFrame) -> list[str]:
    """The used points of the dummy hub's runs. A table of means has none."""
    if not {"kind", "used", "run"} <= set(rows.columns):
        return []
    hub = rows.loc[rows["kind"].isin(kinds_where(lambda kind: kind.dummy_hub)) & rows["used"]]
    return [f"{step['run']} point {step['point']}" for step in hub.to_dict("records")]


def _sentence(target: dict[str, Any], units: Units, simulated: bool) -> str:
    resistance = with_interval(target["resistance"] / 1e3, target["u95"] / 1e3)
    return (
        f"Ship resistance at {units.speed_text(target['speed'])} in {target['thickness']:.3g} m of "
        f"level ice: {resistance} kN{' (simulated data)' if simulated else ''}."
    )

"""What a campaign's tests come to, worked out once for the report's forms and for the app."""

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
from ..common.numbers import Units, with_interval
from ..text.power import verdict_sentence
from ..text.structures import load_sentences


@dataclass(frozen=True, eq=False)
class Findings:
    """`ship` is None if the points allow no fit, and `resistance_sentence` then says why."""

    reduction: Reduction
    ship: ShipResistance | None
    target: dict[str, Any] | None
    performance: PerformanceSummary | None
    resistance_sentence: str
    warnings: list[Notice]

    @classmethod
    def of_each(cls, reduction: Reduction) -> "list[Findings]":
        """For each direction and variant, with the reduction's own first."""
        others = (c for c in reduction.configurations if c != reduction.configuration)
        return [
            cls.of(each) for each in (reduction, *(reduction.for_configuration(c) for c in others))
        ]

    @classmethod
    def of(cls, reduction: Reduction) -> "Findings":
        campaign, study = reduction.campaign, reduction.study
        wanted, warnings = campaign.settings.target, list(study.warnings)
        ship = target = performance = None
        sentence = "Set target.speed and target.thickness in campaign.toml for a headline figure."
        try:
            ship = study.ship(warnings)
        except IcetankError as error:
            sentence = f"The ship's resistance in level ice cannot be given. {error}"
        if ship and wanted.speed and wanted.thickness:
            table = ship.at(speed=wanted.speed, thickness=wanted.thickness)
            target = {str(key): value for key, value in table.iloc[0].items()}
            sentence = _sentence(target, Units.of(campaign.settings), reduction.simulated)
            warnings += outside_warning(target["outside"])
        if campaign.settings.structure:
            sentence = load_sentences(reduction)
            warnings += reduction.structures.warnings
        if reduction.propulsion.tried:
            try:
                performance = reduction.performance
            except IcetankError as error:
                warnings.append(f"The ship's power cannot be given. {error}")
            else:
                warnings += performance.warnings
        warnings += [
            f"Sheet {sheet.name}: {check.name.lower()} is {check.found}, and should be "
            f"{check.wanted}."
            for sheet in study.sheets
            for check in sheet.checks
            if not check.ok
        ]
        return cls(reduction, ship, target, performance, sentence, warnings)

    @property
    def name(self) -> str:
        """Of its direction and variant; empty if the campaign tests only the plain ship ahead."""
        return title_of(self.reduction.configuration, self.reduction.configurations)

    @property
    def headline(self) -> str:
        verdict, lines = self.performance and self.performance.verdict, []
        if self.ship or not verdict:
            lines.append(self.resistance_sentence)
        if verdict:
            units = Units.of(self.reduction.campaign.settings)
            lines.append(verdict_sentence(verdict, self.reduction.simulated, units))
        return "\n".join(f"{self.name}: {line}" if self.name else line for line in lines)

    @property
    def bases(self) -> dict[str, list[str]]:
        """For each result, the labels of the points that it rests on."""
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
            partners = of_condition(study.usable, "presawn", "tbi")
            found["Components"] = pd.concat([pairs["label"], partners["label"]])
        if not isinstance(study.water, IcetankError):
            found["Open water"] = study.water.measured["label"]
        if not isinstance(pot := attempt(lambda: propelled.pot), IcetankError):
            found["Propeller curves"] = pot.points["label"]
            hub = propelled.pot_rows.query("kind == 'hub' and used") if self._has_hub else []
            found["Hub's tare"] = [f"{s['run']} point {s['point']}" for s in _records(hub)]
        if not isinstance(lines := attempt(lambda: propelled.lines), IcetankError):
            for name, in_ice in (("Thrust deduction and wake", False), ("Ice effect factor", True)):
                steps = (line.steps for line in lines.lines if line.in_ice == in_ice)
                found[name] = [label for rows in steps for label in rows["label"]]
        suffix = f" ({self.reduction.configuration.name})" if self.name else ""
        return {name + suffix: sorted(set(labels)) for name, labels in found.items() if len(labels)}

    @property
    def _has_hub(self) -> bool:
        return {"kind", "used", "run"} <= set(self.reduction.propulsion.pot_rows.columns)


def _records(rows: Any) -> list[dict[str, Any]]:
    return rows.to_dict("records") if len(rows) else []


def _sentence(target: dict[str, Any], units: Units, simulated: bool) -> str:
    resistance = with_interval(target["resistance"] / 1e3, target["u95"] / 1e3)
    return (
        f"Ship resistance at {units.speed_text(target['speed'])} in {target['thickness']:.3g} m of "
        f"level ice: {resistance} kN{' (simulated data)' if simulated else ''}."
    )

"""The report as a workbook: a summary in words, and then the numbers without rounding."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.campaign.exports import result_tables, result_unit, table_notes
from ..analysis.core.attempt import attempt
from ..analysis.core.configuration import stacked
from ..records.base.errors import IcetankError
from ..records.base.notices import Notice
from ..records.export.tables import Table, TableColumn
from ..records.export.writers import write_tables
from .common.numbers import Units
from .sections.budget import power_budget, resistance_budget
from .sections.findings import Findings
from .text.resistance import route_sentence

_AT_SHIP_SCALE = ("ship_resistance", "ship_power", "h_v", "limits")
_AT_SHIP_SCALE += ("corrected_points", "corrected_power")


def write_workbook(
    each: list[Findings], manifest: dict[str, Any], warnings: list[Notice], path: Path
) -> None:
    reduction = each[0].reduction
    # The report's own warnings already say which results are missing.
    results = attempt(lambda: result_tables(reduction).tables)
    notes = table_notes(reduction)
    frames = stacked({f.reduction.configuration: dict(_further_results(f)) for f in each})
    if not isinstance(pot := attempt(lambda: reduction.propulsion.pot), IcetankError):
        frames["pot"] = pot.points
    further = [
        Table.of_frame(name, frame, result_unit, notes)
        for name, frame in (*frames.items(), *_sources(each[0], manifest))
        if len(frame)
    ]
    units = Units.of(reduction.campaign.settings)
    tables = [
        _in_units(table, units) if table.name in _AT_SHIP_SCALE else table
        for table in (*([] if isinstance(results, IcetankError) else results), *further)
    ]
    write_tables(path, [_summary(each, manifest, warnings), *tables])


def _summary(each: list[Findings], manifest: dict[str, Any], warnings: list[Notice]) -> Table:
    findings = each[0]
    settings, software = findings.reduction.campaign.settings, manifest["software"]
    sentences = [text for f in each for statement in f.statements for text in statement]
    rows = [
        *(("" if number else "Result", text) for number, text in enumerate(sentences)),
        *((f"Route {f.name}".strip(), route_sentence(f.ship)) for f in each if f.ship),
        ("Report", settings.name),
        ("Ship", settings.ship.name),
        ("Client", settings.client),
        ("Tank", settings.tank.name),
        ("Model scale", f"1 : {settings.ship.scale:g}" if settings.ship.scale else ""),
        ("Made with", f"icetank {software['icetank']}, build {software['code'][:16]}"),
        ("Columns", "A name that ends in _u95 is a 95 % uncertainty. Numbers are not rounded."),
        *(("Remark", warning) for warning in warnings),
    ]
    frame = pd.DataFrame([row for row in rows if row[1]], columns=["about", "text"])
    return Table.of_frame("summary", frame, notes=table_notes(findings.reduction))


def _further_results(findings: Findings) -> Iterator[tuple[str, pd.DataFrame]]:
    study = findings.reduction.propulsion
    if performance := findings.performance:
        yield "limits", performance.limits.rename(columns={"bollard_pull": "net_thrust"})
    if not isinstance(found := attempt(lambda: study.propulsion), IcetankError):
        yield "self_propulsion", found.lines.drop(columns="resistance_from")
        yield "ice_effect", found.ice_effect.drop(columns="overload_speed", errors="ignore")
    budgets = {"Resistance": resistance_budget(findings), "Power": power_budget(findings)}
    rows = [
        (result, part.source, 100 * part.fraction)
        for result, parts in budgets.items()
        for part in parts
    ]
    yield "budget", pd.DataFrame(rows, columns=["result", "source", "u95 [%]"])


def _sources(findings: Findings, manifest: dict[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    runs, decisions = manifest["runs"], findings.reduction.campaign.review.decisions
    for name, rows in {
        "decisions": [{"run": d.run, "decision": d.summary, "reason": d.reason} for d in decisions],
        "rests_on": [
            {"result": result, "point": label}
            for result, labels in manifest["results"].items()
            for label in labels
        ],
        "calibrations": [{"run": run} | c for run in runs for c in runs[run]["calibrations"]],
        "files": [
            *({"file": run["file"], "sha256": run["sha256"]} for run in runs.values()),
            *({"file": name, "sha256": digest} for name, digest in manifest["inputs"].items()),
        ],
    }.items():
        yield name, pd.DataFrame(rows)


def _in_units(table: Table, units: Units) -> Table:
    chosen = {"m/s": (units.speed_name, units.speed), "W": (units.power_name, units.power)}
    chosen["N"] = ("kN", 1e3)

    def converted(column: TableColumn) -> TableColumn:
        unit, size = chosen.get(column.unit, (column.unit, 1.0))
        numeric = isinstance(column.values, np.ndarray) and size != 1
        return (
            replace(column, unit=unit, values=np.divide(column.values, size)) if numeric else column
        )

    return replace(table, columns=[converted(column) for column in table.columns])

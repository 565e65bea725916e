"""`reduce`, `report` and `verify`: from a campaign's runs to its results."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import Folder, Json
from ..common.output import finish, print_table, progress_bar, user_errors
from ..common.reducing import reduce_with_progress
from ..common.route_output import route_keys
from .structures import show_loads

if TYPE_CHECKING:
    from ...reports.sections.findings import Findings


def reduce(
    folder: Folder,
    fresh: Annotated[bool, typer.Option("--fresh", help="Take no run from the cache.")] = False,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Reduce every run to its steady points, and write DIR/report/points.csv."""
    with user_errors():
        from ...reports.common.numbers import fixed, with_interval

        reduction = reduce_with_progress(folder, reader, fresh=fresh)
        path = reduction.save_points()
    if reduction.campaign.settings.structure:
        return show_loads(reduction, path, as_json)
    points = reduction.points.to_dict("records")
    steps = reduction.steps.to_dict("records")
    if points and not as_json:
        print_table(
            ["run", "#", "condition", "V [m/s]", "h [mm]", "strength [kPa]", "R ± 95 % [N]", ""],
            (
                [
                    p["run"],
                    str(p["point"]),
                    _condition(p),
                    fixed(p["speed"], 3),
                    fixed(p["thickness"] * 1e3, 1),
                    fixed(p["flexural_strength"] / 1e3, 1),
                    with_interval(p["resistance"], p["resistance_u95"]),
                    f"{p['flags']} {'' if p['used'] else '(left out)'}".strip(),
                ]
                for p in points
            ),
            left=(0, 2, 7),
        )
    if steps and not as_json:
        if points:
            print()
        _print_steps(steps)
    failures = [{"run": run, "error": error} for run, error in reduction.failures.items()]
    failed = f"; {len(failures)} could not be reduced" if failures else ""
    origin = "simulated " if reduction.simulated else ""
    tables = [f"Table: {path}"]
    if steps:
        tables.append(f"Steps with propellers: {path.with_name('steps.csv')}")
    finish(
        as_json,
        {
            "points": points,
            "steps": steps,
            "failures": failures,
            "table": path,
            "simulated": reduction.simulated,
        },
        reduction.warnings,
        f"\nPoints: {len(points) + len(steps)}, from {len(reduction.runs)} {origin}run(s){failed}.",
        *tables,
    )


def _condition(point: dict[Any, Any]) -> str:
    astern = "astern" if point["direction"] == "astern" else ""
    return ", ".join(filter(None, (point["condition"], point["variant"], astern)))


def _print_steps(steps: list[dict[Any, Any]]) -> None:
    from ...reports.common.numbers import fixed, with_uncertainty

    def get(step: dict[Any, Any], name: str) -> float:
        return step.get(name, math.nan)

    print_table(
        [
            "run",
            "#",
            "kind",
            "V [m/s]",
            "h [mm]",
            "n [1/s]",
            "T [N]",
            "duct [N]",
            "Q [N·m]",
            "F ± 95 % [N]",
            "",
        ],
        (
            [
                *(str(p[name]) for name in ("run", "point", "kind")),
                fixed(p["speed"], 3),
                fixed(p["thickness"] * 1e3, 1),
                *(fixed(get(p, name), 2) for name in ("shaft_rate", "thrust", "duct_thrust")),
                fixed(p["torque"], 3),
                with_uncertainty(get(p, "tow_force"), get(p, "tow_force_u95")),
                f"{p['flags']} {'' if p['used'] else '(left out)'}".strip(),
            ]
            for p in steps
        ),
        left=(0, 2, 10),
    )


def report(folder: Folder, as_json: Json = False, *, reader: FileReader) -> None:
    """Reduce the runs, fit them, and write the report in DIR/report/ as HTML, PDF and xlsx."""
    with user_errors():
        from ...reports.report import write_findings
        from ...reports.sections.findings import Findings

        each = Findings.of_each(reduction := reduce_with_progress(folder, reader))
        with progress_bar("Drawing") as update:
            written = write_findings(each, update)
    results = [_findings_keys(findings) for findings in each]
    result = {
        "report": written.path,
        "pdf": written.pdf,
        "workbook": written.workbook,
        "simulated": reduction.simulated,
        **results[0],
        "configurations": results,
    }
    place = f"Report: {written.path}, with {written.pdf.name} and {written.workbook.name} beside it"
    finish(as_json, result, written.warnings, written.headline, place)


def _findings_keys(found: "Findings") -> dict[str, Any]:
    fit, verdict = found.ship and found.ship.fit, found.performance and found.performance.verdict
    return {
        **vars(found.reduction.configuration),
        "coefficients": fit and fit.coefficients,
        "coefficients_u95": fit and fit.u95,
        "target": found.target,
        "power": verdict and verdict.need | {"answer": verdict.answer, "reason": verdict.reason},
        **route_keys(found.ship, found.reduction.study.settings.target.thickness),
    }


def verify(folder: Folder, as_json: Json = False) -> None:
    """Check that the raw files are unchanged and the report is current; if not, exit with 1."""
    with user_errors():
        from ...analysis.campaign.manifest import verify_campaign
        from ...records.trial.folder import is_trial

        with progress_bar("Reading") as update:
            found = verify_campaign(folder, update)
        command = "trial report" if is_trial(folder) else "report"
    finish(
        as_json,
        {
            "raw_unchanged": not found.raw,
            "report_current": not found.report,
            "files": found.files,
            "problems": [*found.raw, *found.report],
        },
        found.warnings,
        "✕ The raw files are not as they should be:"
        if found.raw
        else f"✓ All {found.files} raw files are unchanged.",
        *(f"  {problem}" for problem in found.raw),
        f"✕ The report is not current. Write it with `icetank {command}`:"
        if found.report
        else "✓ The report is current.",
        *(f"  {problem}" for problem in found.report),
    )
    if found.raw or found.report:
        raise typer.Exit(1)

"""What `reduce` prints for a campaign of structure tests."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..common.output import finish, print_table

if TYPE_CHECKING:
    from ...analysis.campaign.pipeline import Reduction


def show_loads(reduction: "Reduction", path: Path, as_json: bool) -> None:
    """Print a row for each window and failure mode. `path` is the saved table of loads."""
    from ...reports.common.numbers import fixed, significant, with_uncertainty

    study = reduction.structures
    if not as_json:
        print_table(
            [
                *("run", "#", "structure", "mode", "V [m/s]", "h [mm]", "first [N]", "peaks"),
                *("mean peak [N]", "largest [N]", "Rayleigh s [N]", "Weibull k", ""),
            ],
            (
                [
                    *(str(row[key]) for key in ("run", "point", "structure")),
                    row["mode"] or "all",
                    fixed(row["speed"], 3),
                    fixed(row["thickness"] * 1e3, 1),
                    significant(row["first_peak"], 3),
                    str(row["count"]),
                    *(significant(row[key], 3) for key in ("mean_peak", "largest")),
                    *(
                        with_uncertainty(row[k], row[f"{k}_u95"])
                        for k in ("rayleigh_scale", "weibull_shape")
                    ),
                    f"{row['flags']} {'' if row['used'] else '(left out)'}".strip(),
                ]
                for row in study.rows
            ),
            left=(0, 2, 3, 12),
        )
    failures = [{"run": run, "error": error} for run, error in reduction.failures.items()]
    failed = f"; {len(failures)} could not be reduced" if failures else ""
    runs = "simulated run(s)" if reduction.simulated else "run(s)"
    finish(
        as_json,
        {
            "loads": study.rows,
            "failures": failures,
            "table": path,
            "simulated": reduction.simulated,
        },
        [*reduction.warnings, *study.warnings],
        f"\nFrom {len(reduction.runs)} {runs}{failed}.",
        f"Table: {path}",
        f"Every peak: {path.with_name('peaks.csv')}",
    )

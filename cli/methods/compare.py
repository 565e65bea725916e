"""`compare`: several campaigns' hulls on one table and plot."""

from pathlib import Path
from typing import Annotated

import typer

from ..common.file_options import FileReader
from ..common.options import Json, Plot, option, quantity
from ..common.output import finish, print_table, user_errors
from ..common.plot_option import draw
from ..common.reducing import reduce_with_progress
from .estimate import Text


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Two or more campaigns.")],
    equal: Annotated[
        str, option("What is made equal: beam, length or displacement.", "WHAT")
    ] = "beam",
    size: Annotated[Text, option("That beam, length or mass. [default: the first ship's]")] = None,
    speed: Annotated[list[str] | None, option("A ship speed. The option may be repeated.")] = None,
    thickness: Annotated[Text, option("The ice thickness, at full scale.")] = None,
    strength: Annotated[Text, option("The flexural strength, at full scale.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Compare hulls in level ice, as ships of equal beam, length or displacement.

    Each model gets its own scale. Speed and ice default to the first campaign's target.
    """
    with user_errors():
        from ...analysis.campaign.hull_series import compare_series
        from ...records.base.errors import IcetankError
        from ...records.base.quantities import KNOT
        from ...reports.common.numbers import fixed, significant, with_interval

        if len({folder.resolve() for folder in folders}) < len(folders):
            raise IcetankError("A campaign is named twice. Name each one once.")
        names = [folder.resolve().name for folder in folders]
        names = names if len(set(names)) == len(names) else [str(folder) for folder in folders]
        reductions = [reduce_with_progress(folder, reader) for folder in folders]
        if any(reduction.campaign.settings.structure for reduction in reductions):
            raise IcetankError(
                "This compares hulls. Structures that share a campaign are compared in its report."
            )
        series = compare_series(
            {name: reduction.study for name, reduction in zip(names, reductions, strict=True)},
            equal=equal,
            size=quantity(size, "kg" if equal == "displacement" else "m", "--size", positive=True),
            speeds=[quantity(v, "m/s", "--speed", positive=True) or 0 for v in speed or ()],
            thickness=quantity(thickness, "m", "--thickness", positive=True),
            flexural_strength=quantity(strength, "Pa", "--strength", positive=True),
        )
        simulated = any(reduction.simulated for reduction in reductions)
        if plot:
            from ...reports.figures.resistance import series_figure

            draw(plot, lambda: series_figure(series), simulated=simulated)
    hulls, points = series.hulls.to_dict("records"), series.table.to_dict("records")
    if not as_json:
        print_table(
            ["hull", "scale", "length [m]", "beam [m]", "displacement [t]"],
            (
                [
                    h["hull"],
                    *(fixed(h[key], 2) for key in ("scale", "length", "beam")),
                    fixed(h["displacement"] / 1e3, 0),
                ]
                for h in hulls
            ),
            left=(0,),
        )
        print()
        print_table(
            [
                "speed [kn]",
                "hull",
                "R ± 95 % [kN]",
                "R/weight",
                f"R/{names[0]}",
                "outside the tests",
            ],
            (
                [
                    significant(p["speed"] / KNOT, 3),
                    p["hull"],
                    with_interval(p["resistance"] / 1e3, p["u95"] / 1e3),
                    significant(p["per_weight"], 3),
                    with_interval(p["ratio"], p["ratio_u95"]) if p["hull"] != names[0] else "1",
                    p["outside"],
                ]
                for p in sorted(points, key=lambda p: p["speed"])
            ),
            left=(1, 5),
        )
    ice = {"thickness": series.thickness, "flexural_strength": series.flexural_strength}
    origin = " (simulated data)" if simulated else ""
    lines = [
        f"\nAt equal {equal}, in {series.thickness:.3g} m of level ice of "
        f"{series.flexural_strength / 1e3:.0f} kPa{origin}."
    ]
    if plot:
        lines.append(f"Figure: {plot}")
    finish(
        as_json,
        {"equal": equal, **ice, "hulls": hulls, "points": points, "simulated": simulated},
        series.warnings,
        *lines,
    )

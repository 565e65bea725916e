"""`resistance`: fits, separation, corrections and the ship, from a campaign or a table of means."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common import model_options as model
from ..common.file_options import FileReader
from ..common.model_options import Source, open_study
from ..common.options import Json, option, quantity
from ..common.output import finish, print_table, user_errors

if TYPE_CHECKING:
    from ...analysis.resistance.regression import ResistanceFit

app = typer.Typer(
    help="Fit, separate, correct and scale resistance.", no_args_is_help=True, rich_markup_mode=None
)


def _described(fit: "ResistanceFit") -> dict[str, Any]:
    shown = ["label", "speed", "thickness", "flexural_strength", "resistance", "fitted", "outlier"]
    return {
        "form": fit.form,
        "net": fit.net,
        "coefficients": fit.coefficients,
        "coefficients_u95": fit.u95,
        "scatter": fit.scatter,
        "cross_validation": fit.cross_validation,
        "points": fit.points.loc[:, shown].to_dict("records"),
    }


@app.command()
def fit(
    table: Source,
    form: Annotated[
        str,
        option(
            "tatinclaux-linear, -quadratic or -full, lewis-edwards, vance, spencer-jones, or all.",
            "NAME",
        ),
    ] = "tatinclaux-linear",
    beam: model.Beam = None,
    water_density: model.WaterDensity = None,
    ice_density: model.IceDensity = None,
    length: model.Length = None,
    draught: model.Draught = None,
    net: Annotated[
        bool, typer.Option("--net", help="Subtract the open-water resistance first.")
    ] = False,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Fit the level-ice points, with intervals and the cross-validated error."""
    with user_errors():
        from ...records.base.errors import IcetankError
        from ...records.base.notices import Notice, placed
        from ...reports.common.numbers import fixed, with_interval

        study = open_study(
            table,
            reader,
            direction=direction,
            variant=variant,
            beam=beam,
            water_density=water_density,
            ice_density=ice_density,
            length=length,
            draught=draught,
        )
        found = study.fits(net=net) if form == "all" else {form: study.fit(form, net=net)}
        fits = [result for result in found.values() if not isinstance(result, IcetankError)]
        if not fits:
            raise next(error for error in found.values() if isinstance(error, IcetankError))
    warnings = list(study.warnings)
    for name, result in found.items():
        if isinstance(result, IcetankError):
            notes = [Notice("form-not-fitted", f"No fit was made. {result}")]
        else:
            notes = result.warnings
        warnings += [placed(name, note) if form == "all" else note for note in notes]
    for each in [] if as_json else fits:
        part = "net of open water" if each.net else "as measured"
        print(f"{each.form}: {each.equation}   ({len(each.points)} points, {part})")
        for term, value in each.coefficients.items():
            print(f"  {term:<18} {with_interval(value, each.u95[term])}")
        errors = (fixed(100 * error, 1) for error in (each.scatter, each.cross_validation))
        print("  scatter {} %, cross-validated {} %\n".format(*errors))
    finish(
        as_json,
        {"fits": [*map(_described, fits)]} if form == "all" else _described(fits[0]),
        warnings,
    )


@app.command()
def separate(
    table: Source,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Separate breaking, submersion and open water, with pre-sawn or TBI partner runs."""
    with user_errors():
        from ...analysis.resistance.separation import separate_resistance
        from ...reports.common.numbers import significant, trend_sentence, with_interval

        study = open_study(table, reader, direction=direction, variant=variant)
        result = separate_resistance(study.points)
    speeds = result.speeds.to_dict("records")
    shown = ["label", "partner", "speed", "thickness", "breaking", "submersion", "open_water"]
    if not as_json:
        print_table(
            [
                "speed [m/s]",
                "alpha ± 95 %",
                "pairs",
                "beta ± 95 % [N/m]",
                "partners",
                "open water [N]",
            ],
            (
                [
                    significant(s["speed"], 3),
                    with_interval(s["alpha"], s["alpha_u95"]),
                    str(s["pairs"]),
                    with_interval(s["beta"], s["beta_u95"]),
                    str(s["partners"]),
                    significant(s["open_water"], 3),
                ]
                for s in speeds
            ),
            left=(),
        )
    finish(
        as_json,
        {
            "speeds": speeds,
            "pairs": result.pairs.loc[:, shown].to_dict("records"),
            "alpha_trend": result.alpha and asdict(result.alpha),
            "beta_trend": result.beta and asdict(result.beta),
        },
        [*study.warnings, *result.warnings],
        "",
        trend_sentence("Breaking", "alpha", result.alpha),
        trend_sentence("Submersion", "beta", result.beta),
    )


@app.command()
def correct(
    table: Source,
    thickness: Annotated[str | None, option("The target thickness, at model scale.")] = None,
    strength: Annotated[str | None, option("The target flexural strength, at model scale.")] = None,
    exponent: Annotated[
        str | None, option("The thickness exponent. [default: from the points]")
    ] = None,
    breaking_share: Annotated[
        str | None,
        option(
            "The fraction of the ice resistance that is due to breaking. [default: from the "
            "separation]"
        ),
    ] = None,
    friction: model.FrictionPair = None,
    friction_law: Annotated[
        tuple[float, float] | None, option("The resistance is proportional to A + B μ.", "A B")
    ] = None,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Correct the level-ice points to a target thickness, strength and friction."""
    with user_errors():
        from ...analysis.resistance.corrections import correct_points, friction_factor
        from ...records.base.errors import IcetankError
        from ...reports.common.numbers import fixed, significant

        study = open_study(table, reader, direction=direction, variant=variant)
        law = friction_law or study.settings.analysis.friction_law
        if friction and not (law and law[0] > 0 and min(*friction, law[1]) >= 0):
            raise IcetankError(
                "--friction needs the tank's own --friction-law. A must be positive, and no "
                "other number may be negative."
            )
        share = quantity(breaking_share, "1", "--breaking-share")
        if not (thickness or strength or friction) or not 0 <= (share or 0) <= 1:
            raise IcetankError(
                "Give --thickness, --strength or --friction. --breaking-share must be from 0 to 1."
            )
        result = correct_points(
            study.points,
            thickness=quantity(thickness, "m", "--thickness", positive=True),
            flexural_strength=quantity(strength, "Pa", "--strength", positive=True),
            friction=friction_factor(measured=friction[0], target=friction[1], law=law)
            if friction and law
            else 1.0,
            exponent=quantity(exponent, "1", "--exponent", positive=True),
            breaking_share=share,
        )
    factors = ["thickness_factor", "strength_factor", "friction_factor"]
    points = result.points.loc[:, ["label", "speed", "resistance", *factors, "corrected"]].to_dict(
        "records"
    )
    if not as_json:
        print_table(
            [
                "point",
                "speed [m/s]",
                "measured [N]",
                "thickness",
                "strength",
                "friction",
                "corrected [N]",
            ],
            (
                [p["label"], *(significant(value, 5) for value in list(p.values())[1:])]
                for p in points
            ),
            left=(0,),
        )
    finish(
        as_json,
        {"points": points, "exponent": result.exponent, "breaking_share": result.breaking_share},
        [*study.warnings, *result.warnings],
        f"\nThickness exponent {fixed(result.exponent, 2)}; breaking share "
        f"{fixed(result.breaking_share, 2)}.",
    )


@app.command()
def open_water(
    table: Source,
    length: model.Length = None,
    wetted_surface: model.Surface = None,
    water_density: model.WaterDensity = None,
    viscosity: model.Viscosity = None,
    form_factor: model.FormFactor = None,
    scale: model.Scale = None,
    sea_density: model.SeaDensity = None,
    sea_viscosity: Annotated[
        str | None, option("The kinematic viscosity of the sea water. [default: sea water at 0 °C]")
    ] = None,
    roughness: Annotated[str | None, option("The ship's hull roughness. [default: 150 um]")] = None,
    air_drag_area: Annotated[
        str | None, option("The ship's frontal area times its drag coefficient.")
    ] = None,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Open-water coefficients by ITTC-57, the form factor, and the ship's resistance by ITTC-78.

    In a table with no condition column, all rows without a thickness count as open water.
    """
    with user_errors():
        from ...analysis.resistance.ship_water import ShipWater
        from ...reports.common.numbers import significant, with_interval

        study = open_study(
            table,
            reader,
            direction=direction,
            variant=variant,
            scale=scale,
            length=length,
            wetted_surface=wetted_surface,
            water_density=water_density,
            viscosity=viscosity,
            form_factor=form_factor,
            sea_density=sea_density,
            sea_viscosity=sea_viscosity,
            roughness=roughness,
            air_drag_area=air_drag_area,
        )
        water = ShipWater.of(study.open_water_points, study.settings)
    shown = ["speed", "resistance", "Fr", "Re", "CT", "CF", "CR"]
    if study.settings.ship.scale != 1:
        shown += ["CTS", "ship_speed", "ship_resistance"]
    rows = water.table.loc[:, shown].to_dict("records")
    if not as_json:
        print_table(
            shown, ([significant(value, 4) for value in row.values()] for row in rows), left=()
        )
    factor = water.form_factor
    finish(
        as_json,
        {"points": rows, "form_factor": factor.value, "form_factor_u95": factor.u95},
        [*study.warnings, *water.warnings],
        "\nAll values are in SI units. 1 + k = "
        f"{with_interval(factor.value, factor.u95) if factor.points else factor.value}",
    )

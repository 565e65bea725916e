"""`pot` and `propulsion`: the propeller alone, and behind the hull."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..common.file_options import FileReader
from ..common.model_options import Direction, Scale, Source, Variant, Viscosity, WaterDensity
from ..common.options import Json, Plot, option, quantity
from ..common.output import finish, print_table, user_errors
from ..common.plot_option import draw
from .power import predict, shaft_rates
from .propulsion_options import open_propulsion, remedies_for_tables

if TYPE_CHECKING:
    from ...analysis.propulsion.curve import PotCurve
    from ...analysis.propulsion.factors import Propulsion
    from ...analysis.propulsion.pot import Pot
    from ...records.schema.campaign_settings import Propeller

_SIMULATED = "These are simulated data."

Diameter = Annotated[str | None, option("The model propeller's diameter.")]
Pitch = Annotated[str | None, option("The pitch ratio P/D, for rows that do not give it.")]
Friction = Annotated[
    Path | None, option("One shaft's torque with no propeller, against shaft_rate.", "TABLE")
]


def _figures() -> Any:
    from ...reports.figures import propulsion as figures

    return figures


def pot(
    source: Source,
    diameter: Diameter = None,
    water_density: WaterDensity = None,
    pitch_ratio: Pitch = None,
    hub: Annotated[
        Path | None, option("Runs with a dummy hub, whose loads are subtracted.", "TABLE")
    ] = None,
    friction: Friction = None,
    chord: Annotated[
        str | None, option("The model blade's chord at 0.75 R, for the Reynolds number.")
    ] = None,
    viscosity: Viscosity = None,
    scale: Scale = None,
    blades: Annotated[str | None, option("The number of blades, for the scale correction.")] = None,
    thickness_ratio: Annotated[str | None, option("A blade's thickness over its chord.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Reduce a propeller open-water test, or fair a table of J, KT and KQ."""
    with user_errors(), remedies_for_tables(None, friction):
        from ...reports.common.numbers import fixed

        opened = open_propulsion(
            source,
            reader,
            part="pot",
            hub=hub,
            friction=friction,
            scale=scale,
            diameter=diameter,
            water_density=water_density,
            pitch_ratio=pitch_ratio,
            chord=chord,
            viscosity=viscosity,
            blades=blades,
            thickness_ratio=thickness_ratio,
        )
        study = opened.study
        found, given = study.pot, study.settings.propeller
        to_ship = given if scale or source.is_dir() else None
        curves = [_curve(found, curve, to_ship) for curve in found.curves]
        draw(plot, lambda: _figures().pot_figure(found), simulated=opened.simulated)
    points = found.points.to_dict("records")
    if not as_json:
        print_table(
            ["P/D", "n [1/s]", "J", "KT", "duct's KT", "10 KQ", "η0", "Re"],
            (
                [
                    *(fixed(p[name], 2) for name in ("pitch_ratio", "shaft_rate")),
                    *(fixed(p[name], 4) for name in ("J", "KT", "KT_duct")),
                    fixed(10 * p["KQ"], 4),
                    fixed(p["eta_0"], 3),
                    fixed(p["reynolds"], -3),
                ]
                for p in points
            ),
            left=(),
        )
    lines = [_describe(curve) for curve in curves]
    if all(found.points["reynolds"].isna()) and any(found.points["shaft_rate"].notna()):
        lines.append("The Reynolds number is not checked; that needs --chord.")
    if opened.simulated:
        lines.append(_SIMULATED)
    finish(
        as_json,
        {"points": points, "curves": curves, "simulated": opened.simulated},
        [*opened.warnings, *found.warnings],
        *lines,
    )


def _curve(pot: "Pot", curve: "PotCurve", propeller: "Propeller | None") -> dict[str, Any]:
    """Return a curve's JSON keys. Given the ship's `propeller`, they have the scale correction."""
    from ...records.base.errors import IcetankError

    correction, not_scaled = None, ""
    if propeller:
        try:
            correction = pot.correction(curve, propeller)
        except IcetankError as error:
            not_scaled = str(error)
    return {
        "pitch_ratio": curve.pitch_ratio,
        "KT": curve.kt.coef.tolist(),
        "KQ": curve.kq.coef.tolist(),
        "J_min": curve.low,
        "J_max": curve.high,
        "ship_KT_change": correction.kt if correction else None,
        "ship_KQ_change": correction.kq if correction else None,
        "not_scaled": not_scaled,
    }


def _describe(curve: dict[str, Any]) -> str:
    pitch = "" if math.isnan(curve["pitch_ratio"]) else f"P/D {curve['pitch_ratio']:g}, "
    lines = [f"\nFaired, for {pitch}J from {curve['J_min']:.3g} to {curve['J_max']:.3g}:"]
    for name in ("KT", "KQ"):
        powers = ("", " J", " J²", " J³", " J⁴", " J⁵")
        terms = " ".join(f"{c:+.5g}{p}" for c, p in zip(curve[name], powers, strict=False))
        change = curve[f"ship_{name}_change"]
        ship = "" if change is None else f"   (for the ship, {change:+.5f})"
        lines.append(f"  {name} = {terms.removeprefix('+')}{ship}")
    if curve["not_scaled"]:
        lines.append(f"There is no correction to ship scale. {curve['not_scaled']}")
    return "\n".join(lines)


def propulsion(
    source: Source,
    pot: Annotated[Path | None, option("A POT's runs, or its J, KT and KQ.", "TABLE")] = None,
    diameter: Diameter = None,
    shafts: Annotated[
        str | None, option("The number of shafts. [default: as the table shows, or 1]", "N")
    ] = None,
    water_density: WaterDensity = None,
    identity: Annotated[str | None, option("thrust or torque. [default: thrust]", "NAME")] = None,
    pitch_ratio: Pitch = None,
    friction: Friction = None,
    pot_column: Annotated[
        list[str] | None, option("As --column, for the POT's table.", "NAME=SOURCE[:UNIT]")
    ] = None,
    plot: Plot = None,
    plot_factors: Annotated[Path | None, option("Draw t, w and ηi.", "FILE")] = None,
    plot_histograms: Annotated[
        Path | None, option("Draw a campaign's thrust and torque histograms.", "FILE")
    ] = None,
    direction: Direction = None,
    variant: Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Self-propulsion and load-varying analysis, with the ice effect factor."""
    with user_errors(), remedies_for_tables(None if pot == source else pot, friction):
        from ...records.base.errors import IcetankError

        count = quantity(shafts, "1", "--shafts", positive=True)
        opened = open_propulsion(
            source,
            reader,
            part="propulsion",
            pot=pot,
            pot_columns=pot_column,
            friction=friction,
            identity=identity,
            direction=direction,
            variant=variant,
            shafts=count,
            diameter=diameter,
            water_density=water_density,
            pitch_ratio=pitch_ratio,
        )
        found = opened.study.propulsion
        draw(plot, lambda: _figures().force_figure(found), simulated=opened.simulated)
        draw(plot_factors, lambda: _figures().factor_figure(found), simulated=opened.simulated)
        if plot_histograms:
            from ...reports.sections.power import chosen_histograms

            if not (steps := opened.reduction and chosen_histograms(opened.reduction, found)):
                raise IcetankError("Histograms need the raw runs. Give a campaign, not a table.")
            draw(
                plot_histograms,
                lambda: _figures().histogram_figure(steps),
                simulated=opened.simulated,
            )
    if not as_json:
        _print_propulsion(found)
    names = ("points", "shafts", "lines", "ice_effect")
    finish(
        as_json,
        {name: getattr(found, name).to_dict("records") for name in names}
        | {"simulated": opened.simulated},
        [*opened.warnings, *found.model.pot.warnings, *found.warnings],
        *([_SIMULATED] if opened.simulated else []),
    )


def _print_propulsion(found: "Propulsion") -> None:
    from ...reports.common.numbers import fixed, with_uncertainty

    def about(p: dict[Any, Any]) -> list[str]:
        return [p["condition"], fixed(p["thickness"] * 1e3, 1), fixed(p["speed"], 3)]

    def factors(p: dict[Any, Any]) -> list[str]:
        return [fixed(p[name], 3) for name in ("t", "w", "eta_0", "eta_r", "eta_h")]

    first, last = ["condition", "h [mm]", "V [m/s]"], ["t", "w", "η0", "ηr", "ηh"]
    print(f"Steps, by {found.model.identity} identity")
    print_table(
        [*first, "n [1/s]", "T [N]", "F [N]", "KT", *last],
        (
            [
                *about(p),
                fixed(p["shaft_rate"], 2),
                fixed(p["thrust"], 1),
                fixed(p["tow_force"], 1),
                fixed(p["KT"], 3),
                *factors(p),
            ]
            for p in found.points.to_dict("records")
        ),
        left=(0,),
    )
    print("\nSelf-propulsion points")
    print_table(
        [*first, "R0 [N]", "from", "t of the slope", "n [1/s]", "T [N]", "P [W]"],
        (
            [
                *about(p),
                with_uncertainty(p["resistance"], p["resistance_u95"]),
                p["resistance_from"],
                with_uncertainty(p["t_line"], p["t_line_u95"]),
                fixed(p["shaft_rate"], 2) if p["bracketed"] else "not bracketed",
                *(fixed(p[name], 1) for name in ("thrust", "power")),
            ]
            for p in found.lines.to_dict("records")
        ),
        left=(0, 4),
    )
    if not found.ice_effect.empty:
        print("\nIce effect factor, with the overload test's factors")
        print_table(
            [*first, "identity", "ηi", *last, "conventional w"],
            (
                [
                    *about(p),
                    p["identity"],
                    with_uncertainty(p["eta_i"], p["eta_i_u95"])
                    + (" !" if p["unreasonable"] else ""),
                    *factors(p),
                    fixed(p["w_conventional"], 3),
                ]
                for p in found.ice_effect.to_dict("records")
            ),
            left=(0, 3),
        )


COMMANDS = (pot, propulsion, predict, shaft_rates)

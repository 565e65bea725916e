"""`resistance ship`: the ship's resistance in the target ice, with its corrections and budget."""

from typing import TYPE_CHECKING, Annotated, Any

from ..common import model_options as model
from ..common.file_options import FileReader
from ..common.model_options import Source, open_studies
from ..common.options import Json, option
from ..common.output import finish, print_table, user_errors
from ..common.route_output import print_route, route_keys

if TYPE_CHECKING:
    from ...analysis.resistance.ship import ShipResistance

_NOT_SETTINGS = ("table", "reader", "as_json", "form", "route", "friction")


def ship(
    table: Source,
    speed: Annotated[str | None, option("The ship's speed.")] = None,
    thickness: Annotated[str | None, option("The ice thickness, at full scale.")] = None,
    strength: Annotated[
        str | None, option("The flexural strength, at full scale. [default: as tested]")
    ] = None,
    scale: Annotated[
        str | None, option("Ship length over model length; 1 for results at ship scale.")
    ] = None,
    route: model.Route = None,
    form: model.Form = None,
    exponent: model.Exponent = None,
    breaking_share: model.Share = None,
    repeatability: model.Repeatability = None,
    beam: model.Beam = None,
    length: model.Length = None,
    draught: model.Draught = None,
    wetted_surface: model.Surface = None,
    form_factor: model.FormFactor = None,
    water_density: model.WaterDensity = None,
    viscosity: model.Viscosity = None,
    ice_density: model.IceDensity = None,
    target_ice_density: Annotated[
        str | None, option("The density of the target ice. [default: 900 kg/m3]")
    ] = None,
    friction: model.FrictionPair = None,
    sea_density: model.SeaDensity = None,
    force_u95: Annotated[
        str | None, option("The 95 % uncertainty of the force calibration, at model scale.")
    ] = None,
    thickness_u95: Annotated[
        str | None, option("The systematic 95 % uncertainty of thickness, at model scale.")
    ] = None,
    strength_u95: Annotated[
        str | None, option("The systematic 95 % uncertainty of strength, at model scale.")
    ] = None,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """The ship's resistance at one speed and thickness, with each correction and the budget."""
    options = {name: value for name, value in locals().items() if name not in _NOT_SETTINGS}
    with user_errors():
        from ...analysis.core.configuration import merged_warnings, title_of
        from ...analysis.resistance.ship import outside_warning
        from ...records.base.errors import IcetankError
        from ...records.base.notices import Notice
        from ...reports.common.numbers import Units

        values: dict[tuple[str, str], Any] = {("analysis", "form"): form}
        values["analysis", "route"] = route
        if friction:
            values["model_ice", "friction"], values["target", "friction"] = friction
        if not (scale or table.is_dir()):
            raise IcetankError("Give --scale. It is 1 if the results are at ship scale already.")
        studies = open_studies(table, reader, values=values, propelled=True, **options)
        settings = next(iter(studies.values())).settings
        target = settings.target
        if not (target.speed and target.thickness):
            raise IcetankError("Give the ship's --speed and --thickness.")
        warnings, results, lines, errors = {}, [], [], []
        for configuration, study in studies.items():
            title = title_of(configuration, list(studies))
            notes = warnings[title] = list(study.warnings)
            try:
                found = study.ship(notes)
            except IcetankError as error:
                errors.append(f"{title}: {error}" if title else str(error))
                notes.append(
                    Notice("no-ship-resistance", f"The ship's resistance cannot be given. {error}")
                )
                continue
            row = found.at(speed=target.speed, thickness=target.thickness).iloc[0].to_dict()
            notes += outside_warning(row["outside"])
            agreement = found.agreement(speed=target.speed, thickness=target.thickness)
            if agreement and agreement.disagree:
                notes.append(Notice("towed-and-propelled-disagree", agreement.sentence))
            results.append(row | vars(configuration) | route_keys(found, target.thickness))
            lines += ["", *_sentences(found, row, title)]
            if not as_json:
                print(f"{title}\n" if title else "", end="")
                print_route(found, target.thickness, Units.of(settings))
                _print_budget(row)
        if not results:
            raise IcetankError("\n".join(errors))
    finish(as_json, results[0] | {"configurations": results}, merged_warnings(warnings), *lines[1:])


def _print_budget(row: dict[Any, Any]) -> None:
    from ...analysis.resistance.ship import SOURCES
    from ...reports.common.numbers import significant

    rows = (
        [title, significant(row[f"u95_{name}"] / 1e3, 2)]
        for name, title in SOURCES.items()
        if not row[f"u95_{name}"] < 0.0005 * row["resistance"]
    )
    print_table(["source", "± 95 % [kN]"], rows, left=(0,))
    print()


def _sentences(found: "ShipResistance", row: dict[Any, Any], title: str) -> list[str]:
    from ...reports.common.numbers import significant, with_interval
    from ...reports.text.resistance import left_out_sentence, route_sentence

    total = f"{with_interval(row['resistance'] / 1e3, row['u95'] / 1e3)} kN"
    if row["water"]:
        total += f", of which open water {significant(row['water'] / 1e3, 3)} kN"
    result = f"{title}: ship resistance {total}." if title else f"Ship resistance: {total}."
    return [*filter(None, (route_sentence(found), left_out_sentence(found))), result]

"""What the `resistance` commands share: a campaign or a table, and the model's particulars."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .file_options import FileReader
from .options import option, quantity
from .output import added_warnings
from .reducing import reduce_with_progress

if TYPE_CHECKING:
    from ...analysis.core.configuration import Configuration
    from ...analysis.resistance.study import ResistanceStudy
    from ...records.schema.campaign_settings import CampaignSettings

Source = Annotated[
    Path, typer.Argument(metavar="TABLE", help="A table of means, or a campaign's folder.")
]


Beam = Annotated[str | None, option("The model's beam.")]
Length = Annotated[str | None, option("The model's waterline length.")]
Draught = Annotated[str | None, option("The model's draught.")]
Surface = Annotated[str | None, option("The model's wetted surface.")]
WaterDensity = Annotated[str | None, option("The density of the tank's water.")]
IceDensity = Annotated[str | None, option("The density of the model ice.")]
Viscosity = Annotated[
    str | None,
    option("The kinematic viscosity of the tank's water. [default: fresh water at 0 °C]"),
]
Scale = Annotated[str | None, option("Ship length over model length.")]
SeaDensity = Annotated[str | None, option("The density of the sea water. [default: 1025 kg/m3]")]
FormFactor = Annotated[
    str | None, option("The form factor, 1 + k. [default: by Prohaska's method]")
]
Form = Annotated[
    str | None, option("Use the regression, with this form. [default: tatinclaux-linear]", "NAME")
]
Route = Annotated[
    str | None, option("direct or regression. [default: auto, by what the data support]", "NAME")
]
Exponent = Annotated[
    str | None, option("The thickness exponent. [default: from the sheets, or else 1.5]")
]
Share = Annotated[
    str | None,
    option(
        "The fraction of the ice resistance that is due to breaking. [default: from the "
        "separation, or else 0.4]"
    ),
]
Repeatability = Annotated[
    str | None, option("The relative standard deviation between sheets. [default: 0.08]")
]
FrictionPair = Annotated[
    tuple[float, float] | None,
    option("The measured and the target friction coefficient.", "MEASURED TARGET"),
]
Direction = Annotated[str | None, option("ahead or astern, if both were tested.", "NAME")]
Variant = Annotated[str | None, option("The variant, if several were tested.", "NAME")]

# Each option's place in the settings, its unit, and the power of scale that makes it the ship's.
_PLACES = {
    "beam": ("ship", "beam", "m", 1),
    "length": ("ship", "length", "m", 1),
    "draught": ("ship", "draught", "m", 1),
    "wetted_surface": ("ship", "wetted_surface", "m2", 2),
    "form_factor": ("ship", "form_factor", "1", 0),
    "roughness": ("ship", "roughness", "m", 0),
    "air_drag_area": ("ship", "air_drag_area", "m2", 0),
    "diameter": ("propeller", "diameter", "m", 1),
    "chord": ("propeller", "chord", "m", 1),
    "pitch_ratio": ("propeller", "pitch_ratio", "1", 0),
    "blades": ("propeller", "blades", "1", 0),
    "thickness_ratio": ("propeller", "thickness_ratio", "1", 0),
    "power": ("machinery", "power", "W", 0),
    "water_density": ("water", "tank_density", "kg/m3", 0),
    "viscosity": ("water", "tank_viscosity", "m2/s", 0),
    "sea_density": ("water", "sea_density", "kg/m3", 0),
    "sea_viscosity": ("water", "sea_viscosity", "m2/s", 0),
    "ice_density": ("model_ice", "density", "kg/m3", 0),
    "speed": ("target", "speed", "m/s", 0),
    "thickness": ("target", "thickness", "m", 0),
    "strength": ("target", "flexural_strength", "Pa", 0),
    "target_ice_density": ("target", "ice_density", "kg/m3", 0),
    "exponent": ("analysis", "thickness_exponent", "1", 0),
    "breaking_share": ("analysis", "breaking_share", "1", 0),
    "repeatability": ("uncertainty", "sheet_repeatability", "1", 0),
    "force_u95": ("uncertainty", "force", "N", 0),
    "thickness_u95": ("uncertainty", "thickness", "m", 0),
    "strength_u95": ("uncertainty", "flexural_strength", "Pa", 0),
}


def open_studies(
    source: Path,
    reader: FileReader,
    *,
    scale: str | None = None,
    direction: str | None = None,
    variant: str | None = None,
    values: dict[tuple[str, str], Any] | None = None,
    propelled: bool = False,
    **options: str | None,
) -> "dict[Configuration, ResistanceStudy]":
    """Return a study for each direction and variant that is asked for, or else for all.

    The options and `values` override the campaign's settings, if there is a campaign. With
    `propelled`, a table's steps under power are used too.
    """
    from dataclasses import replace

    from ...analysis.campaign.table_studies import table_studies
    from ...analysis.core.configuration import chosen
    from ...analysis.core.water import with_one_water
    from ...records.base.errors import IcetankError
    from ...records.base.validation import SETTINGS_FORMAT
    from ...records.schema.campaign_settings import CampaignSettings

    def changed(settings: "CampaignSettings") -> "CampaignSettings":
        settings = with_options(settings, options, scale, values)
        return with_one_water(settings) if scale else settings

    if not source.is_dir():
        settings = changed(CampaignSettings(format=SETTINGS_FORMAT))
        wanted = {"direction": direction, "variant": variant}
        return table_studies(
            source, reader.columns, reader.options, settings, **wanted, propelled=propelled
        )
    if scale:
        raise IcetankError("A campaign's scale is set in its campaign.toml. Drop --scale.")
    reduction = reduce_with_progress(source, reader)
    studies = {
        each: reduction.for_configuration(each).study
        for each in chosen(reduction.configurations, direction, variant)
    }
    return {each: replace(s, settings=changed(s.settings)) for each, s in studies.items()}


def open_study(source: Path, reader: FileReader, **options: Any) -> "ResistanceStudy":
    """Return the first of `open_studies`, with a warning if there are others."""
    from dataclasses import replace

    from ...analysis.core.configuration import others_warning

    studies = open_studies(source, reader, **options)
    first, study = next(iter(studies.items()))
    return replace(study, warnings=[*study.warnings, *others_warning(first, list(studies))])


def with_options(
    settings: "CampaignSettings",
    options: dict[str, str | None],
    scale: str | None = None,
    values: dict[tuple[str, str], Any] | None = None,
) -> "CampaignSettings":
    """Return the settings, overridden by the options and by `values` (by section and key)."""
    from ...records.base.expected import refuse_impossible
    from ...records.base.notices import placed
    from ...records.base.validation import doubtful_values, expected_of, validate
    from ...records.schema.campaign_settings import CampaignSettings

    data = settings.model_dump(exclude_unset=True, exclude={"adopt"})
    ship = data.setdefault("ship", {})
    ship["scale"] = quantity(scale, "1", "--scale", positive=True) or ship.get("scale") or 1.0
    values = dict(values or {})
    for name, text in options.items():
        section, key, unit, power = _PLACES[name]
        # A model's size is judged below, as the ship's. Without a scale, it may be either.
        expected = None if power else expected_of(CampaignSettings, section, key)
        flag = f"--{name.replace('_', '-')}"
        if (value := quantity(text, unit, flag, expected=expected)) is not None:
            values[section, key] = value * ship["scale"] ** power
    for (section, key), value in values.items():
        if value is not None:
            data.setdefault(section, {})[key] = value
    changed = validate(CampaignSettings, data, "The options")
    sizes: dict[tuple[str | int, ...], str] = {
        _PLACES[name][:2]: name for name, text in options.items() if text and _PLACES[name][3]
    }
    notices = [
        placed(f"--{name.replace('_', '-')} times the scale", problem.message)
        for problem in doubtful_values(changed)
        if (name := sizes.get(problem.key)) and ship["scale"] > 1
    ]
    refuse_impossible(notices)
    added_warnings.extend(notices)
    return changed

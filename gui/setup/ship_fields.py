"""The cards of the form for `campaign.toml`, and the fields on each."""

from dataclasses import dataclass, replace
from typing import Literal

from ...records.base.validation import expected_of
from ...records.schema.campaign_settings import CampaignSettings
from ..common.forms import FormField


@dataclass(frozen=True)
class Card:
    """`section` is the name of its table in the file. It is "" for the top level."""

    section: str
    title: str
    own_fields: tuple[FormField, ...]
    only_for: Literal["ship", "structures"] | None = None

    @property
    def fields(self) -> list[FormField]:
        """The fields, each with what the settings expect of its value."""
        path = [self.section] if self.section else []
        return [
            replace(field, expected=expected_of(CampaignSettings, *path, field.key))
            for field in self.own_fields
        ]


def _text(key: str, title: str, hint: str = "", *choices: str) -> FormField:
    return FormField(key, title, hint, choices, is_text=True)


_TARGET_ICE = (
    FormField("thickness", "Ice thickness", "such as 0.55"),
    FormField("flexural_strength", "Flexural strength", "such as 392"),
    FormField("ice_density", "Ice density", "900"),
)

CARDS = (
    Card(
        "ship",
        "Ship, at full scale",
        (
            _text("name", "Name"),
            FormField("length", "Waterline length", "such as 49"),
            FormField("beam", "Beam", "such as 10.6"),
            FormField("draught", "Draught", "such as 3.3"),
            FormField("displacement", "Displacement", "such as 870"),
            FormField("scale", "Model scale, 1 to", "such as 10.889"),
            FormField("wetted_surface", "Wetted surface", "such as 535", unit="m2"),
        ),
        "ship",
    ),
    Card(
        "target",
        "Target, at full scale",
        (
            FormField("speed", "Speed", "such as 3"),
            *_TARGET_ICE,
            FormField("friction", "Hull-ice friction", "as tested"),
        ),
        "ship",
    ),
    Card(
        "target",
        "Target, at full scale",
        (
            FormField("speed", "Drift speed", "such as 0.2", unit="m/s"),
            *_TARGET_ICE,
            FormField("compressive_strength", "Compressive strength", "such as 1.75"),
            FormField("exposure", "Exposure", "such as 1", unit="h"),
        ),
        "structures",
    ),
    Card(
        "tank",
        "Tank",
        (
            _text("name", "Name"),
            FormField("length", "Length", "such as 65"),
            FormField("width", "Width", "such as 6"),
            FormField("acceleration", "Acceleration", "0.12"),
        ),
    ),
    Card("", "Campaign", (_text("name", "Title"), _text("client", "Client"))),
    Card(
        "water",
        "Water density",
        (
            FormField("tank_density", "In the tank", "such as 1002"),
            FormField("sea_density", "At sea", "1025"),
        ),
    ),
    Card(
        "propeller",
        "Propellers, at full scale",
        (
            FormField("count", "Number", "1"),
            FormField("diameter", "Diameter", "such as 1.95"),
            FormField("pitch_ratio", "Pitch ratio", "such as 0.9"),
        ),
        "ship",
    ),
    Card(
        "machinery",
        "Engines",
        (
            FormField("power", "Total power", "such as 2650"),
            FormField("shaft_efficiency", "Shaft efficiency", "such as 0.95"),
        ),
        "ship",
    ),
    Card(
        "reduction",
        "When a step has enough data",
        (
            FormField("min_lengths", "Ship lengths", "1.5"),
            FormField("target_precision", "95 % precision", "8"),
            FormField("settle_time", "Settling time", "1", unit="s"),
        ),
    ),
    Card(
        "report",
        "The client's report",
        (
            _text("logo", "Logo", "such as logo.png"),
            _text("speed_unit", "Speed in", "kn", "kn", "m/s"),
            _text("power_unit", "Power in", "kW", "kW", "PS", "hp"),
        ),
    ),
    Card(
        "analysis",
        "Correction to the target ice",
        (
            _text("route", "Route", "auto", "auto", "direct", "regression"),
            FormField("thickness_exponent", "Thickness exponent", "fitted, or 1.5"),
            FormField("breaking_share", "Breaking share", "measured, or 0.4"),
        ),
        "ship",
    ),
    Card(
        "uncertainty",
        "Uncertainty",
        (
            FormField("sheet_repeatability", "Sheet repeatability", "8"),
            FormField("force", "95 % of the force", "from the sensors", unit="N"),
        ),
    ),
)

# A campaign has one of these cards for each entry of the list with the same name.
STRUCTURE = Card(
    "structure",
    "Structure, at full scale",
    (
        _text("name", "Name", "as the plan names it"),
        _text("shape", "Shape", "", "cylinder", "flat", "wedge", "cone", "slope"),
        FormField("width", "Waterline width", "such as 4"),
        FormField("scale", "Model scale, 1 to", "such as 20"),
        FormField("slope", "Slope", "of a cone or a slope", unit="deg"),
        FormField("top_width", "Top width", "of a cone", unit="m"),
        FormField("ride_height", "Ride-up height", "of a cone or a slope", unit="m"),
        FormField("nose_angle", "Nose angle", "of a wedge", unit="deg"),
        FormField("natural_frequency", "Model's frequency", "from a tap test", unit="Hz"),
        _text("scaling", "Scaling", "froude", "froude", "crushing"),
    ),
)
VARIANT = Card(
    "variant",
    "Variant, at full scale",
    (
        _text("name", "Name", "as the plan names it"),
        _text("description", "Description"),
        FormField("length", "Waterline length", "as the ship"),
        FormField("beam", "Beam", "as the ship"),
        FormField("draught", "Draught", "as the ship"),
        FormField("displacement", "Displacement", "as the ship"),
        FormField("wetted_surface", "Wetted surface", "as the ship", unit="m2"),
    ),
)

"""The fields of a trial's set-up, and the devices that most trials begin with."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from ...records.base.validation import expected_of
from ...records.schema.campaign_settings import Machinery, Propeller, Ship
from ...records.schema.trial_settings import Engine, Gauge, Shaft, TrialSettings
from ..common.forms import FormField

# What "Add" puts in rig.toml. The port and the inputs are left for the crew to choose.
PRESETS: dict[str, dict[str, Any]] = {
    "GPS receiver or bridge data (NMEA)": {
        "name": "bridge",
        "driver": "nmea",
        "channel": [{"name": "latitude", "field": "latitude"}],
    },
    "Shaft gauges on an NI module": {
        "name": "shaft",
        "driver": "ni-daqmx",
        "rate": "2000 Hz",
        "channel": [
            {"name": "strain_torque", "kind": "voltage"},
            {"name": "shaft_angle", "kind": "pulses"},
        ],
    },
}


def _number(model: type[BaseModel], key: str, title: str, hint: str, unit: str = "") -> FormField:
    return FormField(key, title, hint, unit=unit, expected=expected_of(model, key))


def text_field(key: str, title: str, hint: str = "", choices: Sequence[str] = ()) -> FormField:
    return FormField(key, title, hint, tuple(choices), is_text=True)


# Each card's title, its file, its table in that file, and its fields.
GENERAL: list[tuple[str, str, str, list[FormField]]] = [
    (
        "Trial",
        "campaign.toml",
        "",
        [text_field("name", "Title"), text_field("client", "Client")],
    ),
    (
        "Ship",
        "campaign.toml",
        "ship",
        [
            text_field("name", "Name"),
            _number(Ship, "length", "Waterline length", "such as 49", "m"),
            _number(Ship, "displacement", "Displacement", "for stopping tests", "t"),
        ],
    ),
    (
        "Propellers",
        "campaign.toml",
        "propeller",
        [
            FormField("count", "Number", "with and without gauges"),
            _number(Propeller, "diameter", "Diameter", "such as 1.95", "m"),
        ],
    ),
    (
        "Analysis and log",
        "trial.toml",
        "",
        [
            text_field("prediction", "Tank's prediction", "a campaign, or its prediction.csv"),
            _number(TrialSettings, "receiver_lag", "Receiver's lag", "0", "s"),
            _number(TrialSettings, "added_mass", "Added mass", "10", "%"),
            FormField("file_length", "Length of a file", "5", unit="min"),
        ],
    ),
    (
        "Engines",
        "campaign.toml",
        "machinery",
        [
            _number(Machinery, "power", "Total power", "such as 2650", "kW"),
            _number(Machinery, "shaft_efficiency", "Shaft efficiency", "0.971"),
        ],
    ),
    (
        "Fuel check",
        "trial.toml",
        "engine",
        [
            _number(Engine, "fuel_density", "Fuel density", "such as 850", "kg/m3"),
            FormField("heating_value", "Heating value [MJ/kg]", "such as 42.3"),
            FormField("shop_heating_value", "In the shop test [MJ/kg]", "such as 42.7"),
        ],
    ),
]


def shaft_fields(channels: Sequence[str]) -> Mapping[str, tuple[str, list[FormField]]]:
    """The title and the fields of a shaft's own table, and of the table of each of its gauges."""

    def gauge(hint: str) -> list[FormField]:
        return [
            text_field("channel", "Channel", hint, channels),
            _number(Gauge, "gauge_factor", "Gauge factor", "such as 2.1"),
            _number(Gauge, "resistance", "Bridge resistance", "350"),
            _number(Gauge, "shunt", "Shunt", "such as 175"),
            FormField("gain", "Reading for 1 V/V", "until it is calibrated"),
            FormField("zero", "Reading at no load", "until it is calibrated"),
            FormField("limit", "Reading in a dropout", "such as 9.9"),
            FormField("reversed", "Negative ahead", "false", ("false", "true")),
        ]

    own = [
        text_field("name", "Name", "such as port"),
        text_field("rate", "Channel of the rate", "pulses or shaft rate", channels),
        FormField("stripes", "Stripes on the tape", "for an optical sensor's voltage"),
        _number(Shaft, "outer_diameter", "Outer diameter", "such as 200"),
        _number(Shaft, "inner_diameter", "Inner diameter", "0"),
        _number(Shaft, "modulus", "Young's modulus", "206"),
        FormField("poisson", "Poisson's ratio", "0.3"),
        _number(Shaft, "section_modulus", "Section modulus", "if it is not round"),
        _number(Shaft, "area", "Area", "if it is not round"),
    ]
    pickup = FormField("torque_pickup", "Pickup [N per N·m]", "0")
    return {
        "": ("Shaft", own),
        "torque": ("Torque gauges", gauge("required")),
        "thrust": ("Thrust gauges", [*gauge("none"), pickup]),
    }

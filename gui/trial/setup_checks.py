"""The checks before a trial's set-up is saved. Each points at the field that it is about."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...acquisition.engine.registry import driver_class
from ...analysis.trial.correlation import TankPrediction
from ...records.base.errors import IcetankError
from ...records.base.expected import IMPOSSIBLE
from ...records.base.validation import SettingsError, doubtful_values, validate
from ...records.schema.campaign_settings import CampaignSettings
from ...records.schema.rig import Rig
from ...records.schema.trial_settings import TrialSettings
from ...records.trial.folder import channels_used_twice, unknown_channels
from ..common.checks import question
from ..common.forms import Forms, field_of, pointing_at

MODELS = {"campaign.toml": CampaignSettings, "rig.toml": Rig, "trial.toml": TrialSettings}


def check_setup(
    folder: Path, documents: Mapping[str, Any], forms: Mapping[str, Forms], stored_shafts: int
) -> list[str]:
    """Refuse whatever is wrong in any of the files, and return what needs confirming."""
    questions = [q for each in forms.values() for form in each.values() for q in form.check()]
    settings: dict[str, Any] = {}
    for file, model in MODELS.items():
        with pointing_at(forms[file]):
            settings[file] = validate(model, documents[file].unwrap(), "")
            doubts = doubtful_values(settings[file])
            if impossible := [doubt for doubt in doubts if doubt.message.code == IMPOSSIBLE]:
                raise SettingsError("", impossible)
        for doubt in doubts:  # such as a power that is unusual only for a ship of this length
            form, key = field_of(forms[file], doubt) or (None, "")
            if form and key in form.changed_keys:
                start = f"{form.fields[key].title}: "
                if not any(text.startswith(start) for text in questions):
                    questions.append(question(form.boxes[key], start[:-2], doubt.message))
    rig, trial = settings["rig.toml"], settings["trial.toml"]
    _check_devices(rig, forms["rig.toml"])
    with pointing_at(forms["trial.toml"]):
        if problems := unknown_channels(trial, rig) or channels_used_twice(trial):
            raise SettingsError("", problems)
    questions += _missing_for_strain(trial, forms["trial.toml"], stored_shafts)
    form = forms["trial.toml"][()]
    if trial.prediction and "prediction" in form.changed_keys:
        try:
            TankPrediction(folder / trial.prediction)
        except IcetankError as error:
            questions.append(question(form.boxes["prediction"], "Tank's prediction", str(error)))
    return questions


def _check_devices(rig: Rig, forms: Forms) -> None:
    for number, device in enumerate(rig.device):
        driver = driver_class(device.driver)
        with pointing_at({(): forms["device", number]}):
            validate(driver.Options, device.options, "")
        for index, channel in enumerate(device.channel):
            with pointing_at({(): forms["device", number, "channel", index]}):
                validate(driver.channel_keys(channel.options), channel.options, "")


def _missing_for_strain(trial: TrialSettings, forms: Forms, stored_shafts: int) -> list[str]:
    """Questions about a new or edited shaft that lacks what turns a strain into a torque."""
    questions, text = [], "it is empty. That is right only if the channel is already a torque."
    for number, shaft in enumerate(trial.shaft):
        own, gauge = forms["shaft", number], forms["shaft", number, "torque"]
        if number >= stored_shafts or own.changed_keys or gauge.changed_keys:
            if not (shaft.outer_diameter or shaft.section_modulus):
                questions.append(question(own.boxes["outer_diameter"], "Outer diameter", text))
            if not shaft.torque.gauge_factor:
                questions.append(question(gauge.boxes["gauge_factor"], "Gauge factor", text))
    return questions

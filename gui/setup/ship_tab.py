"""The form for `campaign.toml`."""

import tomlkit
from PySide6.QtWidgets import QFrame, QGridLayout

from ...records.base.saving import Snapshot
from ...records.base.validation import parse_toml, save_settings
from ...records.schema.campaign_settings import CampaignSettings
from ...reports.common.numbers import fixed
from ..common.forms import Form, FormField
from ..common.widgets import button, card, clear, column, holder, label, row, scrolling
from ..state.campaign_state import CampaignState


def _text(key: str, title: str) -> FormField:
    return FormField(key, title, is_text=True)


_SECTIONS = {
    "ship": (
        "Ship, at full scale, and its model",
        [
            _text("name", "Name"),
            FormField("length", "Waterline length", "such as 49 m"),
            FormField("beam", "Beam", "such as 10.6 m"),
            FormField("draught", "Draught", "such as 3.3 m"),
            FormField("displacement", "Displacement", "such as 870 t"),
            FormField("scale", "Model scale, 1 to", "such as 10.889"),
        ],
    ),
    "": ("Campaign", [_text("name", "Title"), _text("client", "Client")]),
    "tank": (
        "Tank",
        [
            _text("name", "Name"),
            FormField("length", "Length", "such as 65 m"),
            FormField("width", "Width", "such as 6 m"),
            FormField("acceleration", "Acceleration", "0.12 m/s2"),
        ],
    ),
    "water": (
        "Water density",
        [
            FormField("tank_density", "In the tank", "such as 1002 kg/m3"),
            FormField("sea_density", "At sea", "1025 kg/m3"),
        ],
    ),
    "target": (
        "Target, at full scale",
        [
            FormField("speed", "Speed", "such as 3 kn"),
            FormField("thickness", "Ice thickness", "such as 0.55 m"),
            FormField("flexural_strength", "Flexural strength", "such as 392 kPa"),
            FormField("ice_density", "Ice density", "900 kg/m3"),
            FormField("friction", "Hull-ice friction", "as tested"),
        ],
    ),
    "propeller": (
        "Propellers, at full scale",
        [
            FormField("count", "Number", "1"),
            FormField("diameter", "Diameter", "such as 1.95 m"),
            FormField("pitch_ratio", "Pitch ratio", "such as 0.9"),
        ],
    ),
    "machinery": (
        "Engines",
        [
            FormField("power", "Total power", "such as 2650 kW"),
            FormField("shaft_efficiency", "Shaft efficiency", "such as 0.95"),
        ],
    ),
    "report": (
        "The client's report",
        [
            FormField("logo", "Logo", "such as logo.png", is_text=True),
            FormField("speed_unit", "Speed in", "kn", ("kn", "m/s"), is_text=True),
            FormField("power_unit", "Power in", "kW", ("kW", "PS", "hp"), is_text=True),
        ],
    ),
    "analysis": (
        "Correction to the target ice",
        [
            FormField("route", "Route", "auto", ("auto", "direct", "regression"), is_text=True),
            FormField("thickness_exponent", "Thickness exponent", "fitted, or 1.5"),
            FormField("breaking_share", "Breaking share", "measured, or 0.4"),
        ],
    ),
    "uncertainty": (
        "Uncertainty",
        [
            FormField("sheet_repeatability", "Sheet-to-sheet repeatability", "8 %"),
            FormField("force", "Force calibration (95 %)", "from the sensors"),
        ],
    ),
    "reduction": (
        "When a step has enough data",
        [
            FormField("min_lengths", "Ship lengths", "1.5"),
            FormField("target_precision", "Precision (95 %)", "8 %"),
            FormField("settle_time", "Settling time", "1 s"),
        ],
    ),
}


class ShipTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._document = tomlkit.document()
        self._snapshot: Snapshot | None = None
        self.forms: dict[str, Form] = {}
        self._grid = QGridLayout()
        self.status_line = label("", "soft")
        self.save = button("Save", state.guarded(self._save), primary=True)
        self.setLayout(
            column(
                (scrolling(holder(self._grid)), 1), row((self.status_line, 1), self.save), margin=4
            )
        )
        state.changed.connect(state.guarded(self._load))

    def _load(self) -> None:
        campaign = self._state.campaign
        assert campaign is not None
        if "ship and tank" in self._state.unsaved:
            return  # so that saving a reading elsewhere does not discard what is being typed
        self._snapshot = Snapshot(campaign.folder / "campaign.toml")
        self._document = parse_toml(campaign.folder / "campaign.toml", [])
        clear(self._grid)
        places = ((0, 0), (1, 0), (0, 1), (1, 1), (0, 2), (2, 0), (2, 1), (2, 2))
        places += ((3, 0), (3, 1), (1, 2))
        for (section, (title, fields)), place in zip(_SECTIONS.items(), places, strict=True):
            table = (
                self._document.setdefault(section, tomlkit.table()) if section else self._document
            )
            form = self.forms[section] = Form(table, fields)
            form.edited.connect(self._edited)
            self._grid.addWidget(card(label(title, "title"), form, None), *place)
        length, beam = campaign.settings.model_length, campaign.settings.model_beam
        model = (
            f"The model is {fixed(length, 3)} m long and {fixed(beam, 3)} m wide. "
            if length
            else ""
        )
        self.status_line.setText(f"{model}A number with no unit is in SI units.")

    def _edited(self) -> None:
        self._state.unsaved.add("ship and tank")
        self.status_line.setText("There are changes that are not saved.")

    def _save(self) -> None:
        assert self._snapshot is not None
        self._state.require_current(self._snapshot, "ship and tank")
        document = tomlkit.parse(self._document.as_string())
        for section in ("propeller", "machinery", "report", "analysis", "uncertainty"):
            if not document[section]:  # a model need not have them
                del document[section]
        save_settings(CampaignSettings, self._snapshot, document)
        self._state.unsaved.discard("ship and tank")
        self._state.message.emit("Saved.")
        self._state.reload()

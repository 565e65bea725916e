"""The window that sets up a trial: its ship, its devices and its gauged shafts."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import tomlkit
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QGridLayout,
    QMessageBox,
    QTabWidget,
    QWidget,
)

from ...acquisition.engine.registry import driver_class, driver_names
from ...records.base.errors import IcetankError
from ...records.base.saving import Snapshot
from ...records.base.validation import (
    parse_toml,
    save_settings,
)
from ..common.background import Background
from ..common.bars import Banner
from ..common.checks import Confirmation, go_to
from ..common.forms import Form, FormField, fields_of
from ..common.widgets import button, card, clear, column, holder, label, row, scrolling
from .presses import Once
from .setup_checks import MODELS, check_setup
from .setup_forms import GENERAL, PRESETS, shaft_fields, text_field

_COLUMNS = 3
Key = tuple[str | int, ...]


class TrialSetup(QFrame):
    """`forms` has each file's forms, by the path of their tables. One button saves all files."""

    saved = Signal()

    def __init__(self, parent: QWidget, folder: Path) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._folder, self._confirmation = folder, Confirmation()
        self._found: dict[str, list[str]] = {}
        self.changed = False
        self.forms: dict[str, dict[Key, Form]] = {}
        banner = Banner()
        self.messages = banner.messages
        self.background = Background(self, lambda error: self.messages.error(str(error)))
        self.kind = QComboBox()
        self.kind.addItems([*PRESETS, *(n for n in driver_names() if n != "virtual-tank")])
        actions = {
            "Add the device": Once(self._add_device),
            "Find ports and NI devices": self._find,
            "Add a shaft": Once(self._add_shaft),
            "Save": self._save,
            "Close": self.close,
        }
        b = self.buttons = {
            name: button(name, self._guarded(action), primary=name == "Save")
            for name, action in actions.items()
        }
        self._remove_once, self._removing = Once(lambda: self._removing()), lambda: None
        hint = "A shaft with no gauges is assumed to carry the same load as those with gauges."
        self.tabs, self._grids = QTabWidget(documentMode=True), {}
        for name, tools in (
            ("Ship", [label("A number is in the unit shown, unless you type another.", "soft")]),
            ("Devices", [self.kind, b["Add the device"], b["Find ports and NI devices"]]),
            ("Shafts", [b["Add a shaft"], label(hint, "soft")]),
        ):
            grid = self._grids[name] = QGridLayout()
            for place in range(_COLUMNS):
                grid.setColumnStretch(place, 1)
            cards = scrolling(holder(column(grid, None)))
            self.tabs.addTab(holder(column(row(*tools, None), (cards, 1), margin=6)), name)
        self.setLayout(column(banner, (self.tabs, 1), row(None, b["Save"], b["Close"]), margin=8))
        self.setWindowTitle(f"Set up the trial {folder.name} – icetank")
        self.resize(1280, 680)
        self.load()

    def _guarded(self, action: Callable[[], object]) -> Callable[[], None]:
        def run() -> None:
            try:
                action()
            except IcetankError as error:
                self.messages.error(str(error))

        return run

    def load(self) -> None:
        self._snapshots = {name: Snapshot(self._folder / name) for name in MODELS}
        self._documents: dict[str, Any] = {n: parse_toml(self._folder / n, []) for n in MODELS}
        self.changed, self._stored_shafts = False, len(self._entries("trial.toml", "shaft"))
        self._build()

    def _entries(self, file: str, key: str) -> Any:
        return self._documents[file].get(key, [])

    def _build(self) -> None:
        earlier, self.forms = self.forms, {name: {} for name in MODELS}
        for grid in self._grids.values():
            clear(grid)
        for number, (title, file, section, fields) in enumerate(GENERAL):
            document = self._documents[file]
            table = document.setdefault(section, tomlkit.table()) if section else document
            has_path = any(field.key == "prediction" for field in fields)
            tools = [button("Choose a prediction…", self._choose_prediction)] if has_path else []
            made = self._card(title, file, (section,) if section else (), table, fields, tools)
            self._grids["Ship"].addWidget(made, *divmod(number, _COLUMNS))
        line = 0
        for number, device in enumerate(self._entries("rig.toml", "device")):
            for place, made in enumerate(self._device_cards(number, device)):
                # A device's further channels go on below its first ones.
                below, right = divmod(place - 1, _COLUMNS - 1) if place else (0, -1)
                self._grids["Devices"].addWidget(made, line + below, right + 1)
            line = self._grids["Devices"].rowCount()
        shafts = self._entries("trial.toml", "shaft")
        for number, shaft in enumerate(shafts):
            for place, (key, (title, fields)) in enumerate(shaft_fields(self._channels).items()):
                table = shaft.setdefault(key, {}) if key else shaft
                tools = [] if key else [self._remover(shafts, number)]
                path = ("shaft", number, key) if key else ("shaft", number)
                made = self._card(title, "trial.toml", path, table, fields, tools)
                self._grids["Shafts"].addWidget(made, number, place)
        # An unusual value that was typed before the forms were built again is still questioned.
        for file, forms in earlier.items() if self.changed else ():
            typed = set().union(*(form.changed_keys for form in forms.values()))
            for form in self.forms[file].values():
                form.changed_keys |= typed & set(form.boxes)

    @property
    def _channels(self) -> list[str]:
        devices = self._entries("rig.toml", "device")
        channels = [channel for device in devices for channel in device.get("channel", [])]
        return [str(c.get("name", "")) for c in (*channels, *self._entries("rig.toml", "derived"))]

    def _device_cards(self, number: int, device: Any) -> list[QWidget]:
        name, driver = (
            text_field("name", "Name", "required"),
            driver_class(str(device.get("driver"))),
        )
        add = button("Add a channel", self._guarded(lambda: self._add_channel(device)))
        tools = [add, self._remover(self._entries("rig.toml", "device"), number)]
        fields = [name, *fields_of(driver.Options, self._found)]
        cards = [
            self._card(device["driver"], "rig.toml", ("device", number), device, fields, tools)
        ]
        for index, channel in enumerate(channels := device.get("channel", [])):
            path = ("device", number, "channel", index)
            fields = [name, *fields_of(driver.channel_keys(channel), self._found)]
            tools = [self._remover(channels, index)]
            cards.append(self._card("Channel", "rig.toml", path, channel, fields, tools))
            self.forms["rig.toml"][path].edited.connect(
                lambda key, path=path, channel=channel: self._channel_edited(path, channel, key)
            )
        return cards

    def _card(
        self,
        title: str,
        file: str,
        path: Key,
        table: Any,
        fields: Sequence[FormField],
        tools: Sequence[QWidget] = (),
    ) -> QWidget:
        form = self.forms[file][path] = Form(table, fields)
        form.edited.connect(lambda: setattr(self, "changed", True))
        return card(row(label(str(title), "title"), None, *tools), form, None)

    def _remover(self, entries: Any, number: int) -> QWidget:
        def remove() -> None:
            del entries[number]
            self._restructured()

        def press() -> None:
            # All share one pause, because the next card's button takes the place of this one.
            self._removing = remove
            self._remove_once()

        return button("Remove", self._guarded(press))

    def _restructured(self) -> None:
        self.changed = True
        self._build()

    def _channel_edited(self, path: Key, channel: Any, key: str) -> None:
        """Each kind of NI channel has keys of its own, and the shafts offer the channels' names."""
        if key == "name":
            for form in self.forms["trial.toml"].values():
                for box in filter(None, map(form.boxes.get, ("rate", "channel"))):
                    if isinstance(choice := box.parentWidget(), QComboBox):
                        text, blocked = box.text(), box.blockSignals(True)
                        choice.clear()
                        choice.addItems(self._channels)
                        box.setText(text)
                        box.blockSignals(blocked)
        device = self._entries("rig.toml", "device")[path[1]]
        known = driver_class(str(device["driver"])).channel_keys(channel).model_fields
        shown = set(self.forms["rig.toml"][path].boxes) - {"name"}
        if key == "kind" and len(known) > 2 and shown != set(known):
            for stale in shown - set(known):
                channel.pop(stale, None)
            self._build()
            self.forms["rig.toml"][path].boxes["kind"].setFocus()

    def _free(self, name: str) -> str:
        taken = {*self._channels, *(d.get("name") for d in self._entries("rig.toml", "device"))}
        names = (name, *(f"{name}_{n}" for n in range(2, len(taken) + 3)))
        return next(each for each in names if each not in taken)

    def _append(self, file: str, key: str, entry: dict[str, Any]) -> None:
        self._documents[file].setdefault(key, tomlkit.aot()).append(entry)
        self._restructured()
        self.forms[file][key, len(self._entries(file, key)) - 1].boxes["name"].setFocus()

    def _add_device(self) -> None:
        kind = self.kind.currentText()
        plain = {"name": "device", "driver": kind, "channel": [{"name": "channel"}]}
        device = deepcopy(PRESETS.get(kind, plain))
        for each in (device, *device["channel"]):
            each["name"] = self._free(each["name"])
        self._append("rig.toml", "device", device)

    def _add_channel(self, device: Any) -> None:
        device.setdefault("channel", tomlkit.aot()).append({"name": self._free("channel")})
        self._restructured()

    def _add_shaft(self) -> None:
        shafts = self._entries("trial.toml", "shaft")
        shaft: dict[str, Any] = {"name": f"shaft{len(shafts) + 1}"}
        if not shafts and {"shaft_angle", "strain_torque"} <= set(self._channels):
            shaft |= {"rate": "shaft_angle", "torque": {"channel": "strain_torque"}}
        self._append("trial.toml", "shaft", shaft)

    def _choose_prediction(self) -> None:
        title, kinds = "Choose the tank's prediction.csv", "Tables (*.csv *.xlsx);;All files (*)"
        if chosen := QFileDialog.getOpenFileName(self, title, str(self._folder), kinds)[0]:
            path = Path(chosen)
            path = path.relative_to(self._folder) if path.is_relative_to(self._folder) else path
            self.forms["trial.toml"][()].boxes["prediction"].setText(path.as_posix())

    def _find(self) -> None:
        from ...acquisition.discovery import Discovery, discover

        def show(found: Discovery) -> None:
            inputs = [name for ni in found.ni for name in (*ni.analog_inputs, *ni.counters)]
            self._found = {"port": list(found.ports), "input": inputs}
            counts = f"Found {len(found.ports)} serial port(s) and {len(found.ni)} NI device(s)."
            advice = "Choose them in the lists Port and Input."
            self.messages.tell(" ".join([counts, *found.warnings, advice]))
            self._guarded(self._build)()

        devices = self._entries("rig.toml", "device")
        server = next((str(device["server"]) for device in devices if "server" in device), None)
        self.background.run(lambda: discover(server), show)

    def _without_empty_tables(self, file: str) -> tomlkit.TOMLDocument:
        document: Any = tomlkit.parse(self._documents[file].as_string())
        for section in ("propeller", "machinery", "engine"):
            if section in document and not document[section]:
                del document[section]
        for shaft in document.get("shaft", ()):
            if "thrust" in shaft and not shaft["thrust"]:
                del shaft["thrust"]
        return document

    def _save(self) -> None:
        try:
            documents = {file: self._without_empty_tables(file) for file in MODELS}
            questions = check_setup(self._folder, documents, self.forms, self._stored_shafts)
            self._confirmation.require(questions)
        except IcetankError:
            self._show_marked_box()
            raise
        if stale := [each for each in self._snapshots.values() if each.stale]:
            self.load()
            stale[0].require_current()
        for file, document in documents.items():
            save_settings(MODELS[file], self._snapshots[file], document)
        self.load()
        self.messages.tell("Saved. Changes to the devices apply when logging next starts.")
        self.saved.emit()

    def _show_marked_box(self) -> None:
        """Turn to the tab that has the field which is wrong or unusual."""
        boxes = [
            b for forms in self.forms.values() for f in forms.values() for b in f.boxes.values()
        ]
        for level in ("fault", "warning"):
            for box in (box for box in boxes if box.property("marked") == level):
                pages = map(self.tabs.widget, range(self.tabs.count()))
                self.tabs.setCurrentWidget(next(p for p in pages if p and p.isAncestorOf(box)))
                return go_to(box)

    def may_drop_edits(self) -> bool:
        answer, text = QMessageBox.StandardButton, "The changes to the set-up are not saved."
        choices = answer.Discard | answer.Cancel
        return (
            not self.changed
            or QMessageBox.question(self, "Unsaved changes", text, choices, answer.Cancel)
            == answer.Discard
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.may_drop_edits():
            return event.ignore()
        self.changed = False
        self.background.close()
        event.accept()

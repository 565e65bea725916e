"""The form for `rig.toml`: devices, channels and sensors, with live values beside them."""

from typing import Any

import tomlkit
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QFrame, QTreeWidget, QTreeWidgetItem

from ...acquisition.engine.registry import driver_class, driver_names, make_device
from ...acquisition.engine.trigger import Threshold
from ...acquisition.process.endpoint import Job
from ...records.base.errors import IcetankError
from ...records.base.quantities import SI_UNITS
from ...records.base.saving import Snapshot
from ...records.base.validation import parse_toml, save_settings, validate
from ...records.device import DeviceSetup
from ...records.schema.rig import Rig, RigChannel
from ...reports.common.numbers import significant
from ..common.forms import Form, FormField, fields_of
from ..common.widgets import button, clear, column, holder, label, row, scrolling
from ..record.panels import reading
from ..state.campaign_state import CampaignState

_GENERAL = [
    FormField("zero_time", "Zero time", "3 s"),
    FormField("start_position", "Bow position at start", "as the encoder reads"),
]
_TRIGGER = [
    FormField("start", "If armed, start when", "speed > 0.05 m/s", is_text=True),
    FormField("pre_trigger", "Pre-trigger time", "5 s"),
    FormField("stop", "Stop when", "by hand, or such as speed < 0.01 m/s", is_text=True),
    FormField("post_trigger", "Post-trigger time", "5 s"),
]


def start_monitor(state: CampaignState) -> None:
    assert state.campaign is not None
    if state.live.in_run:
        raise IcetankError(
            "The devices are in use for a run. Its live values are on the Record page."
        )
    state.live.launch(Job(str(state.campaign.folder), monitor=True))


class RigTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, guarded = state, state.guarded
        self._document: Any = tomlkit.document()
        self._snapshot: Snapshot | None = None
        self._found: dict[str, list[str]] = {}
        self.forms: list[Form] = []
        self.tree = QTreeWidget(columnCount=4)
        self.tree.setHeaderLabels(["Device or channel", "Driver or sensor", "Value", "Signal"])
        self.tree.setStyleSheet("QTreeView::item { height: 32px; }")
        for place, width in enumerate((200, 140, 130)):
            self.tree.setColumnWidth(place, width)
        self.tree.currentItemChanged.connect(lambda: guarded(self._show_form)())
        self.driver = QComboBox()
        self.driver.addItems(driver_names())
        self.status_line = label("", "soft", wrap=True)
        actions = {
            "Add device": self._add_device,
            "Add channel": self._add_channel,
            "Remove": self._remove,
            "Find ports and NI devices": self._find,
            "Show live values": self._toggle_monitor,
            "Save": self._save,
        }
        self.buttons = {
            name: button(name, guarded(action), primary=name == "Save")
            for name, action in actions.items()
        }
        made = list(self.buttons.values())
        self._side = column()
        side = scrolling(holder(column(self._side, None, margin=6)))
        left = column((self.tree, 1), row(self.driver, *made[:3], None))
        self.setLayout(
            column(
                (row((left, 6), (side, 5)), 1),
                row(*made[3:5], (self.status_line, 1), made[5]),
                margin=4,
            )
        )
        state.changed.connect(guarded(self._load))
        timer = QTimer(self, interval=300)
        timer.timeout.connect(self._show_values)
        timer.start()

    @property
    def _devices(self) -> Any:
        return self._document.get("device", [])

    def _load(self) -> None:
        assert self._state.campaign is not None
        path = self._state.campaign.folder / "rig.toml"
        if "rig" not in self._state.unsaved:
            self._snapshot = Snapshot(path)
            self._document = (
                parse_toml(path, []) if path.exists() else tomlkit.parse("format = 1\n")
            )
            self.status_line.setText("")
            self._list(self._place)

    @property
    def _place(self) -> tuple[int, ...]:
        item = self.tree.currentItem()
        return tuple(item.data(0, Qt.ItemDataRole.UserRole)) if item else ()

    def _list(self, chosen: tuple[int, ...]) -> None:
        self.tree.blockSignals(True)
        self.tree.clear()
        self._items: dict[tuple[int, ...], QTreeWidgetItem] = {
            (): QTreeWidgetItem(self.tree, ["Zero and trigger"])
        }
        for number, device in enumerate(self._devices):
            parent = self._items[number,] = QTreeWidgetItem(self.tree)
            for index, _ in enumerate(device.get("channel", [])):
                self._items[number, index] = QTreeWidgetItem(parent)
        for place, item in self._items.items():
            item.setData(0, Qt.ItemDataRole.UserRole, list(place))
        self._name_items()
        self.tree.expandAll()
        self.tree.setCurrentItem(self._items.get(chosen, self._items[()]))
        self.tree.blockSignals(False)
        self._show_form()

    def _table(self, place: tuple[int, ...]) -> Any:
        device = self._devices[place[0]]
        return device["channel"][place[1]] if place[1:] else device

    def _name_items(self) -> None:
        for place, item in self._items.items():
            if place:
                table = self._table(place)
                item.setText(0, str(table.get("name", "")))
                item.setText(1, str(table.get("sensor" if place[1:] else "driver", "")))

    def _show_form(self) -> None:
        assert self._state.campaign is not None
        clear(self._side)
        self.forms, place = [], self._place
        if not place:
            trigger = self._document.setdefault("trigger", tomlkit.table())
            self.forms = [Form(self._document, _GENERAL), Form(trigger, _TRIGGER)]
        elif not place[1:]:
            keys = fields_of(
                driver_class(str(self._table(place).get("driver"))).Options, self._found
            )
            self.forms = [
                Form(
                    self._table(place), [FormField("name", "Name", "required", is_text=True), *keys]
                )
            ]
        else:
            table = self._table(place)
            choices = {"sensor": list(self._state.campaign.sensors), "role": [*SI_UNITS][1:]}
            common = fields_of(RigChannel, choices)
            driver = driver_class(str(self._table(place[:1]).get("driver")))
            keys = fields_of(driver.channel_keys(table), self._found)
            self.forms = [Form(table, [*common[:3], *keys, *common[3:]])]
        for form in self.forms:
            form.edited.connect(self._edited)
            self._side.addWidget(form)

    def _edited(self, key: str) -> None:
        self._state.unsaved.add("rig")
        self.status_line.setText("There are changes that are not saved.")
        self._name_items()
        if key == "kind":  # each kind of NI channel has keys of its own
            table = self._table(self._place)
            known = (
                driver_class(str(self._table(self._place[:1])["driver"]))
                .channel_keys(table)
                .model_fields
            )
            if len(known) > 2:
                for stale in set(table) - {*known, *RigChannel.model_fields}:
                    del table[stale]
                self._show_form()

    def _free_name(self, stem: str) -> str:
        taken = {item.text(0) for item in self._items.values()}
        return next(name for n in range(1, len(taken) + 1) if (name := f"{stem}{n}") not in taken)

    def _add_device(self) -> None:
        device = (
            tomlkit.table()
            .add("name", self._free_name("device"))
            .add("driver", self.driver.currentText())
        )
        self._document.setdefault("device", tomlkit.aot()).append(device)
        self._list((len(self._devices) - 1,))
        self._add_channel()
        self._list((len(self._devices) - 1,))

    def _add_channel(self) -> None:
        if not (place := self._place):
            raise IcetankError("Select the device that the channel belongs to.")
        channels = self._table(place[:1]).setdefault("channel", tomlkit.aot())
        channels.append({"name": self._free_name("channel")})
        self._list((place[0], len(channels) - 1))
        self._edited("")

    def _remove(self) -> None:
        if not (place := self._place):
            raise IcetankError("Select a device or a channel first.")
        del (self._table(place[:1])["channel"] if place[1:] else self._devices)[place[-1]]
        self._list(place[:-1])
        self._edited("")

    def _find(self) -> None:
        from ...acquisition.discovery import Discovery, discover

        server = next((str(d["server"]) for d in self._devices if "server" in d), None)

        def show(found: Discovery) -> None:
            inputs = [
                name for device in found.ni for name in (*device.analog_inputs, *device.counters)
            ]
            self._found = {"port": list(found.ports), "input": inputs}
            products = ", ".join(f"{device.name} ({device.product})" for device in found.ni)
            ports = ", ".join(found.ports) or "none"
            ni = " ".join(found.warnings) or f"NI devices: {products or 'none'}."
            self._state.message.emit(
                f"Serial ports: {ports}. {ni} Choose them in the lists Port and Input."
            )
            self._show_form()

        self._state.background.run(lambda: discover(server), self._state.guarded(show))

    def _save(self) -> None:
        campaign, live = self._state.campaign, self._state.live
        assert campaign is not None
        rig = validate(Rig, self._document.unwrap(), "The rig")
        for entry in rig.device:
            make_device(DeviceSetup(entry, campaign))
        for condition in (rig.trigger.start, rig.trigger.stop):
            if condition not in (None, "manual"):
                Threshold(condition or "", rig)
        assert self._snapshot is not None
        self._state.require_current(self._snapshot, "rig")
        save_settings(Rig, self._snapshot, self._document)
        self._state.unsaved.discard("rig")
        self._state.message.emit("Saved. The changes apply from the next zero.")
        self._state.reload()
        if live.phase == "monitoring":
            start_monitor(self._state)

    def _toggle_monitor(self) -> None:
        if self._state.live.phase == "monitoring":
            self._state.live.stop()
        else:
            start_monitor(self._state)

    def _show_values(self) -> None:
        live = self._state.live
        if not self.isVisible() or self._snapshot is None:
            return
        self.buttons["Show live values"].setText(
            "Stop live values" if live.phase == "monitoring" else "Show live values"
        )
        traces, now = live.traces, live.traces.end
        for place, raw in ((2, False), (3, True)):
            shown = {}
            for channel, trace, number in traces.channels(raw=raw) if live.phase != "idle" else ():
                value = traces.level(trace, number, now)
                shown[channel.name] = (
                    f"{significant(value, 4) if raw else reading(value)} {channel.unit}"
                )
            for key, item in self._items.items():
                item.setText(place, shown.get(item.text(0), "") if key[1:] else "")

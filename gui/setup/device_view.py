"""The rig as a tree of devices and channels, with a form for the one that is selected."""

from collections.abc import Mapping
from dataclasses import replace

import tomlkit
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QTreeWidget, QTreeWidgetItem

from ...acquisition.engine.registry import driver_names
from ...acquisition.engine.rig_values import RigProblem
from ...records.base.errors import IcetankError
from ..common.checks import question, refusal, with_unit
from ..common.forms import Form, FormField
from ..common.widgets import button, clear, column, holder, row, scrolling
from ..state.campaign_state import CampaignState
from .rig_draft import GENERAL, LIMITS, TRIGGER, Place, RigDraft, RigView, place_of, plain_title


class DeviceView(RigView):
    def __init__(self, state: CampaignState, draft: RigDraft) -> None:
        super().__init__()
        self._draft, guarded = draft, state.guarded
        self._items: dict[Place, QTreeWidgetItem] = {}
        self.forms: list[Form] = []
        self.tree = QTreeWidget(columnCount=4)
        self.tree.setHeaderLabels(["Device or channel", "Driver or sensor", "Value", "Signal"])
        self.tree.setStyleSheet("QTreeView::item { height: 32px; }")
        for place, width in enumerate((210, 140, 120)):
            self.tree.setColumnWidth(place, width)
        self.tree.currentItemChanged.connect(lambda: guarded(self._show_form)())
        self.driver = QComboBox()
        self.driver.addItems(driver_names())
        actions = {
            "Add device": self._add_device,
            "Add channel": self._add_channel,
            "Remove": self._remove,
        }
        self.buttons = {name: button(name, guarded(action)) for name, action in actions.items()}
        self._side = column()
        side = scrolling(holder(column(self._side, None, margin=6)))
        left = column((self.tree, 1), row(self.driver, *self.buttons.values(), None))
        self.setLayout(row((left, 6), (side, 5), margin=6))

    @property
    def _place(self) -> Place:
        item = self.tree.currentItem()
        return tuple(item.data(0, Qt.ItemDataRole.UserRole)) if item else ()

    def refresh(self) -> None:
        self._list(self._place)

    def _list(self, chosen: Place) -> None:
        self.tree.blockSignals(True)
        self.tree.clear()
        self._items = {(): QTreeWidgetItem(self.tree, ["Zero and trigger"])}
        for number, device in enumerate(self._draft.devices):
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

    def _name_items(self) -> None:
        for place, item in self._items.items():
            if place:
                table = self._draft.table(place)
                item.setText(0, str(table.get("name", "")))
                item.setText(1, str(table.get("sensor" if place[1:] else "driver", "")))

    def _show_form(self) -> None:
        clear(self._side)
        draft, place = self._draft, self._place
        if not place:
            trigger = draft.document.setdefault("trigger", tomlkit.table())
            self.forms = [Form(draft.document, GENERAL), Form(trigger, TRIGGER)]
        else:
            table = draft.table(place)
            if place[1:]:
                fields = [
                    replace(field, title=with_unit(field.title, draft.unit_of(table)))
                    if field.key in LIMITS
                    else field
                    for field in draft.channel_fields(draft.table(place[:1]), table)
                ]
            else:
                fields = draft.device_fields(table)
            # A key that does not belong here gets a box too, so that it can be cleared.
            known = {"driver", "simulated", "channel", *(field.key for field in fields)}
            fields += [FormField(key, plain_title(key)) for key in table if key not in known]
            self.forms = [Form(table, fields)]
        for form in self.forms:
            form.edited.connect(self._edited)
            self._side.addWidget(form)

    def _edited(self, key: str) -> None:
        draft, place = self._draft, self._place
        self._name_items()
        if key == "kind" and draft.drop_keys_of_other_kinds(*map(draft.table, (place[:1], place))):
            self._show_form()
            self.forms[0].boxes["kind"].setFocus()
        draft.edited.emit()

    def _add_device(self) -> None:
        self._list(self._draft.add_device(self.driver.currentText()))

    def _add_channel(self) -> None:
        if not (place := self._place):
            raise IcetankError("Select the device that the channel belongs to.")
        self._draft.add_channel(device := self._draft.table(place[:1]))
        self._list((place[0], len(device["channel"]) - 1))

    def _remove(self) -> None:
        if not (place := self._place):
            raise IcetankError("Select a device or a channel first.")
        if place[1:]:
            self._draft.remove(self._draft.table(place[:1]), "channel", place[1])
        else:
            self._draft.remove(self._draft.document, "device", place[0])
        self._list(place[:-1])

    def point_at(self, problem: RigProblem) -> str | None:
        key, place = problem.key, place_of(problem.key)
        if not place and not (key and key[0] in ("trigger", *(field.key for field in GENERAL))):
            return None
        if place != self._place:
            self.tree.setCurrentItem(self._items[place])
        names = []
        if place:
            part = "Channel" if place[1:] else "Device"
            names.append(f"{part} {self._items[place].text(0) or place[-1] + 1}")
        for form in self.forms:
            if box := form.boxes.get(str(key[-1])):
                names.append(form.fields[str(key[-1])].title)
                (question if problem.unusual else refusal)(box, "", problem.message)
        return ", ".join(names) or "Zero and trigger"

    def show_values(self, values: Mapping[str, str], signals: Mapping[str, str]) -> None:
        for place, item in self._items.items():
            if place[1:]:
                item.setText(2, values.get(item.text(0), ""))
                item.setText(3, signals.get(item.text(0), ""))

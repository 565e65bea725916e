"""The form for `campaign.toml`."""

from collections.abc import MutableMapping
from typing import Any

import tomlkit
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton

from ...records.base.errors import IcetankError
from ...records.base.expected import IMPOSSIBLE
from ...records.base.saving import Snapshot
from ...records.base.validation import (
    doubtful_values,
    parse_toml,
    save_settings,
    settings_error,
    validate,
)
from ...records.schema.campaign_settings import CampaignSettings
from ...reports.common.numbers import fixed
from ..common.checks import Confirmation, go_to, mark, question
from ..common.forms import Form, field_of, pointing_at
from ..common.widgets import button, card, clear, column, holder, label, row, scrolling
from ..state.campaign_state import CampaignState
from .ship_fields import CARDS, STRUCTURE, VARIANT, Card

_PART = "ship and tank"
_CARD_WIDTH = 370


class ShipTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._document = tomlkit.document()
        self._snapshot: Snapshot | None = None
        self._confirmation = Confirmation()
        # Each form by the path of its table, such as ("ship",) or ("structure", 0).
        self.forms: dict[tuple[str | int, ...], Form] = {}
        self.remove: dict[tuple[str | int, ...], QPushButton] = {}
        self._grid, self._columns = QGridLayout(), 3
        self.status_line = label("", "soft", wrap=True)
        self.add_structure = button("Add a structure", state.guarded(self._add_structure))
        self.add_variant = button("Add a variant", lambda: self._add(VARIANT))
        self.save = button("Save", state.guarded(self._save), primary=True)
        buttons = row((self.status_line, 1), self.add_structure, self.add_variant, self.save)
        self.setLayout(column((scrolling(holder(self._grid)), 1), buttons, margin=4))
        state.changed.connect(state.guarded(self._load))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if (columns := max(1, min(4, self.width() // _CARD_WIDTH))) != self._columns:
            self._columns = columns
            self._arrange()

    def _load(self) -> None:
        campaign = self._state.campaign
        assert campaign is not None
        if _PART in self._state.unsaved:
            return  # so that saving a reading elsewhere does not discard what is being typed
        self._snapshot = Snapshot(campaign.folder / "campaign.toml")
        self._document = parse_toml(campaign.folder / "campaign.toml", [])
        for name in (STRUCTURE.section, VARIANT.section):
            self._write_as_tables(name)
        self._build()
        for problem in doubtful_values(campaign.settings):
            if found := field_of(self.forms, problem):
                level = "fault" if problem.message.code == IMPOSSIBLE else "warning"
                mark(found[0].boxes[found[1]], level, problem.message)
        length, beam = campaign.settings.model_length, campaign.settings.model_beam
        model = f"The model is {fixed(length, 3)} m long and {fixed(beam, 3)} m wide. "
        self.status_line.setText(
            f"{model if length and beam else ''}A number is in the unit shown, unless you type "
            "another unit after it."
        )

    def _write_as_tables(self, name: str) -> None:
        """A single [structure], or a list in one line, becomes [[structure]] tables."""
        written = self._document.get(name)
        if written is not None and not isinstance(written, type(tomlkit.aot())):
            tables = tomlkit.aot()
            for entry in [written] if isinstance(written, dict) else written:
                tables.append(entry)
            del self._document[name]
            self._document[name] = tables

    def _build(self) -> None:
        clear(self._grid)
        self.forms, self.remove, document = {}, {}, self._document
        tested = "structures" if document.get(STRUCTURE.section) else "ship"
        self._add_entries(STRUCTURE)
        for each in CARDS:
            if each.only_for in (None, tested):
                path = (each.section,) if each.section else ()
                table = document.setdefault(each.section, tomlkit.table()) if path else document
                self._add_card(each, path, table)
        self._add_entries(VARIANT)
        self.add_variant.setEnabled(tested == "ship")
        self._arrange()

    def _add_entries(self, each: Card) -> None:
        for number, table in enumerate(self._document.get(each.section, ())):
            path = (each.section, number)
            self.remove[path] = button("Remove", lambda n=number: self._remove(each, n))
            self._add_card(each, path, table)

    def _add_card(
        self, each: Card, path: tuple[str | int, ...], table: MutableMapping[str, Any]
    ) -> None:
        form = self.forms[path] = Form(table, each.fields)
        form.edited.connect(self._edited)
        title = row(label(each.title, "title"), None, *filter(None, [self.remove.get(path)]))
        self._grid.addWidget(card(title, form, None), 0, 0)

    def _arrange(self) -> None:
        """Put the cards in as many columns as fit, so that nothing is hidden at the right."""
        for number, form in enumerate(self.forms.values()):
            if made := form.parentWidget():
                self._grid.addWidget(made, *divmod(number, self._columns))

    def _edited(self) -> None:
        self._state.unsaved.add(_PART)
        self.status_line.setText("There are changes that are not saved.")

    def _add_structure(self) -> None:
        ship: Any = self._document.get("ship", {})
        if ship.get("length") or ship.get("beam") or self._document.get("propeller"):
            raise IcetankError(
                "This campaign tests a ship. For structures, start a new campaign on the Campaign "
                "page, and leave its ship empty."
            )
        self._add(STRUCTURE)

    def _add(self, each: Card) -> None:
        tables = self._document.setdefault(each.section, tomlkit.aot())
        tables.append(tomlkit.table())
        self._edited()
        self._build()
        go_to(self.forms[each.section, len(tables) - 1].boxes["name"])

    def _remove(self, each: Card, number: int) -> None:
        tables: Any = self._document[each.section]
        del tables[number]
        if not tables:
            del self._document[each.section]
        self._edited()
        self._build()

    def _save(self) -> None:
        assert self._snapshot is not None
        self._state.require_current(self._snapshot, _PART)
        document = tomlkit.parse(self._document.as_string())
        for section in ("propeller", "machinery", "report", "analysis", "uncertainty"):
            if section in document and not document[section]:  # a model need not have them
                del document[section]
        for form in self.forms.values():
            form.check()
        with pointing_at(self.forms):
            doubtful = doubtful_values(validate(CampaignSettings, document.unwrap(), ""))
            # A value that no form shows is reported when the campaign is reduced.
            shown = [(p, found) for p in doubtful if (found := field_of(self.forms, p))]
            if impossible := [p for p, _ in shown if p.message.code == IMPOSSIBLE]:
                raise settings_error("", impossible)
        assert self._state.campaign is not None
        accepted = doubtful_values(self._state.campaign.settings)
        self._confirmation.require(
            [
                question(form.boxes[key], form.fields[key].title, problem.message)
                for problem, (form, key) in shown
                if problem not in accepted
            ]
        )
        save_settings(CampaignSettings, self._snapshot, document)
        self._state.unsaved.discard(_PART)
        self._state.message.emit("Saved.")
        self._state.reload()

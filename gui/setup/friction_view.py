"""The form for the friction torque of a shaft."""

from typing import Any

import numpy as np
from PySide6.QtWidgets import QComboBox, QFormLayout

from ...acquisition.engine.rig_values import Key
from ...records.base.errors import IcetankError
from ...records.base.quantities import quantity_of
from ...records.base.units import parse_typed
from ..common.checks import with_unit
from ..common.forms import FormField, text_of, value_of
from ..common.widgets import column, holder, label, pg, row, style_plot
from ..state.campaign_state import CampaignState
from .cell_grid import Cell, CellGrid
from .correction_view import CorrectionView
from .rig_draft import RigDraft

_FRICTION = (
    FormField("rates", "Shaft rate", unit="1/s"),
    FormField("torques", "Friction torque", unit="N·m"),
)


class FrictionView(CorrectionView):
    """The rates may be typed in any order. They are stored in rising order."""

    kind, title = "friction", "Shaft friction"

    def __init__(self, state: CampaignState, draft: RigDraft) -> None:
        super().__init__()
        # The grid's row for each entry of the stored table.
        self._order: list[int] = []
        self.channels = {"channel": QComboBox(), "rate_channel": QComboBox()}
        form = QFormLayout()
        titles = ("Torque channel", "Shaft rate channel")
        for title, (key, box) in zip(titles, self.channels.items(), strict=True):
            box.textActivated.connect(lambda text, key=key: self._store(**{key: text}))
            form.addRow(label(title), box)
        self.grid = CellGrid(state, add_row=lambda: self.grid.append_blank_row())
        self.grid.set_titles([with_unit(field.title, field.unit) for field in _FRICTION])
        self.grid.horizontalHeader().setDefaultSectionSize(185)
        self.grid.typed.connect(self._typed)
        self.plot = pg.PlotWidget()
        left = holder(column(form, (self.grid, 1)))
        left.setFixedWidth(400)
        about = (
            "The torque with a dummy hub, at several rates. It is subtracted from every sample. "
            "You may type another unit, such as 600 rpm or 2.6 Ncm."
        )
        self._arrange(state, draft, about, row(left, (self.plot, 1)))
        state.restyled.connect(self._draw)

    def _measuring(self, *quantities: str) -> list[str]:
        """The channels of these quantities. A shaft's angle gives its rate."""
        found = []
        for channel in self._draft.channels:
            role = str(channel.get("role") or channel.get("name"))
            if quantity_of(role) == "shaft_angle" and "shaft_angle" in quantities:
                found.append(role.replace("shaft_angle", "shaft_rate"))
            elif quantity_of(role) in quantities:
                found.append(str(channel.get("name")))
        return found

    def _new_entry(self) -> dict[str, Any]:
        torques, rates = self._measuring("torque"), self._measuring("shaft_rate", "shaft_angle")
        if not (torques and rates):
            raise IcetankError("The rig needs a torque channel and a shaft rate channel first.")
        taken = [entry.get("channel") for entry in self._draft.document.get(self.kind, [])]
        torque = next((name for name in torques if name not in taken), torques[0])
        own = torque.replace("torque", "shaft_rate")
        rate = own if own in rates else rates[0]
        return {"channel": torque, "rate_channel": rate, "rates": [], "torques": []}

    def _name_of(self, entry: Any) -> str:
        return str(entry.get("channel", ""))

    def _cell_of(self, key: Key) -> Cell | None:
        keys = [field.key for field in _FRICTION]
        if len(key) < 2 or key[0] not in keys or int(key[1]) >= len(self._order):
            return None
        return self._order[int(key[1])], keys.index(str(key[0]))

    def _show_entry(self) -> None:
        entry = self._entry
        known = (self._measuring("torque"), self._measuring("shaft_rate", "shaft_angle"))
        for (key, box), names in zip(self.channels.items(), known, strict=True):
            chosen = str(entry.get(key, "shaft_rate" if entry and key == "rate_channel" else ""))
            box.clear()
            box.addItems(list(dict.fromkeys([*names, chosen])))
            box.setCurrentText(chosen)
        columns = [entry.get(field.key, []) for field in _FRICTION]
        self._order = list(range(max(map(len, columns))))
        self.grid.setRowCount(0)
        for _ in range(len(self._order) + 1):
            self.grid.append_blank_row()
        for place, (field, values) in enumerate(zip(_FRICTION, columns, strict=True)):
            for number, value in enumerate(values):
                self.grid.put(number, place, text_of(field, value))
        self._draw()

    def _value(self, number: int, place: int) -> float:
        try:
            return parse_typed(self.grid.text(number, place), _FRICTION[place].unit)
        except IcetankError:
            return np.inf

    def _typed(self, number: int, _place: int) -> None:
        grid = self.grid
        if number == grid.rowCount() - 1:
            grid.append_blank_row()
        rows = [n for n in range(grid.rowCount()) if grid.text(n, 0) or grid.text(n, 1)]
        self._order = sorted(rows, key=lambda n: self._value(n, 0))
        self._store(
            **{
                field.key: [value_of(field, grid.text(n, place)) for n in self._order]
                for place, field in enumerate(_FRICTION)
            }
        )
        self._draw()

    def _draw(self) -> None:
        theme = self._state.theme
        points = np.array([[self._value(n, 0), self._value(n, 1)] for n in self._order])
        points = points.reshape(-1, 2)
        rates, torques = points[np.isfinite(points).all(axis=1)].T
        self.plot.clear()
        self.plot.setBackground(theme.panel)
        self.plot.getPlotItem().setContentsMargins(4, 10, 10, 4)
        style_plot(self.plot.getPlotItem(), theme, *self.grid.titles)
        colour = theme.curves[0]
        self.plot.plot(rates, torques, pen=colour, symbol="o", symbolPen=None, symbolBrush=colour)

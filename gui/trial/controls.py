"""The trial view's buttons, readouts and guide. Each keeps its place, whatever its text is."""

import math
from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QComboBox, QLineEdit, QSizePolicy

from ...records.base.utc import clock_text
from ...records.trial.kinds import TEST_KINDS
from ...records.trial.logbook_writer import LogbookWriter
from ...reports.text.logbook import kind_label
from ..common.widgets import card, column, label, restyle, row
from .logger_link import TrialLink
from .presses import key_button, retitle

VIEWS = {"Last 5 min": 300, "Last 20 min": 1200, "Last hour": 3600, "Last 4 hours": 14400}
# Each readout's share of the width.
_READOUTS = {
    "UTC": 16,
    "Over ground": 13,
    "Heading": 10,
    "Engine power": 17,
    "Torque": 20,
    "Shaft rate": 14,
}
_KEYS = {"test": "F5", "ridge": "F6", "order": "F7", "calibrate": "F8", "logbook": "F9"}
_LARGE = {"test": 210, "ridge": 140, "order": 140, "calibrate": 210}


class TrialControls:
    """`top`, `guide_row` and `keys` are the rows for the window to lay out."""

    def __init__(self, actions: Mapping[str, Callable[[], object]]) -> None:
        b = self.buttons = {
            name: key_button(action, _KEYS.get(name, ""), "large" if name in _LARGE else "")
            for name, action in actions.items()
        }
        for name, width in (_LARGE | {"log": 210}).items():
            b[name].setFixedWidth(width)
        b["test"].setProperty("primary", True)
        b["logbook"].setCheckable(True)
        self.kind, self.view, self.order = QComboBox(), QComboBox(), QLineEdit()
        for name, kind in TEST_KINDS.items():
            self.kind.addItem(kind.label, name)
        self.view.addItems(list(VIEWS))
        self.order.setMinimumWidth(200)
        self.order.setPlaceholderText("such as stop, or 10/10")
        self.readouts = {name: label("–", "value") for name in _READOUTS}
        self.state, self.guide = label("", "row"), label("", "row", wrap=True)
        self.guide.setStyleSheet("font-size: 14px; font-weight: 600; padding: 0 8px;")
        for text in (self.guide, *self.readouts.values()):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.guide.setFixedHeight(36)
        self.simulated = label("SIMULATED", "row")
        self.simulated.setProperty("level", "warning")
        self.top = row(
            column(b["log"], row((self.state, 1), self.simulated)),
            *((card(label(n, "soft"), self.readouts[n]), share) for n, share in _READOUTS.items()),
            column(b["report"], self.view),
        )
        self.guide_row = row(
            (self.guide, 1), *(b[name] for name in ("skip", "logbook", "viewer", "second", "setup"))
        )
        self.keys = row(
            column(label("Kind of test", "soft"), self.kind),
            b["test"],
            b["ridge"],
            b["order"],
            column(label("Text of the order", "soft"), self.order),
            None,
            b["calibrate"],
        )

    def show_state(self, link: TrialLink, writer: LogbookWriter, *, has_devices: bool) -> None:
        live = link.status is not None and not link.stopping
        test = None if writer.step else writer.open
        self.state.setText("● Logging" if live else "Wait…" if link.active else "Not logging")
        restyle(self.state, level="busy" if link.active else "fault")
        restyle(self.buttons["log"], primary=not link.active)
        step = "Step is read" if writer.open else "Read step"
        for name, text, enabled in (
            ("log", "Stop logging" if link.active else "Start logging", not link.stopping),
            (
                "test",
                f"End {test.name}" if test else "Start test",
                test or (live and not writer.step),
            ),
            ("ridge", "Ridge", live),
            ("order", "Order", live),
            ("calibrate", step if writer.step else "Calibrate", live and not test),
            ("skip", "Skip this step", writer.step),
            ("logbook", "Logbook", True),
            ("viewer", "View the log", True),
            ("second", "Second window", True),
            ("setup", "Set up…", True),
            ("report", "Report", True),
        ):
            retitle(self.buttons[name], text)
            self.buttons[name].setEnabled(bool(enabled))
        self.kind.setEnabled(not test)
        if test:
            hint = f"Test {test.name} is going on: {kind_label(test.kind)}. Press F5 at its end."
        elif live:
            hint = "Choose the kind of test, and press F5 at its start."
        else:
            hint = "Press Start logging." if has_devices else "Press Set up, and add the devices."
        self.guide.setText(writer.instruction or hint)
        restyle(self.guide, level="busy" if test or writer.step else "")
        self._show_readouts(link)

    def _show_readouts(self, link: TrialLink) -> None:
        status, texts = link.status, {}
        if status:
            navigation, seconds = status.navigation, link.seconds
            texts["UTC"] = clock_text(status.now.utc)
            if not status.now.from_receiver:
                texts["UTC"] += "?"
            values = {
                "Over ground": (navigation.get("speed"), "{:.1f} kn"),
                "Heading": (navigation.get("heading"), "{:.0f}°"),
            }
            if seconds and status.now.utc - (last := seconds[-1]).time < 5:
                values |= {
                    "Engine power": (last.power / 1e3, "{:z.0f} kW"),
                    "Torque": (last.torque / 1e3, "{:z.1f} kN·m"),
                    "Shaft rate": (60 * last.shaft_rate, "{:.0f} rpm"),
                }
            texts |= {
                n: form.format(x)
                for n, (x, form) in values.items()
                if x is not None and math.isfinite(x)
            }
        for name, readout in self.readouts.items():
            readout.setText(texts.get(name, "–"))

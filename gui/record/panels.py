"""The panels beside the charts: the readouts and the check."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFrame,
    QGridLayout,
    QLabel,
    QSizePolicy,
    QWidget,
)

from ...acquisition.engine.checks import Finding
from ...analysis.reduction.motion import speed_from_position
from ...reports.common.numbers import fixed, significant
from ..common.theme import SIGNS
from ..common.traces import Traces
from ..common.widgets import clear, column, holder, label, restyle

_LARGE_UNITS = ("N", "N·m", "W", "1/s")


def reading(value: float) -> str:
    """A value with a number of decimals that suits its size, so that the digits do not jump."""
    size = abs(value)
    return (
        significant(value, 3)
        if 0 < size < 0.005 and size > 1e-9
        else fixed(value, 2 if size < 100 else 1)
    )


@dataclass(frozen=True)
class Shown:
    """A readout. If it has a `fault`, that is shown in place of its `text`."""

    name: str
    unit: str
    text: str
    fault: str


def present_values(
    traces: Traces, faults: Mapping[str, str], at: float | None = None
) -> list[Shown]:
    """Each channel's readout, and the speed if only the position is measured.

    Without a time `at`, it is the latest value, and `faults` must name those that are too old.
    """
    found, encoder = [], None
    for channel, trace, number in traces.channels():
        time = trace.end if at is None else at
        encoder = (channel.name, time) if channel.role == "position" else encoder
        value = traces.level(trace, number, time)
        found.append((channel.name, channel.unit, value, faults.get(channel.name, "")))
    if encoder and all(name != "speed" for name, *_ in found):
        name, time = encoder
        recent = traces.by_role(("position",), time - 3, time).get("position")
        speed = np.nan
        if recent and len(recent.time):
            first = min(recent.time[-1] - 0.5, recent.time[-3:][0])
            speed = speed_from_position(recent.between(first, np.inf))
        found.append(("speed", "m/s", speed, faults.get(name, "")))
    return [
        Shown(name, unit, _text(name, unit, value), fault) for name, unit, value, fault in found
    ]


def _text(name: str, unit: str, value: float) -> str:
    if name == "speed":
        return fixed(value, 3)
    # From a distance, the noise of a load at rest must not be read as 9.98 in "9.98e-06".
    return fixed(value, 2) if unit in _LARGE_UNITS and abs(value) < 0.005 else reading(value)


class Readouts(QFrame):
    """A large figure for the speed and for each channel; its tick box shows or hides its curve."""

    toggled = Signal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.values: dict[str, QLabel] = {}

    def arrange(self, traces: Traces, colours: dict[str, str]) -> None:
        clear(self._grid)
        channels = sorted((c for c, _, _ in traces.channels()), key=lambda c: c.role != "tow_force")
        names = {c.name: c.unit for c in channels}
        if "speed" not in names and any(channel.role == "position" for channel in channels):
            names = dict([*list(names.items())[:1], ("speed", "m/s"), *list(names.items())[1:]])
        self.values = {}
        for number, (name, unit) in enumerate(names.items()):
            self.values[name] = value = label("–", "value")
            value.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            title: QWidget = label(f"{name} [{unit}]", "soft")
            if any(channel.name == name for channel in channels):
                title = box = QCheckBox(f"{name} [{unit}]".replace("&", "&&"))
                box.setChecked(name in colours)
                box.setStyleSheet(f"font-size: 13px; color: {colours.get(name, 'gray')};")
                box.clicked.connect(lambda shown, name=name: self.toggled.emit(name, shown))
            title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            tile = holder(column(title, value, margin=6), "card")
            self._grid.addWidget(tile, number // 2, number % 2)

    def show_values(self, values: Iterable[Shown]) -> None:
        by_name = {shown.name: shown for shown in values}
        for name, value in self.values.items():
            shown = by_name.get(name, Shown(name, "", "–", ""))
            value.setText(shown.fault or shown.text)
            restyle(value, level="fault" if shown.fault else "")


class CheckList(QFrame):
    """The check before the run, worst first."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = column()
        self._rows.setSpacing(3)
        self.setLayout(column(self._rows, None))
        self._shown: tuple[Finding, ...] | None = None
        self.show_findings(())

    def show_findings(self, findings: tuple[Finding, ...]) -> None:
        if findings == self._shown:
            return
        self._shown = findings
        clear(self._rows)
        for finding in sorted(findings, key=lambda f: -list(SIGNS).index(f.level)):
            line = label(f"{SIGNS[finding.level]}  {finding}", "row", wrap=True)
            line.setProperty("level", finding.level)
            self._rows.addWidget(line)
        if not findings:
            self._rows.addWidget(label("The check is made with the zero.", "soft", wrap=True))

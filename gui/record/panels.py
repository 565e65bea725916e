"""The panels beside the charts: readouts, the check, and the advice on the step."""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFrame,
    QGridLayout,
    QLabel,
    QProgressBar,
    QSizePolicy,
    QWidget,
)

from ...acquisition.engine.checks import Finding
from ...analysis.campaign.live_advice import StepGuide, StepStatus
from ...analysis.reduction.motion import speed_from_position
from ...analysis.reduction.quality import FLAGS
from ...records.base.quantities import CONDITIONS
from ...records.schema.kinds import TestKind
from ...reports.common.numbers import fixed, significant, with_interval
from ..common.theme import SIGNS
from ..common.traces import Traces
from ..common.widgets import card, clear, column, holder, label, restyle, row


def reading(value: float) -> str:
    """A value with a number of decimals that suits its size, so that the digits do not jump."""
    size = abs(value)
    return (
        significant(value, 3)
        if 0 < size < 0.005 and size > 1e-9
        else fixed(value, 2 if size < 100 else 1)
    )


def _load_prefix(kind: TestKind) -> str:
    """The words before the main load's value, which say what it is."""
    if kind.peak_loads:
        return "Mean "
    if kind.load_varying:
        return "F = "
    return "T = " if kind.uses_shafts else ""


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

    def show_at(self, traces: Traces, time: float) -> None:
        shown = {c.name: traces.level(trace, row, time) for c, trace, row in traces.channels()}
        if "speed" in self.values and "speed" not in shown:
            position = traces.by_role(("position",), time - 0.5, time).get("position")
            shown["speed"] = speed_from_position(position) if position else np.nan
        for name, value in shown.items():
            if name in self.values:
                self.values[name].setText(fixed(value, 3) if name == "speed" else reading(value))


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


class Advice(QFrame):
    """What the operator should do now, and the length and precision of the current step."""

    def __init__(self) -> None:
        super().__init__()
        self.headline = label("", "advice", wrap=True)
        self.headline.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.headline.setFixedHeight(72)
        self.step, self.mean = label("", "soft"), label("", "value")
        self._bars = [QProgressBar(maximum=100, textVisible=False) for _ in range(2)]
        self.lengths, self.precision = label(), label()
        for text in (self.step, self.mean, self.lengths, self.precision):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._figures = holder(
            column(self.step, self.mean, self.lengths, self._bars[0], self.precision, self._bars[1])
        )
        self.setLayout(row(card(self.headline, self._figures)))

    def say(self, text: str, level: str = "", *, figures: bool = False) -> None:
        self.headline.setText(text)
        restyle(self.headline, level=level)
        self._figures.setVisible(figures)

    def show_step(self, status: StepStatus, guide: StepGuide, speed: float | None) -> None:
        window, rules = status.window, guide.rules
        steps = guide.test.steps if guide.test else []
        if window is None:
            done = bool(status.windows) and status.windows[-1].step == len(steps)
            if done or (status.windows and speed is not None and abs(speed) < 0.02):
                self.say("Back off, rest for 5 s, then press Stop", "busy", figures=True)
            else:
                self.say(
                    "Waiting for a steady speed in the ice"
                    if any(s.sheet for s in steps)
                    else "Waiting for a steady speed",
                    "busy",
                    figures=True,
                )
            window = status.windows[-1] if status.windows else None
        elif status.state == "faulty":
            self.say(
                "✕ "
                f"{next(FLAGS[f] for f in window.flags if f in ('overload', 'flat')).capitalize()}",
                "fault",
                figures=True,
            )
        elif status.state == "enough":
            last = bool(steps) and window.step == len(steps)
            rate = steps[window.step].shaft_rate if window.step and not last else None
            following = f"the next step{f', {rate:g} 1/s' if rate else ''}"
            self.say(
                "✓ Enough: you may brake" if last else f"✓ Enough: go to {following}",
                "ok",
                figures=True,
            )
        else:
            self.say("Keep going", "warning", figures=True)
        if window is None:
            figures, shares = ("No steady data yet", "–", "", ""), (0.0, 0.0)
        else:
            precision = status.precision
            name = f"Step {window.step} of {len(steps)}" if window.step else "Unplanned step"
            facts = [name, CONDITIONS.get(window.condition or ""), f"{fixed(window.speed, 3)} m/s"]
            load = _load_prefix(guide.kind)
            measure = "widths" if guide.kind.structure else "ship lengths"
            figures = (
                ", ".join(filter(None, facts)) + ("" if status.window else " (done)"),
                f"{load}{with_interval(window.mean.value, window.u95)} N",
                f"{fixed(window.lengths, 1)} {measure}, of {rules.min_lengths:g} needed",
                f"± {fixed(min(100 * precision, 999), 1)} %, for a target of "
                f"{100 * rules.target_precision:g} %",
            )
            shares = (
                window.lengths / max(rules.min_lengths, 1e-9),
                rules.target_precision / max(precision, 1e-9),
            )
        for target, text in zip(
            (self.step, self.mean, self.lengths, self.precision), figures, strict=True
        ):
            target.setText(text)
        for bar, share in zip(self._bars, shares, strict=True):
            bar.setValue(round(100 * min(float(np.nan_to_num(share)), 1)))

"""What the operator should do now, and the length and precision of the current step."""

import math
from collections.abc import Iterable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QSizePolicy

from ...analysis.campaign.live_advice import StepGuide, StepStatus
from ...records.base.quantities import CONDITIONS
from ...records.schema.kinds import TestKind
from ...reports.common.numbers import fixed, with_interval
from ..common.widgets import card, column, holder, label, restyle
from .ft_diagram import Headline

MOVING = 0.02
_REASONS = {
    "overload": "✕ A sensor was overloaded in this step",
    "flat": "✕ A signal is flat, as from a dead sensor",
    "stuck": "✕ The model stood still in this step",
    "ridge": "Keep going through the ridge",
    "length": "Keep going: the step is too short",
    "cycles": "Keep going: too few load cycles",
    "precision": "Keep going: the precision is not met",
}
_OF_PHASE = {
    "idle": Headline("With the carriage at rest, press Zero", ""),
    "monitoring": Headline("With the carriage at rest, press Zero", ""),
    "connecting": Headline("Opening the devices…", "busy"),
    "zeroing": Headline("Zeroing: keep the carriage still", "busy"),
    "armed": Headline("Armed: start the carriage", "busy"),
    "stopping": Headline("Closing the run…", "busy"),
}


def no_data_headline(names: Iterable[str]) -> Headline:
    first, *others = names
    more = f" and {len(others)} more" if others else ""
    return Headline(f"✕ No data from {first}{more}", "fault")


def phase_headline(
    phase: str, dead: list[str], problems: int, speed: float | None
) -> Headline | None:
    """The advice before and after a run. It is None while the steps are assessed."""
    if phase == "ready" and abs(speed or 0) > MOVING:
        return Headline("The carriage is moving: press Start", "fault")
    if phase in ("ready", "armed") and dead:
        return no_data_headline(dead)
    if phase == "ready" and problems:
        return Headline(f"! The check found {problems} problem(s). You can still start", "warning")
    if phase == "ready":
        return Headline("✓ Ready: press Start", "ok")
    return _OF_PHASE.get(phase)


def step_headline(status: StepStatus, guide: StepGuide, speed: float | None) -> Headline:
    window, steps = status.window, guide.test.steps if guide.test else []
    if status.state == "dead":
        return no_data_headline(status.dead)
    if window is None:
        done = bool(status.windows) and status.windows[-1].step == len(steps)
        if done or (status.windows and speed is not None and abs(speed) < MOVING):
            return Headline("Back off, rest for 5 s, then press Stop", "busy")
        where = " in the ice" if any(step.sheet for step in steps) else ""
        return Headline(f"Waiting for a steady speed{where}", "busy")
    if status.state != "enough":
        return Headline(_REASONS[status.reason], "fault" if status.state == "faulty" else "warning")
    if steps and window.step == len(steps):
        return Headline("✓ Enough: you may brake", "ok")
    rate = steps[window.step].shaft_rate if window.step else None
    return Headline(f"✓ Enough: go to the next step{f', {rate:g} 1/s' if rate else ''}", "ok")


def _load_prefix(kind: TestKind) -> str:
    """The words before the main load's value, which say what it is."""
    if kind.peak_loads:
        return "Mean "
    if kind.load_varying:
        return "F = "
    return "T = " if kind.uses_shafts else ""


def _beside(value: float, limit: float) -> str:
    """The value with one decimal, or with as many as show on which side of the limit it lies."""
    for decimals in (1, 2, 3):
        if np.sign(round(value, decimals) - limit) == np.sign(value - limit):
            break
    return fixed(value, decimals)


class Advice:
    """The `headline` and the `figures` keep their size, so that nothing beside them moves."""

    def __init__(self) -> None:
        self.headline = label("", "advice", wrap=True)
        self.headline.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.headline.setFixedHeight(72)
        self.said = Headline("", "")
        self.step, self.mean = label("", "soft"), label("", "value")
        self._bars = [QProgressBar(maximum=100, textVisible=False) for _ in range(2)]
        self.lengths, self.precision = label(), label()
        for text in (self.headline, self.step, self.mean, self.lengths, self.precision):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        lines = column(
            self.step, self.mean, self.lengths, self._bars[0], self.precision, self._bars[1]
        )
        lines.setSpacing(4)
        self.figures = card(holder(lines))
        self.clear()

    def say(self, headline: Headline) -> None:
        self.said = headline
        self.headline.setText(headline.text)
        restyle(self.headline, level=headline.level)

    def clear(self, title: str = "No steady data yet") -> None:
        self._show((title, "–", "Length", "Precision"), (0.0, 0.0))

    def show_figures(self, status: StepStatus, guide: StepGuide) -> None:
        window = status.window or next(reversed(status.windows), None)
        if status.state == "dead":
            return self.clear("The step cannot be assessed")
        if window is None:
            return self.clear()
        count = len(guide.test.steps) if guide.test else 0
        name = f"Step {window.step} of {count}" if window.step else "Unplanned step"
        facts = [name, CONDITIONS.get(window.condition or ""), f"{fixed(window.speed, 3)} m/s"]
        measure = "widths" if guide.kind.structure else "ship lengths"
        needed, target = guide.needed_lengths(window), 100 * guide.rules.target_precision
        lengths = f"{_beside(window.lengths, needed)} {measure}"
        if math.isnan(window.lengths):
            lengths = "The length is not known"
        precision = 100 * status.precision
        shown = f"± {_beside(precision, target)} %" if precision < 1000 else "Not known"
        self._show(
            (
                ", ".join(filter(None, facts)) + ("" if status.window else " (done)"),
                f"{_load_prefix(guide.kind)}{with_interval(window.mean.value, window.u95)} N",
                lengths + (f", of {needed:g} needed" if needed else ""),
                f"{shown}, for a target of {target:g} %",
            ),
            (window.lengths / max(needed, 1e-9), target / max(precision, 1e-9)),
        )

    def _show(self, texts: tuple[str, ...], shares: tuple[float, float]) -> None:
        labels = (self.step, self.mean, self.lengths, self.precision)
        for target, text in zip(labels, texts, strict=True):
            target.setText(text)
        for bar, share in zip(self._bars, shares, strict=True):
            bar.setValue(math.floor(100 * min(float(np.nan_to_num(share)), 1)))

"""The controls that play a stored run."""

import time

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QComboBox, QFrame, QSlider

from ..common.widgets import button, label, row


class ReplayBar(QFrame):
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.now = self._end = self._ticked = 0.0
        self.play = button("Play", self._toggle, "large", primary=True)
        self.play.setMinimumWidth(150)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 10_000)
        self.slider.setPageStep(500)
        self.slider.valueChanged.connect(lambda value: self._seek(self._end * value / 10_000))
        self._pace = QComboBox()
        for pace in (1, 4, 16):
            self._pace.addItem(f"{pace} ×", pace)
        self._time = label("", "title")
        back = button("Close replay", self.closed.emit, "large")
        self.setLayout(row(self.play, self._pace, (self.slider, 1), self._time, back))
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._advance)

    def load(self, end: float) -> None:
        self._end = end
        self.pause()
        self._seek(end)

    def pause(self) -> None:
        self._timer.stop()
        self.play.setText("Play")

    def _toggle(self) -> None:
        if self._timer.isActive():
            return self.pause()
        self._seek(0.0 if self.now >= self._end else self.now)
        self._ticked = time.monotonic()
        self.play.setText("Pause")
        self._timer.start()

    def _advance(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        self._seek(min(self._end, self.now + (self._ticked - before) * self._pace.currentData()))
        if self.now >= self._end:
            self.pause()

    def _seek(self, now: float) -> None:
        self.now = now
        self.slider.blockSignals(True)
        self.slider.setValue(round(10_000 * now / max(self._end, 1e-9)))
        self.slider.blockSignals(False)
        self._time.setText(f"{now:.0f} of {self._end:.0f} s")

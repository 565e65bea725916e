"""Taking the mean raw signal of one channel from the live values, while a load is held steady."""

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from ...records.base.errors import IcetankError
from ...reports.common.numbers import significant
from ..state.campaign_state import CampaignState
from .rig_tab import start_monitor

# A reading is the mean over this many seconds.
_AVERAGING = 1.0


class SignalCapture(QObject):
    """`captured` gives the signal and its unit, and `watched` the text of the present signal."""

    captured = Signal(float, str)
    watched = Signal(str)

    def __init__(self, parent: QObject, state: CampaignState) -> None:
        super().__init__(parent)
        self._state, self.channel = state, ""
        # The trace's time when the wait began. It is NaN and then infinite until that is known.
        self._began: float | None = None
        self._newtons = 0.0
        timer = QTimer(self, interval=100)
        timer.timeout.connect(state.guarded(self._watch))
        timer.start()

    @property
    def is_busy(self) -> bool:
        return self._began is not None

    def begin(self, newtons: float) -> None:
        """The virtual tank has no real weights, so the load is sent to it."""
        if self._state.live.phase != "monitoring":
            start_monitor(self._state)
        self._began, self._newtons = np.nan, newtons

    def cancel(self) -> None:
        self._began = None

    def _watch(self) -> None:
        live = self._state.live
        if live.phase == "idle" or live.in_run:
            self.cancel()
        found = (e for e in live.traces.channels(raw=True) if e[0].name == self.channel)
        if live.phase != "monitoring" or (entry := next(found, None)) is None:
            return self.watched.emit("")
        (channel, trace, number), now = entry, entry[1].end
        self.watched.emit(f"{significant(live.traces.level(trace, number, now), 5)} {channel.unit}")
        if self._began is None:
            return
        if np.isnan(self._began):
            live.send("hang", self._newtons)
            self._began = np.inf
        elif np.isinf(self._began):
            # The trace lags on a busy computer, so the wait starts with the recorder's answer.
            if live.all_answered:
                self._began = trace.end
        elif now - self._began > _AVERAGING + 1.0:
            self.cancel()
            signal = live.traces.level(trace, number, now, _AVERAGING)
            has_alarm = live.progress is not None and channel.name in live.progress.alarmed_channels
            if not np.isfinite(signal) or has_alarm:
                raise IcetankError(
                    "That reading is missing or saturated, so it was not kept. Try less load."
                )
            self.captured.emit(signal, channel.unit)

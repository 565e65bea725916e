"""Fetches the finer and the filtered outlines of the stretch that is in view."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from ...analysis.viewing.display_filter import DisplayFilter, filtered_outlines
from ...analysis.viewing.outline import Outline
from ...analysis.viewing.overview import Overview, outlines_between
from ...analysis.viewing.record import Progress, Track
from .jobs import Job
from .plots import Drawing

# Beside the widest outline of a channel, this many of the latest are kept.
_KEPT = 2


class _Detail(NamedTuple):
    start: float
    end: float
    outline: Outline


class Details(QObject):
    """Gives what there is at once, and emits `arrived` when it has something better."""

    arrived = Signal()

    def __init__(self, parent: QObject, failed: Callable[[BaseException], None]) -> None:
        super().__init__(parent)
        self.job = Job(self, failed)
        self._kept: dict[tuple[Track, DisplayFilter | None], list[_Detail]] = {}
        self._fetch: Callable[[], None] = lambda: None
        # Nothing is read until the view has been at rest for a moment.
        self._wait = QTimer(self, singleShot=True, interval=60)
        self._wait.timeout.connect(lambda: self._fetch())

    @property
    def busy(self) -> bool:
        return self.job.busy or self._wait.isActive()

    def forget(self) -> None:
        self._kept = {}
        self._wait.stop()
        self.job.cancel()

    def drawings(
        self,
        overview: Overview,
        tracks: Sequence[Track],
        span: tuple[float, float],
        columns: int,
        chosen: DisplayFilter | None,
    ) -> dict[Track, Drawing]:
        self._kept = {
            k: v for k, v in self._kept.items() if k[0] in tracks and k[1] in (None, chosen)
        }
        start, end = np.clip(span, *overview.extent(tracks)).tolist()
        pixel = (span[1] - span[0]) / columns
        drawings, lacking = {}, dict[DisplayFilter | None, list[Track]]()
        for track in tracks:
            whole = overview.outlines[track]
            recorded = self._finest(track, None, start, end) or whole
            if recorded.width > pixel:
                lacking.setdefault(None, []).append(track)
            drawings[track] = Drawing(recorded)
            if chosen and not chosen.suits(rate := overview.rates[track]):
                side = "low" if chosen.cutoff < rate / 4 else "high"
                remark = (
                    f"not filtered: the cut-off is too {side} for its sample rate of {rate:.4g} Hz"
                )
                drawings[track] = Drawing(recorded, None, remark)
            elif chosen:
                filtered = self._finest(track, chosen, start, end)
                if filtered is None or filtered.width > pixel:
                    lacking.setdefault(chosen, []).append(track)
                remark = f"FILTERED, {chosen}" if filtered else "not filtered yet…"
                drawings[track] = Drawing(recorded, filtered, remark)
        if lacking and overview.complete:
            margin = (end - start) / 2
            self._fetch = lambda: self._start(overview, lacking, start - margin, end + margin)
            self._wait.start()
        else:
            self._wait.stop()
            self.job.cancel()
        return drawings

    def _finest(
        self, track: Track, chosen: DisplayFilter | None, start: float, end: float
    ) -> Outline | None:
        kept = self._kept.get((track, chosen), ())
        covering = [each.outline for each in kept if each.start <= start and end <= each.end]
        return min(covering, key=lambda outline: outline.width, default=None)

    def _start(
        self,
        overview: Overview,
        lacking: dict[DisplayFilter | None, list[Track]],
        start: float,
        end: float,
    ) -> None:
        def work(progress: Progress) -> dict[DisplayFilter | None, dict[Track, Outline]]:
            return {
                chosen: filtered_outlines(overview, tracks, start, end, chosen, progress)
                if chosen
                else outlines_between(overview, tracks, start, end, progress)
                for chosen, tracks in lacking.items()
            }

        def keep(found: dict[DisplayFilter | None, dict[Track, Outline]]) -> None:
            for chosen, outlines in found.items():
                for track, outline in outlines.items():
                    kept = [*self._kept.get((track, chosen), ()), _Detail(start, end, outline)]
                    widest = max(kept, key=lambda each: each.end - each.start)
                    others = [each for each in kept if each is not widest]
                    self._kept[track, chosen] = [widest, *others[-_KEPT:]]
            self.arrived.emit()

        self.job.start(work, keep)

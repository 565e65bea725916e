"""What a stretch of a record says about the load: its peaks' distribution, and the side force."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, QhullError

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ..reduction.zero import Span
from .distributions import ENOUGH_PEAKS, FEWEST_PEAKS, PeakFit, fit_rayleigh, fit_weibull
from .record import PeakRecord, within

# A sawtooth's load lies in its first few harmonics, so its band reaches this far above its rate.
BAND = 5.0
# The loads in a summary, which go to full size together.
FORCES = (
    *("first_peak", "first_side", "mean", "mean_peak", "top_third", "largest", "side_max"),
    *("rayleigh_scale", "weibull_scale", "expected_largest", "largest_95"),
)


@dataclass(frozen=True, eq=False)
class PeakStatistics:
    """The peaks after the first break, in `spans` that last `duration` seconds in all.

    `mode` is the analyst's label for the stretch, or empty. `resonant` says that the rig's natural
    frequency lies in the load's band.
    """

    mode: str
    spans: tuple[Span, ...]
    duration: float
    mean: float
    peaks: pd.DataFrame
    side_peaks: pd.DataFrame
    rayleigh: PeakFit | None
    weibull: PeakFit | None
    resonant: bool
    warnings: list[Notice]

    @classmethod
    def of(cls, record: PeakRecord, spans: Sequence[Span], mode: str = "") -> "PeakStatistics":
        spans = tuple((max(a, record.first_time), b) for a, b in spans if b > record.first_time)
        peaks, side_peaks = (
            table.loc[within(table["time"].to_numpy(), spans)]
            for table in (record.peaks, record.side_peaks)
        )
        values = record.load.values[within(record.load.time, spans)]
        known = values[np.isfinite(values)]
        duration = sum(b - a for a, b in spans) * len(known) / max(len(values), 1)
        loads, warnings = peaks["load"].to_numpy(), []
        rayleigh = weibull = None
        if len(loads) < FEWEST_PEAKS:
            warnings.append(f"{len(loads)} later peak(s) are too few to fit. Run for longer.")
        else:
            rayleigh, weibull = fit_rayleigh(loads), fit_weibull(loads)
            warnings += _fit_doubts(loads, rayleigh, weibull)
        rate = len(loads) / duration if duration else 0.0
        resonant = bool(record.ringing and record.ringing.frequency < BAND * rate)
        if record.ringing and resonant:
            warnings.append(
                f"The rig's resonance, {record.ringing.frequency:.3g} Hz, lies in the load's band: "
                f"the ice breaks {rate:.2g} times a second or more, and its load reaches to "
                f"{BAND * rate:.3g} Hz. Peaks are distorted, and close ones merge. Stiffen the "
                "mount, or go slower."
            )
        mean = float(known.mean()) if len(known) else math.nan
        return cls(
            mode, spans, duration, mean, peaks, side_peaks, rayleigh, weibull, resonant, warnings
        )

    @property
    def best(self) -> PeakFit | None:
        """Rayleigh, unless the peaks speak against it: its one parameter is the better known."""
        if not self.rayleigh or not self.weibull:
            return None
        like = abs(self.weibull.shape - 2) <= self.weibull.shape_u95
        return self.rayleigh if self.rayleigh.fits and like else self.weibull

    @property
    def vectors(self) -> Floats:
        """(load, side force) at the peaks of either."""
        both = np.vstack([t[["load", "side"]].to_numpy() for t in (self.peaks, self.side_peaks)])
        return both[np.isfinite(both).all(axis=1)]

    @property
    def envelope(self) -> Floats:
        """The corners of the convex hull of the `vectors`, anticlockwise."""
        vectors = self.vectors
        try:
            return vectors[ConvexHull(vectors).vertices] if len(vectors) > 2 else vectors
        except QhullError:  # they lie on one line
            return vectors[[np.argmin(vectors[:, 0]), np.argmax(vectors[:, 0])]]

    def summary(self, exposure: float | None = None) -> dict[str, Any]:
        """The largest load is that expected in `exposure` seconds, or else of as many peaks."""
        loads = np.sort(self.peaks["load"].to_numpy())
        some, nan = len(loads) > 0, math.nan
        rate = len(loads) / self.duration if self.duration else nan
        count = max(rate * exposure, 1.0) if exposure and some else len(loads)
        side = float(np.abs(self.vectors[:, 1]).max()) if len(self.vectors) else nan
        vertical = abs(float(self.peaks["vertical"].to_numpy().sum())) if some else nan
        row: dict[str, Any] = {
            "mode": self.mode,
            "count": len(loads),
            "duration": self.duration,
            "peak_rate": rate,
            "mean": self.mean,
            "mean_peak": float(loads.mean()) if some else nan,
            "top_third": float(loads[-max(round(len(loads) / 3), 1) :].mean()) if some else nan,
            "largest": float(loads[-1]) if some else nan,
            "side_max": side,
            "load_over_side": float(loads[-1]) / side if some and side else nan,
            "load_over_vertical": float(loads.sum()) / vertical
            if vertical > 0.01 * loads.sum()
            else nan,
        }
        for name, fit in (("rayleigh", self.rayleigh), ("weibull", self.weibull)):
            keys = ["scale", "scale_u95", *["shape", "shape_u95"] * (name == "weibull")]
            row |= {f"{name}_{k}": getattr(fit, k, nan) for k in (*keys, "distance", "p_value")}
            row[f"{name}_largest"] = fit.expected_largest(count) if fit else nan
            row[f"{name}_probable_largest"] = fit.most_probable_largest(count) if fit else nan
        best = self.best
        return row | {
            "best_fit": best.name if best else "",
            "largest_of": float(count),
            "expected_largest": row[f"{best.name}_largest"] if best else nan,
            "largest_95": best.largest(count, 0.95) if best else nan,
            "resonant": self.resonant,
        }

    def beyond(self, exposure: float | None) -> list[str]:
        if not exposure or not self.best or exposure <= 100 * self.duration:
            return []
        return [
            f"The exposure is {exposure / self.duration:.0f} times as long as the record, so the "
            "largest load rests on the fit's tail, where there are no peaks to check it."
        ]


def _fit_doubts(loads: Floats, rayleigh: PeakFit, weibull: PeakFit) -> list[str]:
    if len(loads) < ENOUGH_PEAKS:
        return [f"{len(loads)} peaks make a loose fit; {ENOUGH_PEAKS} or more are wanted."]
    doubts = []
    if not rayleigh.fits and not weibull.fits:
        doubts.append(
            "Neither Rayleigh nor Weibull fits the peaks, so the expected largest load is in "
            "doubt. If the failure mode or the speed changes, take each stretch by itself."
        )
    elif loads.max() > max(
        fit.largest(len(loads), 0.99) for fit in (rayleigh, weibull) if fit.fits
    ):
        doubts.append(
            f"The largest peak, {loads.max():.3g}, is more than the fits expect of so many, so "
            "they may understate the largest load. Look at it in the record."
        )
    spread = loads - loads.mean()
    if spread.any() and spread[1:] @ spread[:-1] / (spread @ spread) > 3 / math.sqrt(len(loads)):
        doubts.append(
            "Large peaks follow each other, as when the failure mode or the ice changes. The fits "
            "take peaks to be independent, so their intervals are too narrow."
        )
    return doubts


def overlap(spans: Sequence[Span], others: Sequence[Span]) -> list[Span]:
    both = ((max(a, c), min(b, d)) for a, b in spans for c, d in others)
    return [(start, end) for start, end in both if end > start]


def by_mode(
    record: PeakRecord, spans: Sequence[Span], labels: Sequence[tuple[str, Span]]
) -> list[PeakStatistics]:
    """The spans as a whole, and then each mode in them. A label on all of them names the whole."""
    for (_, (_, end)), (mode, (start, _)) in pairwise(sorted(labels, key=lambda label: label[1])):
        if start < end:
            raise IcetankError(
                f"The {mode} from {start:g} s overlaps the label before. Correct it."
            )
    modes = {
        mode: parts
        for mode in dict.fromkeys(mode for mode, _ in labels)
        if (parts := overlap(spans, [span for name, span in labels if name == mode]))
    }
    whole = PeakStatistics.of(record, spans)
    parts = [PeakStatistics.of(record, stretches, mode) for mode, stretches in modes.items()]
    return parts if len(parts) == 1 and len(parts[0].peaks) == len(whole.peaks) else [whole, *parts]


def stray_labels(record: PeakRecord, labels: Sequence[tuple[str, Span]]) -> list[str]:
    loaded = [(0.0, record.first_time), *((w.start, w.end) for w in record.steady.windows)]
    return [
        f"The {mode} from {span[0]:g} to {span[1]:g} s lies in no window."
        for mode, span in labels
        if not overlap([span], loaded)
    ]

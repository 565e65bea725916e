"""The statistics of a stretch of a record: the distribution of its peaks, and the side force.

The limits for the warnings in this module are icetank's own; they have no publication.
"""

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

# A sawtooth load lies mostly in its first few harmonics, so the load's frequency band is taken to
# reach this multiple of the breaking frequency.
BAND = 5.0
# The keys of a summary that are forces, and are scaled as forces.
FORCES = (
    *("first_peak", "first_side", "mean", "mean_peak", "top_third", "largest", "side_max"),
    *("rayleigh_scale", "weibull_scale", "expected_largest", "largest_95"),
)


@dataclass(frozen=True, eq=False)
class PeakStatistics:
    """The peaks after the first break, in `spans` that last `duration` seconds in all.

    `mode` is the failure mode with which the analyst labelled the stretch, or empty. `mean` is the
    load's mean over time. `resonant` is true if the rig's natural frequency lies in the load's
    frequency band.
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
        loads = peaks["load"].to_numpy()
        warnings: list[Notice] = []
        rayleigh = weibull = None
        if len(loads) < FEWEST_PEAKS:
            text = f"{len(loads)} later peak(s) are too few to fit a distribution."
            warnings.append(Notice("too-few-peaks", f"{text} Make a longer run."))
        else:
            rayleigh, weibull = fit_rayleigh(loads), fit_weibull(loads)
            warnings += _fit_warnings(loads, rayleigh, weibull)
        rate = len(loads) / duration if duration else 0.0
        resonant = bool(record.ringing and record.ringing.frequency < BAND * rate)
        if record.ringing and resonant:
            warnings.append(
                Notice(
                    "resonance",
                    f"The rig's resonance, {record.ringing.frequency:.3g} Hz, lies in the load's "
                    f"frequency band: the ice breaks at least {rate:.2g} times per second, so the "
                    f"band reaches {BAND * rate:.3g} Hz. Peaks are distorted, and close peaks "
                    "merge. Stiffen the mount, or reduce the speed.",
                )
            )
        mean = float(known.mean()) if len(known) else math.nan
        return cls(
            mode, spans, duration, mean, peaks, side_peaks, rayleigh, weibull, resonant, warnings
        )

    @property
    def best(self) -> PeakFit | None:
        """Rayleigh, unless it is rejected or the Weibull shape differs significantly from 2.

        Rayleigh is preferred because its single parameter is less uncertain.
        """
        if not self.rayleigh or not self.weibull:
            return None
        shape_is_two = abs(self.weibull.shape - 2) <= self.weibull.shape_u95
        return self.rayleigh if self.rayleigh.fits and shape_is_two else self.weibull

    @property
    def vectors(self) -> Floats:
        """The pairs (load, side force) at the peaks of the load and at those of the side force."""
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
        """The statistics as one row of a table.

        The predicted largest load is for `exposure` seconds, or by default for as many peaks as
        were measured.
        """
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
            keys = ["scale", "scale_u95"]
            if name == "weibull":
                keys += ["shape", "shape_u95"]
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

    def extrapolation_warnings(self, exposure: float | None) -> list[Notice]:
        """A warning if the `exposure` [s] is more than 100 times as long as the stretch."""
        if not exposure or not self.best or exposure <= 100 * self.duration:
            return []
        text = (
            f"The exposure is {exposure / self.duration:.0f} times as long as the record, so the "
            "largest load is extrapolated far beyond the measured peaks."
        )
        return [Notice("exposure-extrapolated", text)]


def _fit_warnings(loads: Floats, rayleigh: PeakFit, weibull: PeakFit) -> list[Notice]:
    """Warnings of few peaks, of a poor fit, of an outlier and of correlated peaks."""
    if len(loads) < ENOUGH_PEAKS:
        text = f"A fit to {len(loads)} peaks is uncertain. Record {ENOUGH_PEAKS} or more."
        return [Notice("few-peaks", text)]
    warnings: list[Notice] = []
    if not rayleigh.fits and not weibull.fits:
        warnings.append(
            Notice(
                "no-distribution-fits",
                "Neither Rayleigh nor Weibull fits the peaks, so the expected largest load is "
                "uncertain. If the failure mode or the speed changes, analyse each stretch "
                "separately.",
            )
        )
    elif loads.max() > max(
        fit.largest(len(loads), 0.99) for fit in (rayleigh, weibull) if fit.fits
    ):
        warnings.append(
            Notice(
                "largest-peak-outlier",
                f"The largest peak, {loads.max():.3g}, is higher than the fits predict for this "
                "number of peaks, so they may underestimate the largest load. Check that peak in "
                "the record.",
            )
        )
    # The correlation between successive peaks is compared with three of its standard errors.
    spread = loads - loads.mean()
    if spread.any() and spread[1:] @ spread[:-1] / (spread @ spread) > 3 / math.sqrt(len(loads)):
        warnings.append(
            Notice(
                "peaks-correlated",
                "Successive peaks are correlated, as when the failure mode or the ice changes. "
                "The fits assume independent peaks, so their intervals are too narrow.",
            )
        )
    return warnings


def overlap(spans: Sequence[Span], others: Sequence[Span]) -> list[Span]:
    """The parts of `spans` that also lie in `others`."""
    both = ((max(a, c), min(b, d)) for a, b in spans for c, d in others)
    return [(start, end) for start, end in both if end > start]


def by_mode(
    record: PeakRecord, spans: Sequence[Span], labels: Sequence[tuple[str, Span]]
) -> list[PeakStatistics]:
    """The statistics of the spans as a whole, followed by those of each failure mode in them.

    If one mode covers all the peaks, the only result is that mode's.
    """
    for (_, (_, end)), (mode, (start, _)) in pairwise(sorted(labels, key=lambda label: label[1])):
        if start < end:
            raise IcetankError(
                f"The {mode} from {start:g} s overlaps the previous label. Correct its times."
            )
    modes = {
        mode: parts
        for mode in dict.fromkeys(mode for mode, _ in labels)
        if (parts := overlap(spans, [span for name, span in labels if name == mode]))
    }
    whole = PeakStatistics.of(record, spans)
    parts = [PeakStatistics.of(record, stretches, mode) for mode, stretches in modes.items()]
    return parts if len(parts) == 1 and len(parts[0].peaks) == len(whole.peaks) else [whole, *parts]


def unused_label_warnings(record: PeakRecord, labels: Sequence[tuple[str, Span]]) -> list[Notice]:
    """A warning for each failure-mode label that lies outside all the windows."""
    loaded = [(0.0, record.first_time), *((w.start, w.end) for w in record.steady.windows)]
    return [
        Notice(
            "label-outside-windows",
            f"The {mode} from {span[0]:g} to {span[1]:g} s lies in no window. Check its times.",
        )
        for mode, span in labels
        if not overlap([span], loaded)
    ]

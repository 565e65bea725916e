"""The peak loads in any one file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...records.base.notices import Notice
from ...records.dataset import Dataset
from ...records.schema.structure import parse_mode
from ..reduction.steady import Recipe
from ..reduction.windows import Stretch, Window
from ..reduction.zero import Span
from .record import PeakRecord, read_peaks
from .statistics import PeakStatistics, by_mode, stray_labels


@dataclass(frozen=True, eq=False)
class PeakLoads:
    """`whole` is of all the later peaks, and `modes` are of the labelled stretches."""

    record: PeakRecord
    whole: PeakStatistics
    modes: list[PeakStatistics]
    warnings: list[Notice]


def peak_loads(
    data: Dataset,
    channel: str,
    *,
    side: str | None = None,
    vertical: str | None = None,
    zero: Span | Literal["auto"] | None = None,
    window: Span | None = None,
    modes: Sequence[tuple[str, Span]] = (),
    natural_frequency: float | None = None,
    threshold: float | None = None,
) -> PeakLoads:
    """The first break, and the later peaks under way or in a `window`, in SI.

    `side` and `vertical` name channels, by default `force_y` and `force_z`. Each of `modes` is a
    failure mode and its times. A peak must stand `threshold` above the troughs beside it.
    """
    modes = [(parse_mode(mode), span) for mode, span in modes]

    def beside(given: str | None, usual: str) -> str | None:
        found = data.find(given or usual)
        return given or (usual if found and found is not data.find(channel) else None)

    record = read_peaks(
        data,
        channel,
        Recipe([Stretch()], zero=zero, chosen=[Window(*window)] if window else []),
        side=beside(side, "force_y"),
        vertical=beside(vertical, "force_z"),
        natural_frequency=natural_frequency,
        threshold=threshold,
        only_chosen=window is not None,
    )
    windows = record.steady.windows
    whole, *parts = by_mode(record, [(w.start, w.end) for w in windows], modes)
    parts = parts or [whole] * bool(whole.mode)
    notes = [*whole.warnings]
    notes += [f"{p.mode.capitalize()}: {w}" for p in parts for w in p.warnings if w not in notes]
    notes += stray_labels(record, modes)
    if max(w.speed for w in windows) > 1.1 * min(w.speed for w in windows):
        steps = "; ".join(f"{w.speed:.3g} m/s from {w.start:.1f} to {w.end:.1f} s" for w in windows)
        notes.append(
            f"The peaks of several speeds are pooled: {steps}. Part them with --from, --to."
        )
    warnings = [*record.warnings, *(f"{data.path}: {note}" for note in notes)]
    return PeakLoads(record, whole, parts, warnings)

"""The peak loads in any one file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ...records.base.notices import Notice, placed
from ...records.dataset import Dataset
from ...records.schema.structure import parse_mode
from ..reduction.steady import Recipe
from ..reduction.windows import Stretch, Window
from ..reduction.zero import Span
from .full_scale import FullScale, pressures
from .record import PeakRecord, read_peaks
from .statistics import PeakStatistics, by_mode, unused_label_warnings


@dataclass(frozen=True, eq=False)
class PeakLoads:
    """The statistics of the later peaks as a `whole`, and for each of the labelled `modes`."""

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
    """Find the first break, and the later peaks while the model moves or in a `window`, in SI.

    `side` and `vertical` name channels, by default `force_y` and `force_z`. Each of `modes` is a
    failure mode with its start and end. A peak must stand `threshold` above the troughs beside it.
    """
    modes = [(parse_mode(mode), span) for mode, span in modes]

    def other_channel(given: str | None, usual: str) -> str | None:
        found = data.find(given or usual)
        return given or (usual if found and found is not data.find(channel) else None)

    record = read_peaks(
        data,
        channel,
        Recipe([Stretch()], zero=zero, chosen=[Window(*window)] if window else []),
        side=other_channel(side, "force_y"),
        vertical=other_channel(vertical, "force_z"),
        natural_frequency=natural_frequency,
        threshold=threshold,
        only_chosen=window is not None,
    )
    windows = record.steady.windows
    whole, *parts = by_mode(record, [(w.start, w.end) for w in windows], modes)
    if not parts and whole.mode:
        parts = [whole]
    notes = [*whole.warnings]
    for part in parts:
        notes += [
            placed(part.mode.capitalize(), w) for w in part.warnings if w not in whole.warnings
        ]
    notes += unused_label_warnings(record, modes)
    if max(w.speed for w in windows) > 1.1 * min(w.speed for w in windows):
        steps = "; ".join(f"{w.speed:.3g} m/s from {w.start:.1f} to {w.end:.1f} s" for w in windows)
        notes.append(
            Notice(
                "speeds-pooled",
                f"The peaks of several speeds are pooled: {steps}. Choose one speed with --from "
                "and --to.",
            )
        )
    warnings = [*record.warnings, *(placed(data.path, note) for note in notes)]
    return PeakLoads(record, whole, parts, warnings)


def summary_rows(
    loads: PeakLoads,
    *,
    exposure: float | None = None,
    width: float | None = None,
    thickness: float | None = None,
    compressive_strength: float | None = None,
    full_scale: FullScale | None = None,
) -> list[dict[str, Any]]:
    """A summary of the whole record with its first break, followed by one of each failure mode.

    The largest load is predicted for `exposure` [s]. The model's `width` [m] and the ice
    `thickness` [m] add the pressures, and the `compressive_strength` [Pa] adds the indentation
    factor. With `full_scale`, each row has its scaled values under the key "full_scale".
    """
    first_break = {"first_peak": loads.record.first_peak, "first_side": loads.record.first_side}
    rows = [first_break | loads.whole.summary(exposure)]
    rows += [{"first_peak": math.nan} | part.summary(exposure) for part in loads.modes]
    for row in rows:
        if width and thickness:
            row |= pressures(
                row, width=width, thickness=thickness, compressive_strength=compressive_strength
            )
        if full_scale:
            row["full_scale"] = full_scale.of(row)
    return rows

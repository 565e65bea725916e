"""One record of a structure in ice: its first break, its later peaks and the other forces.

Keeping the first break apart, and reading each force at the peaks of the other, follows SR186
(1983), section 3.3.8. The thresholds in this module are icetank's own; they have no publication.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice, code_of, placed
from ...records.dataset import Dataset, Floats, Signal
from ...records.schema.kinds import STRUCTURE
from ..reduction.derived_zero import separate_loads
from ..reduction.motion import Motion
from ..reduction.quality import sensor_faults
from ..reduction.steady import (
    Recipe,
    SteadyWindows,
    reduce_alongside,
    reduce_channel,
    zero_not_taken,
)
from ..reduction.windows import Window
from ..reduction.zero import Span
from .picking import NOISE_SWING, Picks, noise_of, pick_peaks, white_noise
from .ringing import Ringing, find_ringing

_FEWEST_SAMPLES = 50
# Side-force peaks below this fraction of the largest side force are skipped.
_SMALL_SIDE = 0.2
_SHORTEST_REST = 0.2  # s


@dataclass(frozen=True, eq=False)
class PeakRecord:
    """The peaks of one record. Times are in seconds, and forces in the load's unit.

    `load` is zeroed, and multiplied by `sign` so that it is positive against the structure's
    motion. `peaks` has the `time`, `load`, `side` and `vertical` force at each peak of the load
    after the first break, and `side_peaks` has the same at each peak of the side force.
    `first_side` is the magnitude of the largest side force during the first break. `channels` has
    each channel's zero and windows, with the load's channel first.
    """

    load: Signal
    side: Signal | None
    vertical: Signal | None
    channels: dict[str, SteadyWindows]
    sign: int
    first_peak: float
    first_time: float
    first_side: float
    first_overloaded: bool
    peaks: pd.DataFrame
    side_peaks: pd.DataFrame
    ringing: Ringing | None
    threshold: float
    noise: float
    warnings: list[Notice]

    @property
    def steady(self) -> SteadyWindows:
        """The load's channel, with the windows that the peaks lie in."""
        return next(iter(self.channels.values()))


def _filled(signal: Signal) -> Signal:
    """The signal with even time steps and interpolated gaps, as the filters need it.

    No peak is read from an interpolated part.
    """
    stamps, firsts = np.unique(signal.time, return_index=True)
    if len(stamps) < len(signal.time):  # times printed with too few digits
        signal = replace(signal, time=np.interp(np.arange(len(signal.time)), firsts, stamps))
    known, step = np.isfinite(signal.values), float(np.median(np.diff(signal.time)))
    even = signal.step < 1.01 * step or signal.step > 20 * step
    time = signal.time if even else np.arange(signal.time[0], signal.time[-1] + step / 2, step)
    return Signal(time, np.interp(time, signal.time[known], signal.values[known]), signal.unit)


def _gaps(signal: Signal) -> list[Span]:
    """The start and end [s] of each gap that is longer than 3.5 time steps."""
    time = np.unique(signal.time[np.isfinite(signal.values)])
    steps = np.diff(time)
    return [(time[n], time[n + 1]) for n in np.flatnonzero(steps > 3.5 * np.median(steps))]


def _is_level(values: Floats, largest: float) -> bool:
    """Whether the values have no trend and no oscillation, compared with the `largest` load."""
    thirds = np.array_split(values, 3)
    rise = abs(thirds[2].mean() - thirds[0].mean())
    return rise <= max(1.5 * thirds[0].std(), 0.003 * largest) and values.std() < 0.06 * largest


def _contact(load: Signal) -> tuple[Span | None, Span]:
    """The unloaded stretch at the start of the record, if any, and the stretch under load."""
    values = load.values
    away = np.abs(values - np.median(values[: max(10, min(len(values) // 200, 50))]))
    first = int(np.argmax(away > 0.1 * away.max()))
    band = max(3 * white_noise(values), 3 * float(np.median(away[: first // 2 + 1])))
    calm = np.flatnonzero(away[: first + 1] <= band)
    onset = int(calm[-1]) if len(calm) else 0
    # On a slow ramp the load has been rising for a while before it leaves the noise.
    rest = int(0.9 * (onset - (first - onset) * min(2 * band / (0.1 * away.max()), 3)))
    if rest < max(10, _SHORTEST_REST / load.step) or not _is_level(values[:rest], away.max()):
        return None, (float(load.time[0]), load.end)
    loaded = np.flatnonzero(away > min(max(2.5 * band, 0.02 * away.max()), 0.5 * away.max()))
    last = min(int(loaded[-1]) + 3, len(values) - 1)
    quiet = float(load.time[0]), float(load.time[rest])
    return quiet, (float(load.time[onset]), float(load.time[last]))


def _loaded_windows(motion: Motion | None, contact: Span, chosen: list[Window]) -> list[Window]:
    """The windows of an unplanned run: one for each speed under load, and the `chosen` ones."""
    steps = [(step.start, step.end) for step in motion.steps] if motion else []
    spans = [(max(a, contact[0]), min(b, contact[1])) for a, b in steps]
    found = [Window(a, b) for a, b in spans if b - a > 0.5] or [Window(*contact)]
    free = [w for w in found if not any(c.start < w.end and w.start < c.end for c in chosen)]
    return [*free, *chosen]


def read_peaks(
    data: Dataset,
    channel: str,
    recipe: Recipe,
    *,
    side: str | None = None,
    vertical: str | None = None,
    natural_frequency: float | None = None,
    threshold: float | None = None,
    tares: dict[str, float] | None = None,
    only_chosen: bool = False,
) -> PeakRecord:
    """Zero the load in `channel`, and find its first break and its later peaks.

    `side` and `vertical` name the other force channels. A `natural_frequency` [Hz] or a `threshold`
    replaces the one found from the record. With `only_chosen`, the recipe's chosen windows are the
    only ones.
    """
    raw, motion = data.signal(channel), Motion.of(data, creeping=True)
    notes: list[Notice] = []
    if np.isfinite(raw.values).sum() < _FEWEST_SAMPLES or not np.nanstd(raw.values):
        raise IcetankError(
            f'{data.path}: "{channel}" is flat, or has fewer than {_FEWEST_SAMPLES} samples. '
            "Peaks are picked from a record of the load against time."
        )
    if natural_frequency is None and separate_loads(data.channel(channel)):
        text = (
            f'"{channel}" is not a plain sum of loads, so the rig\'s ringing may be misjudged. '
            "Compare its number of peaks with that of a measured force."
        )
        notes.append(Notice("ringing-in-derived", text))
    quiet, contact = _contact(_filled(raw))
    if recipe.zero == "auto" and quiet is None:
        raise IcetankError(
            f"{data.path}: the record has no unloaded start to take a zero from. "
            "Give the zero's times."
        )
    tares = tares or {}
    recipe = replace(
        recipe,
        kind=STRUCTURE,
        zero=quiet if recipe.zero == "auto" else recipe.zero,
        tare=tares.get(channel, 0.0),
    )
    planned = bool(motion and motion.position and recipe.stretches[0].entry is not None)
    planned = (planned or len(recipe.stretches) > 1) and not only_chosen
    if not planned and not only_chosen:
        recipe = replace(recipe, chosen=_loaded_windows(motion, contact, recipe.chosen))
    steady = reduce_channel(data, channel, recipe, automatic=planned)
    others = [
        reduce_alongside(steady, data, name, replace(recipe, tare=tares.get(name, 0.0)))
        if name
        else None
        for name in (side, vertical)
    ]
    load = _filled(steady.signal)
    resting = float(load.between(*quiet).values.mean()) if quiet else 0.0
    sign = 1 if load.between(*contact).values.mean() >= resting else -1
    if sign < 0:
        notes.append(
            Notice("sign-reversed", f'"{channel}" falls under load, so its sign was reversed.')
        )
    load = replace(load, values=sign * load.values)
    at_rest = load.span(*quiet) if quiet else None
    ringing, ringing_warnings = _ringing(load, noise_of(load.values, at_rest), natural_frequency)
    picks = pick_peaks(load.values, load.step, quiet=at_rest, ringing=ringing, threshold=threshold)
    picks, gap_warnings = _clear_of_gaps(picks, load, _gaps(raw), ringing)
    notes += [*ringing_warnings, *gap_warnings]
    if not len(picks.index):
        raise IcetankError(
            f'{data.path}: "{channel}" has no peak that stands {picks.threshold:.3g} {raw.unit} '
            "above its surroundings. Check that this is the load's channel, and that it met ice."
        )
    first = _first_break(picks)
    if first:
        text = f"{first} small peak(s) before the first break are not counted."
        notes.append(Notice("peaks-before-first-break", text))
    first_time = float(load.time[picks.index[first]])
    notes += _picking_warnings(
        picks, load, ringing, quiet, sign * resting, bool(steady.baseline.opening)
    )
    overloaded = "overload" in sensor_faults(
        data, data.channel(channel), contact[0], first_time + 10 * load.step
    )
    last = load.between(load.end - 1, load.end).values
    if quiet and not steady.baseline.closing and _is_level(last, picks.load.max()):
        moved = float(last.mean()) - sign * resting
        if abs(moved) > max(0.05 * np.median(picks.load), 3 * last.std()):
            notes.append(
                Notice(
                    "zero-drifts",
                    f"The load ends {moved:+.3g} {raw.unit} from where it began. Unless the ice is "
                    "still pressing on the model, the zero has drifted, and that is not corrected.",
                )
            )
    if overloaded:
        notes.append(
            Notice(
                "first-break-overloaded",
                "The sensor was overloaded at the first break, so that load reads too low.",
            )
        )
    for name, other in zip((side, vertical), others, strict=True):
        if other and (faults := {f for w in other.windows for f in w.flags} - {"gap"}):
            notes.append(
                Notice(
                    "force-channel-flagged",
                    f'"{name}" is flagged {", ".join(sorted(faults))}. Check it before you use it.',
                )
            )
    other_signals = [other.signal if other else None for other in others]

    # The side force may lag the load, so the first break lasts until halfway to the next peak.
    first_end = float(load.time[picks.index[first : first + 2]].mean()) + load.step / 2
    first_sides = (
        other_signals[0].between(contact[0], first_end).values if other_signals[0] else np.zeros(0)
    )

    def table(time: Floats, loads: Floats) -> pd.DataFrame:
        columns = [signal.at(time) if signal else np.nan * time for signal in other_signals]
        rows = pd.DataFrame(
            {"time": time, "load": loads, "side": columns[0], "vertical": columns[1]}
        )
        inside = within(time, [(window.start, window.end) for window in steady.windows])
        return rows.loc[inside & (time > first_end)].reset_index(drop=True)

    sideways = _side_times(other_signals[0], quiet, ringing) if other_signals[0] else np.zeros(0)
    # The general check for an offset assumes a steady load, so `_picking_warnings` has its own.
    warnings = [w for w in steady.warnings if code_of(w) != "zero-not-taken"]
    warnings += [w for other in others if other for w in other.warnings]
    return PeakRecord(
        replace(steady.signal, values=sign * steady.signal.values),
        other_signals[0],
        other_signals[1],
        {
            name: replace(each, warnings=[])
            for name, each in zip((channel, side, vertical), (steady, *others), strict=True)
            if name and each
        },
        sign,
        float(picks.load[first]),
        first_time,
        float(np.fmax.reduce(np.abs(first_sides), initial=np.nan)),
        overloaded,
        table(load.time[picks.index], picks.load),
        table(sideways, load.at(sideways)),
        ringing,
        picks.threshold,
        picks.noise,
        list(dict.fromkeys([*warnings, *(placed(data.path, note) for note in notes)])),
    )


def within(time: Floats, spans: Sequence[Span]) -> np.ndarray:
    """Whether each time lies in one of the spans."""
    inside = np.zeros(len(time), bool)
    for start, end in spans:
        inside |= (time >= start) & (time < end)
    return inside


def _ringing(
    load: Signal, noise: float, given: float | None
) -> tuple[Ringing | None, list[Notice]]:
    """The ringing to filter out: the record's own, unless it disagrees with the `given` [Hz]."""
    found = find_ringing(load.values, load.step, noise)
    if given is None or (found and abs(found.frequency / given - 1) < 0.15):
        return found, []
    notes: list[Notice] = []
    if found:
        notes.append(
            Notice(
                "natural-frequency-differs",
                f"The record rings at {found.frequency:.3g} Hz, not at the given {given:.3g} Hz. "
                "The given frequency is filtered out; check it with a tap test.",
            )
        )
    if given * load.step > 0.4:
        notes.append(
            Notice(
                "ringing-not-resolved",
                f"A rate of {1 / load.step:.3g} samples per second cannot resolve ringing at "
                f"{given:.3g} Hz, so it is not filtered out, and may be counted as peaks. Use a "
                "higher sample rate.",
            )
        )
        return None, notes
    if given * (load.end - load.time[0]) < 10:
        raise IcetankError(
            f"A natural frequency of {given:g} Hz is too low: the record is shorter than ten of "
            "its periods. Check the value."
        )
    return Ringing(given), notes


def _clear_of_gaps(
    picks: Picks, load: Signal, gaps: list[Span], ringing: Ringing | None
) -> tuple[Picks, list[Notice]]:
    """The peaks that are not next to a gap. The true peak of such a load may lie in the gap."""
    if not gaps:
        return picks, []
    margin = 2 * load.step + (1 / ringing.frequency if ringing else 0)
    clear = ~within(load.time[picks.index], [(a - margin, b + margin) for a, b in gaps])
    warning = Notice(
        "peaks-lost-in-gaps",
        f"The record has {len(gaps)} gap(s), {sum(b - a for a, b in gaps):.3g} s in all, the "
        f"first at {gaps[0][0]:.2f} s. Peaks in them are lost, and {np.sum(~clear)} at their "
        "edges are left out.",
    )
    kept = replace(
        picks, index=picks.index[clear], load=picks.load[clear], prominence=picks.prominence[clear]
    )
    return kept, [warning]


def _first_break(picks: Picks) -> int:
    """The number of the peak that is the first break. Earlier peaks are chipping of the ice edge.

    It is the first whose prominence reaches 25 % of its own load and 40 % of the median prominence.
    """
    usual = np.median(picks.prominence)
    broke = (picks.prominence >= 0.4 * usual) & (picks.prominence >= 0.25 * picks.load)
    return int(np.argmax(broke if broke.any() else picks.prominence >= usual))


def _picking_warnings(
    picks: Picks,
    load: Signal,
    ringing: Ringing | None,
    quiet: Span | None,
    resting: float,
    zeroed: bool,
) -> list[Notice]:
    """Warnings that the peaks may be wrong. `resting` is the mean load in the `quiet` stretch."""
    usual, unit = float(np.median(picks.load)), load.unit
    warnings: list[Notice] = []
    if quiet is None:
        warnings.append(
            Notice(
                "no-unloaded-start",
                "The record has no unloaded start, so the first peak may not be the first break, "
                "and the noise is estimated under load.",
            )
        )
    elif not zeroed and abs(resting) > max(0.005 * usual, picks.noise / 2):
        warnings.append(zero_not_taken("the load", resting, unit))
    if picks.threshold > 0.4 * np.median(picks.prominence):
        warnings.append(
            Notice(
                "peaks-near-threshold",
                f"The typical peak is not far above the threshold of {picks.threshold:.3g} {unit}. "
                "Small peaks may be lost, or vibration may be counted, so the distribution is "
                "uncertain. Look at the record, and give the rig's natural frequency or a "
                "threshold.",
            )
        )
    if (
        not ringing
        and quiet
        and load.values.min() < resting - max(0.4 * usual, NOISE_SWING * picks.noise)
    ):
        warnings.append(
            Notice(
                "ringing-not-identified",
                "The load swings well below zero, which suggests that the rig rings, but the "
                "ringing could not be separated from the breaks. The resonance may lie in the "
                "load's frequency band, and oscillations may be counted as peaks. Give the rig's "
                "natural frequency.",
            )
        )
    if len(picks.index) > 4 and np.median(np.diff(picks.index)) < 10:
        warnings.append(
            Notice(
                "peaks-undersampled",
                "The peaks are fewer than ten samples apart, so their highest values are missed. "
                "Use a higher sample rate.",
            )
        )
    return warnings


def _side_times(side: Signal, quiet: Span | None, ringing: Ringing | None) -> Floats:
    """The times [s] of the side force's peaks, in both directions. Small peaks are skipped."""
    side = _filled(side)
    at_rest, times = side.span(*quiet) if quiet else None, []
    for values in (side.values, -side.values):
        picks = pick_peaks(values, side.step, quiet=at_rest, ringing=ringing)
        large = picks.load >= _SMALL_SIDE * np.abs(values).max()
        times.append(side.time[picks.index[large]])
    return np.sort(np.concatenate(times))

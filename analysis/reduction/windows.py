"""Find the windows to average over. Each lies in one step, with the whole hull in one condition."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Signal
from ...records.schema.ice import Sheet
from ...records.schema.kinds import kind_named
from ...records.schema.plan import PlannedTest, Step
from .free_running import FreeRunning
from .load_plateaus import load_plateaus
from .motion import Motion

_BEFORE_BRAKING = 0.25
_MISMATCH = 0.05
_SHORTEST_FREE = 2.0
# Ice varies along a sheet. Within one speed, only a larger change is taken for its edge.
_WITHIN_STEP = 0.06


@dataclass(frozen=True)
class Window:
    start: float
    end: float
    condition: str | None = None
    step: int | None = None
    reason: str = ""
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class FoundWindows:
    """The result of a search for windows. If there are none, `error` says why."""

    windows: list[Window]
    warnings: list[Notice]
    error: IcetankError | None = None


@dataclass(frozen=True)
class Stretch:
    """A part of the track in one condition. `entry` and `exit` are the bow's positions there."""

    condition: str | None = None
    entry: float | None = None
    exit: float | None = None
    steps: tuple[tuple[int, Step], ...] = ()

    @property
    def in_ice(self) -> bool:
        return self.condition != "open_water"


def stretches_of(
    test: PlannedTest | None, sheet: Sheet | None, condition: str | None, ice_edge: float | None
) -> list[Stretch]:
    """The parts of a run's track. A stated `condition` or `ice_edge` overrides the plan's."""
    numbered = list(enumerate(test.steps, 1)) if test else []
    groups = groupby(numbered, key=lambda item: condition or item[1].condition)
    stretches = [Stretch(key, steps=tuple(steps)) for key, steps in groups] or [Stretch(condition)]
    placed = []
    for number, stretch in enumerate(stretches):
        entries = [stretch.steps[0][1].start] if stretch.steps else []
        exits = [s.steps[0][1].start for s in stretches[number + 1 : number + 2]]
        # Level ice goes on beyond the plan; a sawn field or a channel does not.
        if stretch.steps and stretch.condition not in ("level", "open_water"):
            exits.append(stretch.steps[-1][1].end)
        if sheet and stretch.in_ice:
            entries.append(sheet.start)
            exits.append(sheet.end)
        elif sheet and any(later.in_ice for later in stretches[number:]):
            exits.append(sheet.start if not any(s.in_ice for s in stretches[:number]) else None)
        if number == 0 and not stretch.in_ice:
            entries = []
        if ice_edge is not None and stretch.in_ice and not any(s.in_ice for s in placed):
            entries = [ice_edge]
        entry = max((x for x in entries if x is not None), default=None)
        leave = min((x for x in exits if x is not None), default=None)
        placed.append(replace(stretch, entry=entry, exit=leave))
    return placed


def find_windows(
    load: Signal,
    motion: Motion | None,
    stretches: list[Stretch],
    *,
    length: float | None,
    settle_time: float,
) -> FoundWindows:
    """Find one window for each step. `length` [m] is the model's."""
    if len(stretches) > 1 and not (motion and motion.position):
        return _none_found(
            "the run crosses several conditions, but has no position to tell them apart. "
            "Name it with --column position=SOURCE, or set the windows in review.toml."
        )
    if motion is None:
        return _from_load(load, stretches[0])
    windows, warnings = [], []
    for stretch in stretches:
        try:
            found = _in_stretch(load, motion, stretch, length, settle_time)
        except IcetankError as error:
            return FoundWindows([], warnings, error)
        windows += found.windows
        warnings += found.warnings
    if not windows:
        return FoundWindows([], warnings, _no_window_error(motion, stretches, length))
    return FoundWindows(windows, warnings)


def _none_found(reason: str) -> FoundWindows:
    return FoundWindows([], [], IcetankError(reason))


def _in_stretch(
    load: Signal, motion: Motion, stretch: Stretch, length: float | None, settle_time: float
) -> FoundWindows:
    located = motion.position is not None
    opens, closes = -np.inf, np.inf
    if located and (stretch.entry is not None or stretch.exit is not None):
        opens, closes = _times_in(stretch, motion, length)
    edge_unknown = (
        stretch.in_ice and stretch.condition != "ridge" and (not located or stretch.entry is None)
    )
    windows, warnings = [], []
    if edge_unknown and isinstance(motion, FreeRunning):
        opens, warning = _free_in_ice(motion, stretch.entry, length)
        warnings.append(warning)
    for plateau in motion.steps:
        start = max(plateau.start + settle_time, opens, float(load.time[0]))
        end = min(plateau.end - _BEFORE_BRAKING, closes, load.end)
        if np.count_nonzero(np.isfinite(load.between(start, end).values)) < 2:
            continue
        if isinstance(motion, FreeRunning):
            windows.append(_free_window(motion, start, end, stretch))
            continue
        first, last = start, end
        if edge_unknown:
            passage = length and length / max(abs(plateau.level), 1e-3)
            first, last = _steady_part(load, start, end, passage)
            if last - first < 0.9 * (end - start):
                warnings.append(_cut_warning((start, end), (first, last), passage))
        windows.append(Window(first, last, stretch.condition))
    paired = _with_steps(windows, motion, stretch)
    return FoundWindows(paired.windows, [*warnings, *paired.warnings])


def with_condition(
    chosen: Window, motion: Motion | None, stretches: list[Stretch], length: float | None
) -> FoundWindows:
    """A manually chosen window with its condition, which is None outside the planned track."""
    if motion is None or motion.position is None:
        condition = stretches[0].condition if len(stretches) == 1 else None
        return FoundWindows([replace(chosen, condition=condition)], [])
    first, bow, last = motion.position.at(np.linspace(chosen.start, chosen.end, 3))
    name = f"The window chosen from {chosen.start:g} to {chosen.end:g} s"
    for stretch in stretches:
        entry = -np.inf if stretch.entry is None else stretch.entry
        leave = np.inf if stretch.exit is None else stretch.exit
        if entry <= bow <= leave or (np.isnan(bow) and len(stretches) == 1):
            warnings = []
            if first < entry + 0.95 * (length or 0) or last > leave + 0.05:
                text = f"{name} has part of the hull outside its ice."
                warnings.append(Notice("hull-partly-outside-ice", text))
            return FoundWindows([replace(chosen, condition=stretch.condition)], warnings)
    text = f"{name} lies outside the planned ice, so its condition is not known."
    return FoundWindows([replace(chosen, condition=None)], [Notice("window-outside-ice", text)])


def _times_in(stretch: Stretch, motion: Motion, length: float | None) -> tuple[float, float]:
    if motion.direction < 0 and Motion(None, motion.position).direction > 0:
        raise IcetankError(
            "the speed is negative, but the position rises. Give the speed in the direction of "
            'travel, with columns = { speed = "-SOURCE" } under [[correct]] in review.toml.'
        )
    if motion.direction < 0:
        raise IcetankError(
            "the position falls along the run, but in sheets and plans it must rise. "
            "Reverse it with --column position=-SOURCE."
        )
    opens = -np.inf
    if stretch.entry is not None and stretch.condition == "ridge":
        opens = motion.time_at(stretch.entry)  # its whole passage counts
    elif stretch.entry is not None:
        if length is None:
            raise IcetankError(
                "a window opens one model length into the ice, and that length is not known. "
                "Set ship.length and ship.scale in campaign.toml, or give --length."
            )
        opens = motion.time_at(stretch.entry + length)
    return opens, np.inf if stretch.exit is None else motion.time_at(stretch.exit)


def _from_load(load: Signal, stretch: Stretch) -> FoundWindows:
    plateaus = load_plateaus(load)
    if not plateaus.moving:
        return _none_found(
            "there is no steady part: the load never holds a level, except at rest. If there is a "
            "speed channel, name it with --column speed=SOURCE; or choose the window by hand."
        )
    text = "There is no speed or position, so the windows come from the load alone."
    warnings = [Notice("windows-from-load", text)]
    warnings += [
        Notice("standstill-assumed", f"{p.start:.1f} to {p.end:.1f} s was taken for a standstill.")
        for p in plateaus.resting
    ]
    windows = [Window(p.start, p.end, stretch.condition) for p in plateaus.moving]
    if len(windows) == len(stretch.steps):
        windows = [replace(w, step=n) for w, (n, _) in zip(windows, stretch.steps, strict=True)]
    return FoundWindows(windows, warnings)


def _steady_part(
    load: Signal, start: float, end: float, passage: float | None
) -> tuple[float, float]:
    """The part of a step that is in ice, judged from the load because the ice edge is not known.

    `passage` is the time [s] that the model takes to travel its own length.
    """
    found = load_plateaus(load.between(start, end), resolution=_WITHIN_STEP)
    if not found.moving:
        return start, end
    lasting = max(p.end - p.start for p in found.moving)
    candidates = [p for p in found.moving if p.end - p.start > lasting / 5]
    chosen = max(candidates, key=lambda p: abs(p.level))
    first, last = max(start, chosen.start), min(end, chosen.end)
    earlier = [p for p in (*found.resting, *found.moving) if p.end <= first]
    edge = max((p.end for p in earlier if abs(p.level) < abs(chosen.level) / 2), default=None)
    if edge is not None and passage:
        # At least a fifth is kept, so that there is a window that can be flagged as short.
        first = max(first, min(edge + passage, last - 0.2 * (last - first)))
    return first, last


def _cut_warning(
    whole: tuple[float, float], used: tuple[float, float], passage: float | None
) -> Notice:
    text = (
        f"The speed is constant from {whole[0]:.1f} to {whole[1]:.1f} s, but the load changes, as "
        f"at the edge of the ice. Only {used[0]:.1f} to {used[1]:.1f} s is used."
    )
    if not passage:
        text += " Give the model's length to be sure that all of it is in ice."
    return Notice("ice-edge-from-load", text)


def _free_in_ice(
    motion: FreeRunning, entry: float | None, length: float | None
) -> tuple[float, Notice]:
    """The estimated time at which a free-running model is wholly in ice, and what was assumed."""
    slowed = motion.slowed_by_ice
    if length is None:
        return -np.inf if slowed is None else slowed, Notice(
            "model-length-unknown",
            "The model's length is not known, so a window may begin before the whole hull is in "
            "the ice. Give the length and the ice edge.",
        )
    if entry is not None and (opens := motion.time_after(entry + length)) < np.inf:
        return opens, Notice(
            "ice-edge-from-start",
            f"There is no position, so the ice edge is taken to lie {entry:g} m from where the "
            "record begins. If it does not, correct ice_edge.",
        )
    if slowed is not None:
        return motion.time_after(length, since=slowed), Notice(
            "ice-edge-from-speed",
            f"The ice edge is not known. The speed falls from {slowed:.1f} s on, as at the edge, "
            "so windows open one model length later. Check that, or give ice_edge.",
        )
    return motion.time_after(2 * length), Notice(
        "ice-edge-unknown",
        "The ice edge is not known, and the speed does not show it, so windows open two model "
        "lengths from the start. Check that the hull is then in the ice, or give ice_edge.",
    )


def _free_window(motion: FreeRunning, start: float, end: float, stretch: Stretch) -> Window:
    first, last = motion.under_way(start, end, in_open_water=not stretch.in_ice)
    # If the model moved only briefly, the whole stretch is kept, and is then flagged.
    if last - first < _SHORTEST_FREE:
        return Window(start, end, stretch.condition)
    return Window(first, last, stretch.condition, flags=("stopped",) if last < end else ())


def shaft_windows(shafts: Motion, stretch: Stretch, settle_time: float) -> FoundWindows:
    """Find one window for each shaft rate, in a run with no speed or position."""
    warnings = [
        Notice(
            "windows-from-shaft-rate",
            "There is no speed or position, so the windows come from the shaft rate.",
        )
    ]
    if not shafts.steps:
        error = IcetankError(
            "there is no steady part: the shaft never holds a rate for 2 s. Check the shaft_rate "
            "channel, or choose the window by hand."
        )
        return FoundWindows([], warnings, error)
    planned = len(shafts.steps) == len(stretch.steps)
    windows = [
        Window(
            min(p.start + settle_time, (p.start + p.end) / 2),
            p.end - _BEFORE_BRAKING,
            stretch.condition,
            stretch.steps[number][0] if planned else None,
        )
        for number, p in enumerate(shafts.steps)
    ]
    return FoundWindows(windows, warnings)


def _with_steps(windows: list[Window], motion: Motion, stretch: Stretch) -> FoundWindows:
    """Pair windows with planned steps, in order, by their speed and shaft rate."""
    waiting = list(stretch.steps)
    free = any(step.kind and not kind_named(step.kind).towed for _, step in waiting)
    paired, warnings = [], []
    for window in windows:
        speed = motion.mean_speed(window.start, window.end)
        rates = motion.shaft_rates(window.start, window.end)
        match = next((s for s in waiting if _is_step(s[1], None if free else speed, rates)), None)
        if match:
            waiting.remove(match)
        elif stretch.steps:
            name = f"The window at {window.start:.1f} s, at {speed:.3f} m/s,"
            warnings.append(Notice("window-not-planned", f"{name} matches no planned step."))
        paired.append(replace(window, step=match and match[0]))
    for number, step in waiting:
        rate = f"{step.shaft_rate:g} 1/s, " if step.shaft_rate else ""
        name = f"Step {number} ({step.speed:.3f} m/s, {rate}{step.condition})"
        warnings.append(Notice("step-without-window", f"{name} has no steady window."))
    return FoundWindows(paired, warnings)


def _is_step(step: Step, speed: float | None, rates: list[float]) -> bool:
    def near(found: float, planned: float, least: float) -> bool:
        return abs(found - planned) < (_MISMATCH * planned or least)

    turns = not rates or any(near(rate, step.shaft_rate or 0, np.inf) for rate in rates)
    return turns and (speed is None or near(speed, step.speed, 0.005))


def _no_window_error(
    motion: Motion, stretches: list[Stretch], length: float | None
) -> IcetankError:
    if isinstance(motion, FreeRunning) and not motion.steps:
        return IcetankError(
            "there is no steady part: the shaft never holds a rate for 2 s with the model going "
            "ahead. Check the shaft_rate channel, or choose the window by hand."
        )
    if isinstance(motion, FreeRunning) and motion.stops:
        return IcetankError(
            f"there is no steady part: the model stuck at {motion.stops[0].start:.1f} s, before "
            "its whole hull was in the ice. Run it at a higher shaft rate."
        )
    if not motion.steps:
        return IcetankError(
            "there is no steady part: the carriage never holds a speed for 2 s. Check the speed "
            "or position channel, or choose the window by hand."
        )
    entry = stretches[0].entry
    if motion.position and entry is not None and length:
        low, high = np.nanmin(motion.position.values), np.nanmax(motion.position.values)
        return IcetankError(
            "there is no steady part in the ice: the hull is wholly in it from "
            f"{entry + length:.1f} m, and the carriage went from {low:.1f} to {high:.1f} m. If it "
            "ran in ice, check the sheet's start and end, or correct ice_edge in review.toml."
        )
    if isinstance(motion, FreeRunning):
        return IcetankError(
            "there is no steady part: no shaft rate is held once the whole hull can be taken to "
            "be in the ice. Give ice_edge, or choose the window by hand."
        )
    return IcetankError(
        "there is no steady part: no speed is held for longer than the settling time."
    )

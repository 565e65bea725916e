"""One channel of one file, reduced to the means of its steady windows."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice, placed
from ...records.dataset import Channel, Dataset, Signal
from ...records.reading.directions import full_turn
from ...records.schema.campaign_settings import Reduction
from ...records.schema.kinds import PROPULSION, TestKind
from .derived_zero import (
    as_decided,
    baseline_of_loads,
    own_signal,
    separate_loads,
    without_zero,
    zero_u95s,
)
from .free_running import FreeRunning
from .ice_along import Profile
from .load_plateaus import load_plateaus
from .loaded_zero import ZeroDecision, decide_zeros
from .mean import Mean, mean_with_interval
from .motion import Motion
from .propelled import Propelled, kind_of, turning_shafts
from .quality import FLAGS, flag_code, sensor_faults
from .windows import (
    FoundWindows,
    Stretch,
    Window,
    find_windows,
    shaft_windows,
    stretches_of,
    with_condition,
)
from .zero import Baseline, Span, Zero, closing_span, opening_span
from .zero_evidence import ZeroEvidence

_THICKNESS_EXPONENT = 1.5
_LARGE_DRIFT = 0.1


@dataclass(frozen=True)
class SteadyWindow:
    """Times [s] count from the first sample. `u95` includes the zero's uncertainty."""

    start: float
    end: float
    mean: Mean
    u95: float
    speed: float
    position_start: float
    position_end: float
    lengths: float
    condition: str | None
    step: int | None
    flags: tuple[str, ...]
    reason: str


@dataclass(frozen=True, eq=False)
class SteadyWindows:
    """`signal` is the channel in SI with its zero, drift and tare taken off."""

    signal: Signal
    windows: list[SteadyWindow]
    warnings: list[Notice]
    baseline: Baseline
    motion: Motion | None
    zero_evidence: ZeroEvidence | None = None


@dataclass(frozen=True, eq=False)
class Recipe:
    """The settings for reducing a run: all that is known about it apart from its samples."""

    stretches: list[Stretch]
    length: float | None = None
    zero: Span | Literal["auto"] | None = None
    zero_end: Span | Literal["none"] | None = None
    tare: float = 0.0
    speed: float | None = None
    chosen: list[Window] = field(default_factory=list)
    thickness: Profile | None = None
    rules: Reduction = field(default_factory=Reduction)
    kind: TestKind = PROPULSION
    # Whether the kind is only inferred from the channels.
    inferred: bool = False
    # Which of "zero" and "zero_end" the analyst chose, so that they are used as they are.
    chosen_zeros: tuple[str, ...] = ()
    # The result of comparing the zeros with other runs. If it is None, only this file is used.
    zero_decision: ZeroDecision | None = None


def steady_windows(
    data: Dataset,
    channel: str,
    *,
    zero: Span | Literal["auto"] | None = None,
    tare: float = 0.0,
    length: float | None = None,
    ice_edge: float | None = None,
    window: Span | None = None,
) -> SteadyWindows:
    """Find a channel's steady windows and average it over each, in SI.

    icetank's own runs bring their zero, plan and model length. For other files, `zero` is a stretch
    at rest (or "auto"), and a window opens one `length` beyond the position `ice_edge`.
    """
    run = data.run
    recipe = Recipe(
        stretches_of(run and run.test, run and run.sheet, None, ice_edge),
        length=length or (run and run.model_length),
        zero=zero,
        tare=tare,
        chosen=[Window(*window, reason="given")] if window else [],
        kind=kind_of(data, run.test) if run and run.test else PROPULSION,
        inferred=not (run and run.test),
        chosen_zeros=() if zero in (None, "auto") else ("zero",),
    )
    result = reduce_channel(data, channel, recipe, automatic=window is None)
    if recipe.chosen_zeros and (evidence := result.zero_evidence):
        decision = decide_zeros(replace(evidence, opening_chosen=False))
        if decision.loaded or evidence.opening in decision.baseline.rejected:
            text = (
                "The zero is used as it was given, but the ice may have loaded it. "
                "Compare the result with that of --zero auto."
            )
            result.warnings.append(placed(data.path, Notice("given-zero-may-be-loaded", text)))
    return result


def reduce_channel(
    data: Dataset, name: str, recipe: Recipe, *, automatic: bool = True
) -> SteadyWindows:
    """Zero a channel and average it over its windows. Without `automatic`, only chosen ones."""
    channel, raw = data.channel(name), data.signal(name)
    if full_turn(channel):  # a heading of 359° is next to one of 1°
        known = np.isfinite(raw.values)
        raw.values[known] = np.unwrap(raw.values[known])
    motion = Motion.of(data, creeping=recipe.kind.structure)
    shafts = turning_shafts(data) if recipe.kind.uses_shafts else None
    if motion and shafts:
        motion = _propelled(motion, shafts, data, recipe)
    notes = [
        Notice("motion-channel-empty", f'"{name}" holds no value, so it is not used.')
        for name, signal in (
            ("speed", motion and motion.measured_speed),
            ("position", motion and motion.position),
        )
        if data.find(name) and not signal
    ]
    if not raw.unit:
        text = f'"{channel.name}" has no unit, so the results are not converted to SI.'
        notes.append(Notice("unit-unknown", text))

    def windows_with(baseline: Baseline) -> FoundWindows:
        zeroed = without_zero(data, channel, raw, baseline)
        found = _windows(zeroed, motion, shafts, recipe) if automatic else FoundWindows([], [])
        return _with_chosen(found, zeroed, motion, recipe)

    try:
        baseline, zero_warnings = _baseline(data, channel, raw, motion, recipe)
        found = windows_with(baseline)
        evidence = _evidence(data, name, baseline, motion, recipe, found.windows)
        decision = recipe.zero_decision or (
            decide_zeros(evidence) if evidence else ZeroDecision(baseline)
        )
        if decision.baseline.rejected:  # the windows may depend on the zeroed load
            baseline = as_decided(data, channel, baseline, decision.baseline)
            found = windows_with(baseline)
    except IcetankError as error:
        raise IcetankError(f"{data.path}: {error}") from None
    notes += [*zero_warnings, *decision.warnings, *found.warnings]
    spans = found.windows
    # The other runs give the zero of a derived force, but not the zeros of its loads.
    if decision.loaded or (baseline.borrowed and baseline.of_loads):
        spans = [replace(span, flags=(*span.flags, "preloaded")) for span in spans]
    zeroed = without_zero(data, channel, raw, baseline)
    signal, windows = _measure_all(data, channel, zeroed, spans, baseline, motion, recipe)
    # With propellers the tow force may be near zero, so drift is compared with the largest mean.
    largest = max(abs(window.mean.value) for window in windows) if shafts else 0
    for number, window in enumerate(windows, 1):
        notes += [
            Notice(flag_code(flag), f"Window {number}: {_explain(flag, window, recipe)}.")
            for flag in window.flags
        ]
        if abs(baseline.drift) > _LARGE_DRIFT * max(abs(window.mean.value), largest):
            text = (
                f"Window {number}: the zero drifted by {baseline.drift:.3g} {raw.unit} during the "
                f"run, which is large compared with the mean of {window.mean.value:.3g} {raw.unit}."
            )
            notes.append(Notice("zero-drift-large", text))
    if not baseline.opening and not baseline.closing:
        notes += _offset_warning(raw, motion, windows)
    warnings = [*data.warnings, *(placed(data.path, note) for note in notes)]
    return SteadyWindows(signal, windows, warnings, baseline, motion, evidence)


def _evidence(
    data: Dataset,
    name: str,
    baseline: Baseline,
    motion: Motion | None,
    recipe: Recipe,
    windows: list[Window],
) -> ZeroEvidence | None:
    if recipe.kind.structure:
        return None
    found = ZeroEvidence.of(data, name, baseline, motion, recipe.stretches, windows)
    opening, closing = (key in recipe.chosen_zeros for key in ("zero", "zero_end"))
    return found and replace(found, opening_chosen=opening, closing_chosen=closing)


def reduce_alongside(
    main: SteadyWindows, data: Dataset, name: str, recipe: Recipe
) -> SteadyWindows:
    """Average another channel of the same run over the same windows."""
    channel, raw = data.channel(name), data.signal(name)
    spans = [Window(w.start, w.end, w.condition, w.step, w.reason) for w in main.windows]
    try:
        if recipe.zero == "auto" and main.baseline.opening:
            recipe = replace(recipe, zero=main.baseline.opening.span)
        baseline, notes = _baseline(data, channel, raw, main.motion, recipe)
        zeroed = without_zero(data, channel, raw, baseline)
        signal, windows = _measure_all(data, channel, zeroed, spans, baseline, main.motion, recipe)
    except IcetankError as error:
        raise IcetankError(f'{data.path}, "{name}": {error}') from None
    return SteadyWindows(
        signal, windows, [placed(data.path, note) for note in notes], baseline, main.motion
    )


def _propelled(carriage: Motion, shafts: Motion, data: Dataset, recipe: Recipe) -> Propelled:
    planned = [step.speed for stretch in recipe.stretches for _, step in stretch.steps]
    in_open_water = recipe.stretches[0].condition == "open_water" or not carriage.steps
    towed = Propelled.around(
        carriage, shafts, data, bollard=0 in planned if planned else in_open_water
    )
    free = not recipe.kind.towed
    if recipe.inferred:  # a towed model's file may lack the tow force too
        free = not (data.find("tow_force") or data.find("resistance") or towed.holds_speed)
    return FreeRunning.instead_of(towed) if free else towed


def _measure_all(
    data: Dataset,
    channel: Channel,
    zeroed: Signal,
    spans: list[Window],
    baseline: Baseline,
    motion: Motion | None,
    recipe: Recipe,
) -> tuple[Signal, list[SteadyWindow]]:
    signal = Signal(zeroed.time, zeroed.values - recipe.tare, zeroed.unit)
    windows = []
    u95s = zero_u95s(data, channel, baseline, [(span.start, span.end) for span in spans])
    zeros = [(channel, baseline), *zip(separate_loads(channel), baseline.of_loads, strict=True)]
    for span, zero_u95 in zip(spans, u95s, strict=True):
        faults = [*sensor_faults(data, channel, span.start, span.end)]
        if any(load.zeroed and not own.opening and not own.closing for load, own in zeros):
            faults.append("unzeroed")
        position = data.find("position") if span.condition != "open_water" else None
        if channel.caveat or (position and position.caveat):
            faults.append("doubtful")
        windows.append(_measure(span, signal, faults, zero_u95, motion, recipe))
    return signal, windows


def _baseline(
    data: Dataset,
    channel: Channel,
    raw: Signal,
    motion: Motion | None,
    recipe: Recipe,
) -> tuple[Baseline, list[Notice]]:
    if loads := separate_loads(channel):
        each = [_baseline(data, load, own_signal(data, load), motion, recipe) for load in loads]
        notes = dict.fromkeys(note for _, found in each for note in found)
        return baseline_of_loads(data, channel, [own for own, _ in each]), list(notes)
    opening, earlier = recipe.zero, None
    if opening is None and data.run and channel.zeroed:
        zeros = [e for e in data.run.events if e.kind == "zero" and e.device == channel.group]
        if zeros and zeros[-1].time < raw.time[0] - 0.5:
            earlier = Zero.recorded((zeros[-1].time, zeros[-1].end or 0.0), channel.zero_error or 0)
        elif zeros:
            opening = (max(zeros[-1].time, 0.0), zeros[-1].end or 0.0)
    if opening == "auto":
        rests = [motion.opening_rest] if motion else load_plateaus(raw).resting
        if not rests or rests[0] is None:
            raise IcetankError(
                "the model is never at rest, so no zero can be taken. Give the times of the zero, "
                "or a known offset as a tare."
            )
        opening = opening_span(rests[0])
    warnings = []
    if opening and motion and motion.moved(*opening):
        what = "The carriage or a shaft" if isinstance(motion, Propelled) else "The carriage"
        text = (
            f"{what} moved during the zero ({opening[0]:g} to {opening[1]:g} s), so every "
            "mean may be wrong. Choose a stretch at rest for the zero."
        )
        warnings.append(Notice("moved-during-zero", text))
    closing = None if recipe.zero_end == "none" else recipe.zero_end
    if recipe.zero_end is None and motion and (opening or (data.run and channel.zeroed)):
        closing = closing_span(motion, in_ice=recipe.stretches[-1].in_ice)
        if closing and np.count_nonzero(np.isfinite(raw.between(*closing).values)) < 10:
            closing = None
        closing = closing and (closing[0], min(closing[1], raw.end))
    if opening and closing and closing[0] < opening[1]:
        if recipe.zero_end is not None:
            raise IcetankError("zero_end must come after zero. Check both stretches.")
        closing = None
    first = Zero.over(raw, opening) if opening else earlier
    return Baseline(first, closing and Zero.over(raw, closing)), warnings


def _offset_warning(
    raw: Signal, motion: Motion | None, windows: list[SteadyWindow]
) -> list[Notice]:
    rests = [motion.opening_rest] if motion else load_plateaus(raw).resting
    if not rests or rests[0] is None:
        return []
    at_rest = raw.between(*opening_span(rests[0])).values
    if not np.isfinite(at_rest).any():
        return []
    offset = float(np.nanmean(at_rest))
    if abs(offset) <= 0.005 * min(abs(window.mean.value) for window in windows):
        return []
    return [zero_not_taken("the channel", offset, raw.unit)]


def zero_not_taken(what: str, offset: float, unit: str) -> Notice:
    """The warning for a record that reads `offset` at rest and has had no zero subtracted."""
    return Notice(
        "zero-not-taken",
        f"No zero was subtracted, though {what} reads {offset:.4g} {unit} at rest. "
        'Use --zero auto, or zero = "auto" in the campaign.',
    )


def _windows(
    load: Signal, motion: Motion | None, shafts: Motion | None, recipe: Recipe
) -> FoundWindows:
    if isinstance(motion, Propelled):
        load = motion.resistance or load
    settle_time = recipe.rules.settle_time
    if shafts and not motion and len(recipe.stretches) == 1:
        found = shaft_windows(shafts, recipe.stretches[0], settle_time)
    else:
        found = find_windows(
            load, motion, recipe.stretches, length=recipe.length, settle_time=settle_time
        )
    if found.error is None:
        return found
    if not recipe.chosen:
        raise found.error
    text = f"Only the chosen windows are used, since {found.error}"
    return FoundWindows([], [*found.warnings, Notice("only-chosen-windows", text)])


def _with_chosen(
    found: FoundWindows, load: Signal, motion: Motion | None, recipe: Recipe
) -> FoundWindows:
    """Add the manually chosen windows. Each replaces the automatic ones that it overlaps."""
    windows, warnings = list(found.windows), list(found.warnings)
    for chosen in recipe.chosen:
        samples = np.isfinite(load.between(chosen.start, chosen.end).values).sum()
        if chosen.end > load.end + load.step or samples < 2:
            raise IcetankError(
                f"the window from {chosen.start:g} to {chosen.end:g} s is not covered by samples; "
                f"the record lasts {load.end:.1f} s. Correct its times."
            )
        overlaps = {w: min(w.end, chosen.end) - max(w.start, chosen.start) for w in found.windows}
        replaced = [window for window, overlap in overlaps.items() if overlap > 0]
        windows = [window for window in windows if window not in replaced]
        step = max(replaced, key=overlaps.__getitem__).step if replaced else None
        located = with_condition(
            replace(chosen, step=step), motion, recipe.stretches, recipe.length
        )
        windows += located.windows
        warnings += located.warnings
    return FoundWindows(sorted(windows, key=lambda window: window.start), warnings)


def _measure(
    window: Window,
    signal: Signal,
    faults: list[str],
    zero_u95: float,
    motion: Motion | None,
    recipe: Recipe,
) -> SteadyWindow:
    part = signal.between(window.start, window.end)
    track = np.full(len(part.time), np.nan)
    if motion and motion.position:
        known = np.isfinite(motion.position.values)
        track = np.interp(part.time, motion.position.time[known], motion.position.values[known])
    expected = None
    in_ice = window.condition != "open_water"
    if in_ice and recipe.thickness and recipe.thickness.located and np.isfinite(track).all():
        expected = recipe.thickness.at(track) ** _THICKNESS_EXPONENT
    mean = mean_with_interval(part.values, expected=expected)
    speed = motion.mean_speed(window.start, window.end) if motion else _stated_speed(window, recipe)
    lengths = speed * (window.end - window.start) / recipe.length if recipe.length else np.nan
    # Open water has no breaking cycles to count in ship lengths.
    flags = {
        "short": mean.short or (in_ice and lengths < recipe.rules.min_lengths),
        **dict.fromkeys([*faults, *window.flags], True),
        "unsteady": mean.unsteady,
        "gap": mean.missing > 0
        or np.diff(part.time).max() > max(10 * part.step, 0.1 * np.ptp(part.time)),
    }
    if isinstance(motion, Propelled) and motion.resistance and mean.unsteady:
        # That check is relative to the mean, and the mean tow force may be near zero.
        resistance = motion.resistance.between(window.start, window.end).values
        flags["unsteady"] = (
            np.isfinite(resistance).any() and mean_with_interval(resistance).unsteady
        )
    if isinstance(motion, FreeRunning):
        # The thrust follows the slowly varying speed, so any window holds few cycles.
        flags["short"] = flags["short"] and not lengths >= recipe.rules.min_lengths
        standing = sum(p.end - p.start for p in motion.standstills(window.start, window.end))
        bollard = motion.bollard and not in_ice and standing > 0.9 * (window.end - window.start)
        flags["stuck"] = standing > 0 and not bollard
    if window.condition == "ridge" or recipe.kind.peak_loads:
        flags |= {"short": False, "unsteady": False}
    return SteadyWindow(
        start=window.start,
        end=window.end,
        mean=mean,
        u95=float(np.hypot(mean.u95, zero_u95)),
        speed=speed,
        position_start=float(track[0]),
        position_end=float(track[-1]),
        lengths=lengths,
        condition=window.condition,
        step=window.step,
        flags=tuple(flag for flag, raised in flags.items() if raised),
        reason=window.reason,
    )


def _stated_speed(window: Window, recipe: Recipe) -> float:
    planned = {number: step.speed for s in recipe.stretches for number, step in s.steps}
    return planned.get(window.step or 0, np.nan) if recipe.speed is None else recipe.speed


def _explain(flag: str, window: SteadyWindow, recipe: Recipe) -> str:
    if flag == "short" and window.lengths < recipe.rules.min_lengths:
        return (
            f"{FLAGS[flag]}: {window.lengths:.2f} ship lengths, where {recipe.rules.min_lengths:g} "
            "are needed. Give the step more ice"
        )
    if flag == "short":
        return f"{FLAGS[flag]}: it holds too few load cycles for an interval. Run for longer"
    if flag == "stuck":
        return f"{FLAGS[flag]}. To use a part in which it moved, choose that window by hand"
    if flag == "gap" and window.mean.missing:
        return f"{window.mean.missing} {FLAGS[flag]}"
    return FLAGS[flag]

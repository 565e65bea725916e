"""Decide whether the ice loaded a run's zero, and which zero is then used.

The rules are icetank's own and have no publication. docs/methods/reduction.md describes them.
"""

import math
from dataclasses import dataclass, replace

from ...records.base.notices import Notice
from .day_zeros import AGREE, EQUAL, Day, ExpectedZero
from .zero import Baseline, Zero
from .zero_evidence import ZeroEvidence

# Fractions of the load. Two zeros of one run may differ by the first because of drift, or by the
# second if there is no other sign of a load.
_DRIFT, _LARGE_DRIFT = 0.05, 0.1
_LEAST_ALLOWANCE = 0.01
_TARED = 0.005
_REMEDY = (
    "Give a stretch at rest and clear of the ice as zero = [start, end] under [[correct]] in "
    "review.toml (for `steady`, with --zero). If you know that this zero is unloaded, give its own "
    "times. If you know the load on it, give that too, as a negative tare."
)
_PLACES = {
    "clear": "",
    "unknown": "",
    "edge": " with the bow at the ice edge",
    "in_ice": " with the bow in the ice",
}
_NO_OTHER_RUNS = Day()


@dataclass(frozen=True)
class ZeroDecision:
    """The zeros to use. If `loaded` is set, none is reliable, and the points are left out."""

    baseline: Baseline
    warnings: tuple[Notice, ...] = ()
    loaded: bool = False


def decide_zeros(run: ZeroEvidence, day: Day = _NO_OTHER_RUNS) -> ZeroDecision:
    """Choose the zeros to use. Without `day`, only the run's own file is considered."""
    if not run.meets_ice:
        return _as_taken(run)
    if run.closing and _closing_is_loaded(run, run.closing, day):
        return _without_closing(run, run.closing, day)
    if run.opening_chosen:
        return _as_taken(run)
    if own := _reference_zero(run):
        if _opening_is_loaded(run, own, day):
            return _with_reference_zero(run, own)
        if _confirms_opening(run, own) or day.continues_drift(
            run.level(run.opening), run.level(own), run.load
        ):
            return _as_taken(run)
    return _compare_with_day(run, day)


def unloaded_zeros(run: ZeroEvidence) -> list[Zero]:
    """The zeros that the run's own file shows to be unloaded, in order.

    The analyst's choice does not show that, since a known load may be corrected with a tare.
    """
    kept = decide_zeros(run).baseline
    run = replace(run, closing=kept.closing)
    own = _reference_zero(run)
    confirmed = run.place == "clear" or (own and _confirms_opening(run, own))
    opening = kept.opening if confirmed or kept.opening is run.alternative else None
    return [zero for zero in (opening, kept.closing if run.closing_clear else None) if zero]


def _as_taken(run: ZeroEvidence, *warnings: Notice) -> ZeroDecision:
    return ZeroDecision(Baseline(run.opening, run.closing), warnings)


def _kept_with_warning(run: ZeroEvidence, text: str) -> ZeroDecision:
    return _as_taken(run, Notice("zero-may-be-loaded", text))


def _reference_zero(run: ZeroEvidence) -> Zero | None:
    """Another zero of the same run, taken clear of the ice."""
    return run.alternative or (run.closing if run.closing_clear else None)


def _confirms_opening(run: ZeroEvidence, own: Zero) -> bool:
    """Whether the opening zero differs from the run's reference zero by no more than drift."""
    excess = run.excess(run.opening.value, own.value)
    return excess <= _DRIFT * run.load or own.drifts_towards(run.opening)


def _day_supports(run: ZeroEvidence, day: Day, unloaded: Zero, other: Zero) -> bool:
    expected = _expected(run, day)
    return (
        expected is not None
        and expected.bracketed
        and abs(run.level(unloaded) - expected.level) <= AGREE * run.load
        and abs(run.level(other) - expected.level) > max(_DRIFT * run.load, expected.u95)
        and not unloaded.drifts_towards(other)
    )


def _expected(run: ZeroEvidence, day: Day) -> ExpectedZero | None:
    return day.expected(run.mean + run.taken_off, run.load)


def _closing_is_loaded(run: ZeroEvidence, closing: Zero, day: Day) -> bool:
    opening = run.opening
    if run.closing_chosen or day.continues_drift(run.level(opening), run.level(closing), run.load):
        return False
    limit = (_LARGE_DRIFT if run.closing_clear else _DRIFT) * run.load
    if run.excess(closing.value, opening.value) > limit:
        return not opening.drifts_towards(closing)
    return not _is_tared(run) and _day_supports(run, day, opening, closing)


def _opening_is_loaded(run: ZeroEvidence, own: Zero, day: Day) -> bool:
    if _confirms_opening(run, own) or day.continues_drift(
        run.level(run.opening), run.level(own), run.load
    ):
        return False
    large = run.excess(run.opening.value, own.value) > _LARGE_DRIFT * run.load
    if run.place in ("edge", "in_ice") or (run.place == "unknown" and large):
        return True
    return _day_supports(run, day, own, run.opening)


def _is_tared(run: ZeroEvidence) -> bool:
    """An amplifier that is tared before each run reads zero, whether it is loaded or not."""
    return abs(run.level(run.opening)) <= max(2 * run.opening.u95, _TARED * run.load)


def _allowance(run: ZeroEvidence, unloaded: Zero, other: Zero, *, placed: bool) -> float:
    """The uncertainty to add for drift, which cannot be corrected once a zero is rejected.

    If the position suggests a load on the other zero (`placed`), only ordinary drift is assumed.
    """
    possible = (abs(unloaded.slope) + unloaded.slope_u95) * abs(other.time - unloaded.time)
    drift = min(possible, _DRIFT * run.load if placed else abs(other.value - unloaded.value))
    return max(drift, _LEAST_ALLOWANCE * run.load)


def _without_closing(run: ZeroEvidence, closing: Zero, day: Day) -> ZeroDecision:
    rest = decide_zeros(replace(run, closing=None), day)
    allowance = _allowance(run, run.opening, closing, placed=not run.closing_clear)
    baseline = replace(
        rest.baseline,
        allowance=max(allowance, rest.baseline.allowance),
        rejected=(*rest.baseline.rejected, closing),
    )
    difference, (start, end) = closing.value - run.opening.value, closing.span
    note = (
        f"The closing zero differs by {_size(run, difference)} from the opening one, as if the ice "
        f"still held the model. It is not used, and {_size(run, baseline.allowance)} is allowed "
        f"for drift in the intervals. If it is unloaded, give zero_end = [{start:.1f}, "
        f"{end - 0.05:.1f}] under [[correct]] in review.toml."
    )
    return ZeroDecision(
        baseline, (Notice("closing-zero-rejected", note), *rest.warnings), rest.loaded
    )


def _with_reference_zero(run: ZeroEvidence, own: Zero) -> ZeroDecision:
    closing = run.closing if run.closing_clear else None
    if (
        own is run.alternative
        and closing
        and abs(closing.value - own.value) > _LARGE_DRIFT * run.load
    ):
        closing = None
    rejected = (run.opening, *([run.closing] if run.closing and not closing else []))
    allowance = _allowance(run, own, run.opening, placed=run.place in ("edge", "in_ice"))
    note = (
        f"The opening zero{_PLACES[run.place]} differs by "
        f"{_size(run, run.opening.value - own.value)} from the zero at {own.time:.1f} s, when the "
        "model was clear of the ice. The opening zero is taken to be loaded and is not used, and "
        f"{_size(run, allowance)} is allowed for drift in the intervals."
    )
    return ZeroDecision(
        Baseline(run.alternative, closing, allowance, rejected),
        (Notice("opening-zero-rejected", note),),
    )


def _compare_with_day(run: ZeroEvidence, day: Day) -> ZeroDecision:
    level, place = run.level(run.opening), run.place
    # An ice load relaxes with time, so a changing reading shows that the bow touches the ice.
    relaxing = abs(run.opening.slope) - 2 * run.opening.slope_u95
    if place == "edge" and relaxing * (run.opening.span[1] - run.opening.span[0]) > 0.01 * run.load:
        place = "in_ice"
    if expected := _expected(run, day):
        excess = run.excess(run.opening.value, expected.level - run.taken_off)
        # The less the position suggests a load, the more the zero must differ from the others.
        limits = {"in_ice": 0.0, "edge": expected.u95}
        limit = limits.get(place, max(_DRIFT * run.load, 2 * expected.u95))
        if excess > max(AGREE * run.load, limit):
            return _when_above_expected(replace(run, place=place), day, expected, excess)
    if place == "clear":
        return _as_taken(run)
    if place == "unknown":
        return _compare_with_lowest(run, day)
    agrees = day.confirms(level, run.load) or (place == "edge" and day.in_lowest_group)
    if agrees and not _is_tared(run) and any(other.verified for other in day.others):
        return _as_taken(run)
    differs = any(abs(other.level - level) > AGREE * run.load for other in day.others)
    found = f"The opening zero was taken{_PLACES[run.place]}, and no other zero shows"
    if place == "in_ice" or (differs and not agrees):
        return _left_out(run, f"{found} what the sensor reads with no load.")
    return _kept_with_warning(
        run, f"{found} whether the ice loaded it. If it did, the means are too small. {_REMEDY}"
    )


def _compare_with_lowest(run: ZeroEvidence, day: Day) -> ZeroDecision:
    """If no zero is known to be unloaded, one that lies far above the others may be loaded."""
    excesses = {o.run: run.excess(run.opening.value, o.level - run.taken_off) for o in day.others}
    lowest = sorted(excesses, key=excesses.__getitem__, reverse=True)[:2]
    if not lowest or excesses[lowest[0]] <= _LARGE_DRIFT * run.load:
        return _as_taken(run)
    found = (
        f"The opening zero differs by {_size(run, excesses[lowest[0]])} from that of {lowest[0]}, "
        "and nothing shows whether the bow touched the ice. Either the ice loaded it, or the "
        "amplifier was zeroed again."
    )
    agreed = len(lowest) == 2 and excesses[lowest[0]] - excesses[lowest[1]] <= EQUAL * run.load
    if agreed and not day.repeats(run.level(run.opening), run.load):
        return _left_out(run, found)
    if not math.isnan(run.bow):
        # No two zeros agree, as when the amplifier is zeroed before each run.
        return _as_taken(run)
    return _kept_with_warning(run, f"{found} It is used as it is. {_REMEDY}")


def _when_above_expected(
    run: ZeroEvidence, day: Day, expected: ExpectedZero, excess: float
) -> ZeroDecision:
    """The opening zero lies `excess` beyond what the other runs' zeros agree on."""
    found = (
        f"The opening zero{_PLACES[run.place]} differs by {_size(run, excess)} from those of "
        f"{', '.join(expected.runs)}"
    )
    repeated = day.repeats(run.level(run.opening), run.load)
    either = f"{found}. Either the ice loaded it, or the amplifier was zeroed again."
    if run.place == "clear":
        if expected.bracketed and not repeated:
            return _kept_with_warning(run, f"{either} It is used as it is.")
        return _as_taken(run)
    if run.place == "unknown" and repeated and not expected.bracketed:
        return _kept_with_warning(run, f"{either} It is used as it is.")
    if run.place != "in_ice" and (repeated or (run.place == "unknown" and not expected.bracketed)):
        return _left_out(run, either)
    u95 = max(expected.u95, _LEAST_ALLOWANCE * run.load)
    borrowed = Zero(run.opening.span, expected.level - run.taken_off, u95)
    rejected = (run.opening, *([run.closing] if run.closing else []))
    note = (
        f"{found}, which agree with each other. Their zero is used, and its uncertainty of "
        f"{_size(run, u95)} is included in the intervals."
    )
    return ZeroDecision(
        Baseline(borrowed, rejected=rejected, borrowed=True),
        (Notice("zero-from-other-runs", note),),
    )


def _left_out(run: ZeroEvidence, why: str) -> ZeroDecision:
    return replace(_as_taken(run, Notice("no-unloaded-zero", f"{why} {_REMEDY}")), loaded=True)


def _size(run: ZeroEvidence, difference: float) -> str:
    return f"{float(f'{abs(difference):.3g}'):g} {run.unit}".rstrip()

"""Whether the ice loaded a run's zero, and which zero is then used."""

import math
from dataclasses import dataclass, replace

from .day_zeros import AGREE, EQUAL, Day, Expected
from .zero import Baseline, Zero
from .zero_evidence import ZeroEvidence

# Shares of the load. Two zeros of one run may differ by the first as drift, or by the second if
# nothing else speaks against them.
_DRIFT, _LARGE_DRIFT = 0.05, 0.1
_LEAST_ALLOWANCE = 0.01
_TARED = 0.005
_REMEDY = (
    "Give a stretch at rest and clear of the ice as zero = [start, end] under [[correct]] in "
    "review.toml (for `steady`, with --zero). If you know that this zero is sound, give its own "
    "times; if you know the load on it, give that too, as a negative tare."
)
_PLACES = {
    "clear": "",
    "unknown": "",
    "edge": " with the bow at the ice edge",
    "in_ice": " with the bow in the ice",
}
_ALONE = Day()


@dataclass(frozen=True)
class Verdict:
    """The zeros to use. With `loaded`, none can be believed, and the points are left out."""

    baseline: Baseline
    notes: tuple[str, ...] = ()
    loaded: bool = False


def judge(run: ZeroEvidence, day: Day = _ALONE) -> Verdict:
    """With no `day`, from the run's own file alone."""
    if not run.meets_ice:
        return _as_taken(run)
    if run.closing and _closing_is_off(run, run.closing, day):
        return _without_closing(run, run.closing, day)
    if run.opening_chosen:
        return _as_taken(run)
    if own := _own_witness(run):
        if _opening_is_loaded(run, own, day):
            return _with_own(run, own)
        if _vouches(run, own) or day.carries_on(run.level(run.opening), run.level(own), run.load):
            return _as_taken(run)
    return _by_the_day(run, day)


def sound_zeros(run: ZeroEvidence) -> list[Zero]:
    """Those that the run's own file shows to be unloaded, in order.

    The analyst's choice does not show that, since a known load may be made good with a tare.
    """
    kept = judge(run).baseline
    run = replace(run, closing=kept.closing)
    own = _own_witness(run)
    vouched = run.place == "clear" or (own and _vouches(run, own))
    opening = kept.opening if vouched or kept.opening is run.spare else None
    return [zero for zero in (opening, kept.closing if run.closing_clear else None) if zero]


def _as_taken(run: ZeroEvidence, *notes: str) -> Verdict:
    return Verdict(Baseline(run.opening, run.closing), notes)


def _own_witness(run: ZeroEvidence) -> Zero | None:
    return run.spare or (run.closing if run.closing_clear else None)


def _vouches(run: ZeroEvidence, own: Zero) -> bool:
    push = run.push(run.opening.value, own.value)
    return push <= _DRIFT * run.load or own.drifts_towards(run.opening)


def _day_sides_with(run: ZeroEvidence, day: Day, sound: Zero, other: Zero) -> bool:
    expected = _expected(run, day)
    return (
        expected is not None
        and expected.bracketed
        and abs(run.level(sound) - expected.level) <= AGREE * run.load
        and abs(run.level(other) - expected.level) > max(_DRIFT * run.load, expected.u95)
        and not sound.drifts_towards(other)
    )


def _expected(run: ZeroEvidence, day: Day) -> Expected | None:
    return day.expected(run.mean + run.taken_off, run.load)


def _closing_is_off(run: ZeroEvidence, closing: Zero, day: Day) -> bool:
    opening = run.opening
    if run.closing_chosen or day.carries_on(run.level(opening), run.level(closing), run.load):
        return False
    limit = (_LARGE_DRIFT if run.closing_clear else _DRIFT) * run.load
    if run.push(closing.value, opening.value) > limit:
        return not opening.drifts_towards(closing)
    return not _is_tared(run) and _day_sides_with(run, day, opening, closing)


def _opening_is_loaded(run: ZeroEvidence, own: Zero, day: Day) -> bool:
    if _vouches(run, own) or day.carries_on(run.level(run.opening), run.level(own), run.load):
        return False
    large = run.push(run.opening.value, own.value) > _LARGE_DRIFT * run.load
    if run.place in ("edge", "in_ice") or (run.place == "unknown" and large):
        return True
    return _day_sides_with(run, day, own, run.opening)


def _is_tared(run: ZeroEvidence) -> bool:
    """An amplifier that is tared before each run reads nothing, whether it is loaded or not."""
    return abs(run.level(run.opening)) <= max(2 * run.opening.u95, _TARED * run.load)


def _allowance(run: ZeroEvidence, sound: Zero, other: Zero, *, placed: bool) -> float:
    """For the drift that can no longer be corrected, and that the sound zero does not rule out.

    If the position speaks for a load on the other zero, no more than ordinary drift is allowed for.
    """
    possible = (abs(sound.slope) + sound.slope_u95) * abs(other.time - sound.time)
    drift = min(possible, _DRIFT * run.load if placed else abs(other.value - sound.value))
    return max(drift, _LEAST_ALLOWANCE * run.load)


def _without_closing(run: ZeroEvidence, closing: Zero, day: Day) -> Verdict:
    rest = judge(replace(run, closing=None), day)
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
        f"for drift in the intervals. If it is sound, give zero_end = [{start:.1f}, "
        f"{end - 0.05:.1f}] under [[correct]] in review.toml."
    )
    return Verdict(baseline, (note, *rest.notes), rest.loaded)


def _with_own(run: ZeroEvidence, own: Zero) -> Verdict:
    closing = run.closing if run.closing_clear else None
    if own is run.spare and closing and abs(closing.value - own.value) > _LARGE_DRIFT * run.load:
        closing = None
    rejected = (run.opening, *([run.closing] if run.closing and not closing else []))
    allowance = _allowance(run, own, run.opening, placed=run.place in ("edge", "in_ice"))
    note = (
        f"The opening zero{_PLACES[run.place]} differs by "
        f"{_size(run, run.opening.value - own.value)} from the zero at {own.time:.1f} s, when the "
        "model was clear of the ice. The opening zero is taken to be loaded and is not used, and "
        f"{_size(run, allowance)} is allowed for drift in the intervals."
    )
    return Verdict(Baseline(run.spare, closing, allowance, rejected), (note,))


def _by_the_day(run: ZeroEvidence, day: Day) -> Verdict:
    level, place = run.level(run.opening), run.place
    # A load that the ice holds relaxes, which shows that the bow touches.
    relaxing = abs(run.opening.slope) - 2 * run.opening.slope_u95
    if place == "edge" and relaxing * (run.opening.span[1] - run.opening.span[0]) > 0.01 * run.load:
        place = "in_ice"
    if expected := _expected(run, day):
        push = run.push(run.opening.value, expected.level - run.taken_off)
        # The less the position speaks for a load, the more plainly the zero must stand out.
        limits = {"in_ice": 0.0, "edge": expected.u95}
        limit = limits.get(place, max(_DRIFT * run.load, 2 * expected.u95))
        if push > max(AGREE * run.load, limit):
            return _against_the_day(replace(run, place=place), day, expected, push)
    if place == "clear":
        return _as_taken(run)
    if place == "unknown":
        return _above_the_lowest(run, day)
    agrees = day.confirms(level, run.load) or (place == "edge" and day.in_company)
    if agrees and not _is_tared(run) and any(other.seen for other in day.others):
        return _as_taken(run)
    differs = any(abs(other.level - level) > AGREE * run.load for other in day.others)
    found = f"The opening zero was taken{_PLACES[run.place]}, and no other zero shows"
    if place == "in_ice" or (differs and not agrees):
        return _left_out(run, f"{found} what the sensor reads with no load.")
    return _as_taken(
        run, f"{found} whether the ice loaded it. If it did, the means are too small. {_REMEDY}"
    )


def _above_the_lowest(run: ZeroEvidence, day: Day) -> Verdict:
    """With no zero that is known to be sound, one that stands above the others is suspect."""
    pushes = {o.run: run.push(run.opening.value, o.level - run.taken_off) for o in day.others}
    lowest = sorted(pushes, key=pushes.__getitem__, reverse=True)[:2]
    if not lowest or pushes[lowest[0]] <= _LARGE_DRIFT * run.load:
        return _as_taken(run)
    found = (
        f"The opening zero differs by {_size(run, pushes[lowest[0]])} from that of {lowest[0]}, "
        "and nothing shows whether the bow touched the ice. Either the ice loaded it, or the "
        "amplifier was zeroed anew."
    )
    agreed = len(lowest) == 2 and pushes[lowest[0]] - pushes[lowest[1]] <= EQUAL * run.load
    if agreed and not day.repeats(run.level(run.opening), run.load):
        return _left_out(run, found)
    if not math.isnan(run.bow):
        # No two zeros agree, as when the amplifier is zeroed before each run.
        return _as_taken(run)
    return _as_taken(run, f"{found} It is used as it is. {_REMEDY}")


def _against_the_day(run: ZeroEvidence, day: Day, expected: Expected, push: float) -> Verdict:
    """The opening zero lies `push` beyond what the other runs' zeros agree on."""
    found = (
        f"The opening zero{_PLACES[run.place]} differs by {_size(run, push)} from those of "
        f"{', '.join(expected.runs)}"
    )
    repeated = day.repeats(run.level(run.opening), run.load)
    either = f"{found}. Either the ice loaded it, or the amplifier was zeroed anew."
    if run.place == "clear":
        lone = expected.bracketed and not repeated
        return _as_taken(run, *([f"{either} It is used as it is."] if lone else []))
    if run.place == "unknown" and repeated and not expected.bracketed:
        return _as_taken(run, f"{either} It is used as it is.")
    if run.place != "in_ice" and (repeated or (run.place == "unknown" and not expected.bracketed)):
        return _left_out(run, either)
    u95 = max(expected.u95, _LEAST_ALLOWANCE * run.load)
    borrowed = Zero(run.opening.span, expected.level - run.taken_off, u95)
    rejected = (run.opening, *([run.closing] if run.closing else []))
    note = (
        f"{found}, which agree with each other. Theirs is used, and its uncertainty of "
        f"{_size(run, u95)} is in the intervals."
    )
    return Verdict(Baseline(borrowed, rejected=rejected, borrowed=True), (note,))


def _left_out(run: ZeroEvidence, why: str) -> Verdict:
    return replace(_as_taken(run, f"{why} {_REMEDY}"), loaded=True)


def _size(run: ZeroEvidence, difference: float) -> str:
    return f"{float(f'{abs(difference):.3g}'):g} {run.unit}".rstrip()

"""Whether a calibration's signal follows its load, and if it does not, why.

These are icetank's own rules; they have no publication. `benchmarks/calibration_faults.py` measures
how often they refuse an honest calibration, and how often they miss a faulty one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...records.base.notices import Notice
from ...records.dataset import Floats

NO_RESPONSE = "calibration-no-response"
SATURATED = "calibration-saturated"
WRONG_LOAD = "calibration-wrong-load"
OUTLIER = "calibration-outlier"

# These are fractions of the span of the loads.
LARGEST_SCATTER = 0.05
_POOR_SCATTER = 0.01
_LARGE_RESIDUAL = 0.02
_SMALLEST_OUTLIER = 0.01
_SHORTEST_PLATEAU = 0.1
# Signals are the same if they differ by less than this fraction of their range.
_FLAT = 0.02
# The probability that the normal scatter of a calibration is taken for a wrong load.
_FALSE_ALARM = 0.005

Place = Callable[[int], str]


@dataclass(frozen=True)
class Fault:
    """`points` are the indices of the suspected points. `likely_load` is theirs, if it is known."""

    notice: Notice
    points: tuple[int, ...] = ()
    likely_load: float | None = None


@dataclass(frozen=True)
class _Suspect:
    """Points with one load, compared with the line through all the other points.

    That line gives the load `predicted`, with a standard error of `widening` × `scatter`.
    `scatter` and `freedom` are those of the other points. `span` is that of all the loads, with
    the typed or the predicted load, whichever makes it smaller.
    """

    points: tuple[int, ...]
    typed: float
    predicted: float
    scatter: float
    freedom: int
    span: float
    widening: float

    @property
    def distance(self) -> float:
        return abs(self.typed - self.predicted)

    def stands_out(self, imagined: int) -> bool:
        """Student's test, with the Bonferroni correction for having chosen the worst point.

        A few points can lie on a line by chance, and cannot show a curve or hysteresis. So their
        scatter is pooled with that of `imagined` further points of a poor sensor.
        """
        if (freedom := self.freedom + imagined) < 1:
            return False
        squares = self.freedom * self.scatter**2 + imagined * (_POOR_SCATTER * self.span) ** 2
        t = float(stdtrit(freedom, 1 - _FALSE_ALARM / 2 / (self.freedom + 3)))
        return self.distance > t * self.widening * math.sqrt(squares / freedom)


def find_fault(signal: Floats, load: Floats, place: Place) -> Fault | None:
    """The reason to refuse a calibration, or None if its signal follows its load."""
    suspects = list(_suspects(signal, load))
    wrong = [suspect for suspect in suspects if suspect.stands_out(imagined=2)]
    plateau = _plateau(signal, load)
    # If an end load is applied twice and mistyped once, that also looks like a plateau.
    largest = np.abs(load).max()
    if plateau and all(abs(each.typed) == largest and not _is_slip(each) for each in wrong):
        return plateau
    if wrong:
        return _wrong_load(WRONG_LOAD, wrong, load, place)
    if _follows(signal, load):
        return None
    if wrong := [s for s in suspects if s.freedom and s.scatter < _POOR_SCATTER * s.span]:
        return _wrong_load(WRONG_LOAD, wrong, load, place)
    scatter = 100 * _line(signal, load).scatter / np.ptp(load)
    text = (
        f"The signal does not follow the load: the points scatter about the line by "
        f"{scatter:.0f} % of the span. The sensor may be dead, or give only noise. Check that this "
        "is its signal. Check its cable and its excitation, and the loads for typing errors."
    )
    return Fault(Notice(NO_RESPONSE, text))


def find_outlier(signal: Floats, load: Floats, place: Place) -> Fault | None:
    """A point that should be checked, although it is no reason to refuse the calibration."""
    odd = [
        suspect
        for suspect in _suspects(signal, load)
        if suspect.distance > _SMALLEST_OUTLIER * suspect.span and suspect.stands_out(imagined=0)
    ]
    if odd:
        return _wrong_load(OUTLIER, odd, load, place)
    shares = np.abs(_line(signal, load).residuals) / np.ptp(load)
    if shares[worst := int(np.argmax(shares))] <= _LARGE_RESIDUAL:
        return None
    text = (
        f"The load of {load[worst]:g} ({place(worst)}) lies {100 * shares[worst]:.1f} % of the "
        "span from the line. Check it for a typing error, and the sensor for friction or damage."
    )
    return Fault(Notice(OUTLIER, text), (worst,))


@dataclass(frozen=True, eq=False)
class _Line:
    slope: float
    residuals: Floats
    scatter: float
    signal_squares: float


def _line(signal: Floats, load: Floats) -> _Line:
    centred = signal - signal.mean()
    squares = float(centred @ centred)
    slope = float(centred @ (load - load.mean())) / squares
    residuals = load - load.mean() - slope * centred
    scatter = math.sqrt(residuals @ residuals / max(len(load) - 2, 1))
    return _Line(slope, residuals, scatter, squares)


def _follows(signal: Floats, load: Floats) -> bool:
    """Whether the scatter is small, and the slope differs from zero at the 95 % level."""
    if len(load) < 2 or not np.ptp(signal) or not np.ptp(load):
        return False
    line = _line(signal, load)
    t = float(stdtrit(max(len(load) - 2, 1), 0.975))
    is_significant = abs(line.slope) * math.sqrt(line.signal_squares) > t * line.scatter
    return is_significant and line.scatter <= LARGEST_SCATTER * np.ptp(load)


def _suspects(signal: Floats, load: Floats) -> Iterator[_Suspect]:
    """The three points whose removal improves the fit most, alone and with their repeats."""
    line = _line(signal, load)
    leverage = 1 / len(load) + (signal - signal.mean()) ** 2 / line.signal_squares
    gain = line.residuals**2 / np.maximum(1 - leverage, 1e-12)
    worst = [int(index) for index in np.argsort(-gain)[:3]]
    # A weight with a wrong label gives the same wrong load on the way up and on the way down.
    repeats = [tuple(map(int, np.flatnonzero(load == load[index]))) for index in worst]
    for points in dict.fromkeys([*((index,) for index in worst), *repeats]):
        x, y = np.delete(signal, points), np.delete(load, points)
        if not _follows(x, y) or (len(points) > 1 and len(np.unique(y)) < 3):
            continue
        others = _line(x, y)
        offsets = signal[list(points)] - x.mean()
        if np.ptp(offsets) > _SHORTEST_PLATEAU * np.ptp(x):
            continue  # these points do not agree with each other
        offset = float(offsets.mean())
        typed, predicted = float(load[min(points)]), float(y.mean()) + others.slope * offset
        yield _Suspect(
            points,
            typed=typed,
            predicted=predicted,
            scatter=others.scatter,
            freedom=len(y) - 2,
            span=min(float(np.ptp(np.append(y, own))) for own in (typed, predicted)),
            widening=math.sqrt(1 + 1 / len(y) + offset**2 / others.signal_squares),
        )


def _plateau(signal: Floats, load: Floats) -> Fault | None:
    """A fault if the signal stops changing at the highest or the lowest loads."""
    span = np.ptp(load)
    for limit in (signal.max(), signal.min()):
        flat = np.abs(signal - limit) <= _FLAT * np.ptp(signal)
        (low, high), rest = (load[flat].min(), load[flat].max()), load[~flat]
        at_an_end = low >= rest.max() - 0.05 * span or high <= rest.min() + 0.05 * span
        if at_an_end and high - low > _SHORTEST_PLATEAU * span:
            text = (
                f"The signal does not follow the load from {low:g} to {high:g}, where it stays at "
                f"{limit:.4g}. The sensor or its amplifier is saturated, or a stop takes the load. "
                "Correct that, or use only the loads at which the signal changes."
            )
            return Fault(Notice(SATURATED, text), tuple(map(int, np.flatnonzero(flat))))
    return None


def _tolerance(suspect: _Suspect) -> float:
    """How far the true load may be from the predicted one."""
    return suspect.widening * max(3 * suspect.scatter, 0.002 * suspect.span)


def _slips(typed: float) -> list[float]:
    """What was meant, if the sign or the decimal point is wrong, or two digits are exchanged."""
    text = np.format_float_positional(typed, precision=8, fractional=False, trim="-")
    exchanged = [
        float(text[:n] + text[n + 1] + text[n] + text[n + 2 :])
        for n in range(len(text) - 1)
        if text[n : n + 2].isdigit()
    ]
    return [-typed, *(typed * 10.0**power for power in (-3, -2, -1, 1, 2, 3)), *exchanged]


def _is_slip(suspect: _Suspect) -> bool:
    return any(abs(v - suspect.predicted) <= _tolerance(suspect) for v in _slips(suspect.typed))


def _likely_load(suspect: _Suspect, load: Floats) -> float:
    """Another load of the table or a typing error's origin, if one fits. Else the line's value."""
    tolerance = _tolerance(suspect)
    # Weights give the same loads again. Loads that were measured never repeat.
    others = np.delete(load, suspect.points)
    others = others[others != 0]
    repeated = others if len(np.unique(others)) < len(others) or len(others) < 4 else ()
    known = np.array([0.0, *repeated, *_slips(suspect.typed)])
    known = known[known != suspect.typed]
    if np.abs(known - suspect.predicted).min(initial=np.inf) > tolerance:
        return round(suspect.predicted, -math.floor(math.log10(tolerance))) + 0.0
    return float(f"{known[np.argmin(np.abs(known - suspect.predicted))]:.10g}")


def _wrong_load(code: str, suspects: list[_Suspect], load: Floats, place: Place) -> Fault:
    # Several suspects remain only if the others fit about equally well without each of them.
    best = min(suspect.scatter / suspect.span for suspect in suspects)
    suspects = [s for s in suspects if s.scatter / s.span <= max(2 * best, 0.002)]
    suspects = [suspect for suspect in suspects if _is_slip(suspect)] or suspects
    fewest = min(len(suspect.points) for suspect in suspects)
    suspects = sorted((s for s in suspects if len(s.points) == fewest), key=lambda s: s.points)
    likely = [_likely_load(suspect, load) for suspect in suspects]
    names = [f"{s.typed:g} ({' and '.join(map(place, s.points[:3]))})" for s in suspects]
    points = tuple(index for suspect in suspects for index in suspect.points)
    if len(suspects) > 1 and code == OUTLIER:
        text = f"The load of {' or '.join(names)} stands out. Check them for a typing error."
        return Fault(Notice(code, text), points)
    if len(suspects) > 1:
        choices = ", or ".join(f"{n} should be {v:g}" for n, v in zip(names, likely, strict=True))
        text = (
            "The signal does not follow the load, and the points are too few to say why. The "
            f"sensor may be dead or saturated, or {choices}. Correct it, or add points."
        )
        return Fault(Notice(code, text), points)
    (suspect,) = suspects
    if code == OUTLIER:
        text = (
            f"The load of {names[0]} stands out: the other points give {likely[0]:g} for its "
            "signal. Check it for a typing error. It may also be hysteresis or friction."
        )
        return Fault(Notice(code, text), points, likely[0])
    text = (
        f"The load of {names[0]} does not fit its signal. From the other points, it is probably "
        f"{likely[0]:g}. Correct it, or remove the point."
    )
    falls_short = abs(suspect.predicted) < abs(suspect.typed) == np.abs(load).max()
    if falls_short and not _is_slip(suspect):
        text += " If the load is right, the sensor is saturated there."
    return Fault(Notice(code, text), points, likely[0])

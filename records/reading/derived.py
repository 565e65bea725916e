"""Derived channels: a formula applied to a file's channels, on one clock and with its units."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.dimensions import Dimension, dimension_of, size_of
from ..base.errors import IcetankError
from ..base.formula_syntax import Formula, parse_formula
from ..base.formula_values import Input, check_units, evaluate, input_of
from ..base.notices import Notice
from ..base.quantities import SHAFT_QUANTITIES, SI_UNITS, name_key, quantity_of
from ..base.samples import Stored, no_readings, pointwise
from ..base.units import converts, factor
from ..dataset import Channel, Dataset, Derivation, Floats, Signal
from ..schema.rig import DerivedChannel, in_order_of_use
from .crosstalk_friction import RATE_SPAN, shaft_rates
from .directions import full_turn

# Samples that are further apart than both this time [s] and this many usual steps have a gap.
_LONGEST_PAUSE = 0.25
_MOST_STEPS = 3.5


def with_derived(data: Dataset, entries: Sequence[DerivedChannel]) -> Dataset:
    """The dataset with these derived channels after its own.

    A formula that cannot be calculated gives a warning, and a channel that cannot be used. One that
    has the name or the role of a channel in the file takes its place, with a warning.
    """
    channels = list(data.channels)
    try:
        ordered = in_order_of_use(entries)
    except IcetankError as error:
        raise IcetankError(f"{data.path}: {error}") from None
    for entry in ordered:
        place = f'{data.path}: the derived channel "{entry.name}"'
        try:
            made = derive(entry, channels)
            if undefined := _undefined(made):
                text = (
                    f"{place} is undefined at {undefined} of {len(made.values)} samples, as after "
                    "a division by zero. They count as missing."
                )
                data.warnings.append(Notice("formula-undefined", text))
        except IcetankError as error:
            text = (
                f"{place} cannot be calculated: {error} Correct it for this run under "
                "[[derived]] in review.toml."
            )
            if data.time_problem and not any(channel.clock for channel in channels):
                text = f"{place} needs sample times. {data.time_problem}"
            data.warnings.append(Notice("formula-failed", text))
            made = _unusable(entry, channels, text)
        for number, old in enumerate(channels):
            if entry.names & {name_key(old.name), name_key(old.header)}:
                text = f'{place} is used in place of the file\'s "{old.name}".'
                data.warnings.append(Notice("channel-replaced", text))
                channels[number] = _set_aside(old, entry.names)
            elif old.role in entry.names:  # a term of the sum that is replaced
                channels[number] = replace(old, role=None)
        channels.append(made)
    data = replace(data, channels=tuple(channels))
    return replace(data, channels=(*channels, *shaft_rates(data))) if entries and data.run else data


def _set_aside(channel: Channel, taken: set[str]) -> Channel:
    """The channel under a name that is still free, if possible the one that it has in the file."""
    own = (channel.name, channel.spelled, channel.header if channel.mapped else "")
    free = (name for name in own if name and name_key(name) not in taken)
    name = next(free, f"{channel.name} (in the file)")
    return replace(channel, name=name, header="", spelled="", role=None, mapped=False)


def _unusable(entry: DerivedChannel, channels: list[Channel], problem: str) -> Channel:
    first = channels[0]
    blank = Channel(entry.name, "", no_readings(len(first.values)), first.clock, first.group)
    return _named(entry, replace(blank, problem=problem))


def _named(entry: DerivedChannel, channel: Channel) -> Channel:
    role = entry.effective_role
    header = role if role and role != name_key(entry.name) else ""
    return replace(channel, role=role, header=header, formula=entry.formula)


def _undefined(channel: Channel) -> int:
    """The number of samples that have no value though all inputs have one.

    A large file is not read to count them. Its commands report them as missing values.
    """
    assert channel.derivation is not None
    if isinstance(channel.values, Stored) or not np.isnan(channel.values).any():
        return 0
    known = np.isnan(channel.values)
    for column in channel.derivation.columns(channel.derivation.inputs):
        known &= np.isfinite(column)
    return int(np.count_nonzero(known))


def channel_named(name: str, channels: Iterable[Channel]) -> Channel | None:
    """The channel with this name, or else with this role or header."""
    channels, wanted = list(channels), name_key(name)
    for matches in (
        lambda c: c.name == name,
        lambda c: name_key(c.name) == wanted,
        lambda c: wanted in (name_key(c.header), name_key(c.spelled)),
        lambda c: wanted == c.role,
    ):
        if len(found := [channel for channel in channels if matches(channel)]) > 1:
            raise IcetankError(f'several channels are called "{name}". Give each its own name.')
        if found and wanted:
            return found[0]
    return None


def _inputs(formula: Formula, channels: Sequence[Channel]) -> dict[str, Channel]:
    known = [channel.spelled or channel.name for channel in channels]
    formula.require_plain_units(known)
    found = {}
    for node in formula.inputs:
        channel = found[node.text] = channel_named(node.text, channels)
        if channel is None:
            raise formula.unknown_channel(node, known)
        if channel.problem:
            reason = "Correct that one first." if channel.formula else channel.problem
            raise formula.error(node, f"this channel cannot be used. {reason}")
        if not channel.unit:
            raise formula.error(node, "this channel has no unit. Give it one; 1 is a pure number.")
        if channel.clock is None:
            raise formula.error(node, "this channel has no sample times. Give the file's times.")
    return found


def _standard_unit(unit: str, role: str | None) -> str:
    """The unit in which a formula takes a channel. A shaft rate is always in revolutions."""
    turns = quantity_of(role or "") == "shaft_rate" and converts(unit, "1/s")
    return "1/s" if turns else unit


def derive(entry: DerivedChannel, channels: Sequence[Channel]) -> Channel:
    """The derived channel, at the sample times of the fastest of its inputs.

    Channels with no samples are enough for checking the formula and finding its unit.
    """
    formula = parse_formula(entry.formula)
    found = _inputs(formula, channels)
    units = {name: _standard_unit(c.unit, c.role or c.name) for name, c in found.items()}
    term = check_units(formula, units)
    unit, scale = _result_unit(entry, term.dimension)
    sizes = {name: factor(c.unit, units[name]) * size_of(units[name]) for name, c in found.items()}
    used = list(dict.fromkeys(map(input_of, formula.inputs)))
    fastest = max(found.values(), key=_mean_rate)
    _refuse_false_shaft(entry, found.values())

    def columns(inputs: Sequence[Channel]) -> list[Floats]:
        given = dict(zip(found, inputs, strict=True))
        return [_at_times_of(fastest, given[name], rate=rate) for name, rate in used]

    def result(*parts: Floats) -> Floats:
        in_si = {key: sizes[key[0]] * part for key, part in zip(used, parts, strict=True)}
        return scale * evaluate(formula, in_si)

    weights = _plain_weights(term.weights, found, {n: scale * size for n, size in sizes.items()})
    derivation = Derivation(tuple(found.values()), columns, result, weights)
    made = Channel(
        entry.name,
        unit,
        pointwise(result, *columns(derivation.inputs)),
        fastest.clock,
        fastest.group,
        derivation=derivation,
        # The first source is the one whose clock it has.
        sources=tuple(dict.fromkeys(s for c in (fastest, *found.values()) for s in c.sources)),
        caveat=" ".join(dict.fromkeys(c.caveat for c in found.values() if c.caveat)),
    )
    return _named(entry, _with_zero_and_parts(made))


def _result_unit(entry: DerivedChannel, dimension: Dimension) -> tuple[str, float]:
    """The channel's unit, and the factor that converts to it from SI."""
    own, quantity = dimension.unit, quantity_of(entry.effective_role or "")
    turns = dimension == dimension_of("rad/s")
    if quantity and not _fits(dimension, SI_UNITS[quantity]):
        other = "remove the role" if entry.role else "choose another name"
        raise IcetankError(
            f"the formula gives {own}, but a channel that counts as {quantity} must be in "
            f"{SI_UNITS[quantity]}. Correct the formula, or {other}."
        )
    unit = entry.unit or ("1/s" if turns and quantity == "shaft_rate" else own)
    if not _fits(dimension, unit):
        raise IcetankError(
            f"the formula gives {own}, which cannot be converted to {unit}. Correct the formula or "
            "the unit, or give no unit."
            + (" For an angular speed, multiply by 2 * pi * 1 rad." if unit == "rad/s" else "")
        )
    same = dimension_of(unit) == dimension
    return unit, 1 / size_of(unit) if same else factor(own, unit)


def _fits(dimension: Dimension, unit: str) -> bool:
    """An angular speed may also be given in revolutions, such as rpm."""
    turns = (dimension, dimension_of(unit)) == (dimension_of("rad/s"), dimension_of("1/s"))
    return turns or dimension == dimension_of(unit)


def _refuse_false_shaft(entry: DerivedChannel, inputs: Iterable[Channel]) -> None:
    """A sum that is named thrust_total would be added to the thrust again, as a further shaft."""
    role = entry.effective_role or ""
    if (quantity := quantity_of(role)) not in SHAFT_QUANTITIES or role == quantity:
        return
    for channel in (each for start in inputs for each in start.lineage()):
        other = channel.role or name_key(channel.name)
        if other != role and quantity_of(other) == quantity:
            shaft = role.removeprefix(f"{quantity}_")
            raise IcetankError(
                f'"{role}" would count as the {quantity} of a further shaft, beside "{other}". '
                f"Name it {shaft}_{quantity}, and give it no role."
            )


def _mean_rate(channel: Channel) -> float:
    """The rate to three digits, so that of two nearly equal clocks the first is always taken."""
    rate = channel.clock.rate if channel.clock and len(channel.values) else None
    return float(f"{rate or 0:.3g}")


def _plain_weights(
    weights: Mapping[Input, float] | None, found: Mapping[str, Channel], sizes: Mapping[str, float]
) -> tuple[float, ...] | None:
    """Each input's factor, if the result can be zeroed like a measured channel."""
    if weights is None or any(rate for _, rate in weights):
        return None
    if len({(c.zeroed, c.is_load) for c in found.values()}) > 1:
        return None
    if any(c.derivation and c.derivation.weights is None for c in found.values()):
        return None
    return tuple(weights[name, False] * sizes[name] for name in found)


def _with_zero_and_parts(channel: Channel) -> Channel:
    """Add the loads that are checked for faults and, for a plain sum, the zero.

      y = Σ wᵢ xᵢ has a zero with the standard error u = √(Σ (wᵢ uᵢ)²)

    The errors uᵢ of the measured channels' zeros are treated as independent. This is the usual
    propagation of uncertainty for a sum; no particular publication is followed.
    """
    loads = (c for c in channel.lineage() if not c.derivation and c.is_load)
    channel = replace(channel, parts=tuple(dict.fromkeys(p for c in loads for p in c.parts or [c])))
    assert channel.derivation is not None
    if channel.derivation.weights is None:
        return channel
    weights = dict.fromkeys(order := channel.lineage(), 0.0) | {order[-1]: 1.0}
    for each in reversed(order):
        if made := each.derivation:
            for source, weight in zip(made.inputs, made.weights or (), strict=True):
                weights[source] += weights[each] * weight
    terms = [(weight, c) for c, weight in weights.items() if not c.derivation]
    errors = [weight * c.zero_error for weight, c in terms if c.zero_error is not None]
    return replace(
        channel,
        zeroed=all(c.zeroed for _, c in terms),
        zero_error=math.hypot(*errors) if len(errors) == len(terms) else None,
        zero_taken=sum(weight * c.zero_taken for weight, c in terms),
    )


def _at_times_of(reference: Channel, channel: Channel, *, rate: bool) -> Floats:
    """The channel's values, or its rate [unit/s], at the reference's sample times.

    Values are interpolated linearly, but never across a gap.
    """
    own, wanted = channel.clock, reference.clock
    assert own is not None and wanted is not None
    count = len(reference.values)
    aligned = len(channel.values) == count and (own.start, own.step) == (wanted.start, wanted.step)
    if aligned and own.stamps is not wanted.stamps:
        aligned = np.array_equal(own.times(count), wanted.times(count))
    if aligned and not rate:
        return channel.values
    if len(channel.values) < 2:
        return no_readings(count)
    time, values, times = own.times(len(channel.values)), channel.values[:], wanted.times(count)
    if turn := full_turn(channel):  # a heading of 359° is next to one of 1°
        values, known = values.copy(), np.isfinite(values)
        values[known] = np.unwrap(values[known], period=turn)
    signal = _with_gaps_marked(time, values)
    if rate:
        return _rate(signal, times)
    if not turn:
        return signal.at(times)
    lowest = -turn / 2 if np.any(channel.values[:] < 0) else 0.0
    return (signal.at(times) - lowest) % turn + lowest


def _with_gaps_marked(time: Floats, values: Floats) -> Signal:
    """The signal with a missing value in each pause, as the recorder marks its own gaps."""
    steps = np.diff(time)
    pauses = np.flatnonzero(steps > max(_LONGEST_PAUSE, _MOST_STEPS * float(np.median(steps))))
    middles = time[pauses] + steps[pauses] / 2
    return Signal(np.insert(time, pauses + 1, middles), np.insert(values, pauses + 1, np.nan))


def _rate(signal: Signal, times: Floats) -> Floats:
    """dx/dt = (x(t + Δ/2) − x(t − Δ/2)) / Δ, with Δ = 0.25 s, and less at the ends of the record.

    It is NaN if a sample in that time is missing. This central difference is icetank's own rule; it
    has no publication.
    """
    before, after = (
        np.clip(times + half, signal.time[0], signal.time[-1])
        for half in (-RATE_SPAN / 2, RATE_SPAN / 2)
    )
    missing = np.concatenate([[0], np.cumsum(np.isnan(signal.values))])
    first, last = (missing[np.searchsorted(signal.time, edge)] for edge in (before, after))
    span = np.where((after > before) & (first == last), after - before, np.nan)
    return (signal.at(after) - signal.at(before)) / span

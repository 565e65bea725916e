"""The zero of a derived channel that is not a plain sum of loads.

The zero of a product, or of a resultant, is not its reading at rest. Each load is therefore zeroed
by itself, and the formula is calculated again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...records.base.samples import extremes
from ...records.dataset import Channel, Dataset, Floats, Signal
from .zero import Baseline, Span, Zero


def separate_loads(channel: Channel) -> list[Channel]:
    """The loads that must be zeroed one by one. There are none if it can be zeroed as a whole."""
    if channel.derivation is None or channel.derivation.weights is not None:
        return []
    return [each for each in channel.lineage() if not each.derivation and each.is_load]


def own_signal(data: Dataset, channel: Channel) -> Signal:
    """The channel in its own unit."""
    return Signal(data.times(channel), channel.values[:], channel.unit)


def _recalculated(data: Dataset, channel: Channel, changed: Mapping[Channel, Floats]) -> Signal:
    unit = data.si_unit(channel)
    values = channel.recalculated(changed) * data.unit_factor(channel, unit)
    return Signal(data.times(channel), values, unit)


def baseline_of_loads(data: Dataset, channel: Channel, of_loads: Sequence[Baseline]) -> Baseline:
    """A baseline that holds those of the loads. Its own zeros show their effect under load.

      z = Σ cᵢ zᵢ

    zᵢ is load i's zero, and cᵢ is the change of the channel with that load, where the channel is
    larger than on average. With z, a zero that the ice has loaded is found as in a measured force.
    This is icetank's own rule; it has no publication.
    """
    values = _recalculated(data, channel, {}).values
    known = np.isfinite(values)
    working = known & (np.abs(values) >= np.abs(values[known]).mean() * (1 - 1e-9))
    gains = []
    for load in separate_loads(channel):
        shift = 1e-6 * (max(map(abs, extremes(load.values))) or 1.0)
        change = _recalculated(data, channel, {load: load.values + shift}).values - values
        change = change[working & np.isfinite(change)]
        gains.append(float(np.median(change)) / shift if len(change) else 0.0)

    def combined(zeros: list[Zero | None]) -> Zero | None:
        terms = [(gain, zero) for gain, zero in zip(gains, zeros, strict=True) if zero]
        if not terms:
            return None
        return Zero(
            terms[0][1].span,
            sum(gain * zero.value for gain, zero in terms),
            math.hypot(*(gain * zero.u95 for gain, zero in terms)),
            sum(gain * zero.slope for gain, zero in terms),
            math.hypot(*(gain * zero.slope_u95 for gain, zero in terms if gain)),
        )

    opening, closing = [b.opening for b in of_loads], [b.closing for b in of_loads]
    return Baseline(combined(opening), combined(closing), of_loads=tuple(of_loads))


def as_decided(data: Dataset, channel: Channel, own: Baseline, decided: Baseline) -> Baseline:
    """The `decided` baseline, with each load zeroed over the stretches at rest that it keeps."""

    def kept(load: Channel, old: Baseline, zero: Zero | None) -> Zero | None:
        if zero is None or not (old.opening or old.closing):
            return None
        for whole, part in ((own.opening, old.opening), (own.closing, old.closing)):
            if whole and whole.span == zero.span:
                return part
        return old.opening if decided.borrowed else Zero.over(own_signal(data, load), zero.span)

    of_loads = (
        Baseline(kept(load, old, decided.opening), kept(load, old, decided.closing))
        for load, old in zip(separate_loads(channel), own.of_loads, strict=True)
    )
    return replace(decided, of_loads=tuple(of_loads))


def _zeroed_loads(data: Dataset, channel: Channel, baseline: Baseline) -> dict[Channel, Floats]:
    return {
        load: own.subtract_from(own_signal(data, load)).values
        for load, own in zip(separate_loads(channel), baseline.of_loads, strict=True)
    }


def without_zero(data: Dataset, channel: Channel, raw: Signal, baseline: Baseline) -> Signal:
    """The channel's signal `raw`, in SI, with the zero and the drift taken off."""
    if not baseline.of_loads:
        return baseline.subtract_from(raw)
    return _recalculated(data, channel, _zeroed_loads(data, channel, baseline))


def effects_on_means(
    data: Dataset,
    channel: Channel,
    values: Mapping[Channel, Floats],
    source: Channel,
    shift: float,
    spans: Sequence[Span],
) -> Floats:
    """How much [SI] each span's mean changes when `source` reads `shift` more, in its own unit.

    `values` replace the readings of some of the channel's inputs.
    """
    shifted = {**values, source: values.get(source, source.values) + shift}
    before, after = (_recalculated(data, channel, each) for each in (values, shifted))
    change = replace(after, values=after.values - before.values)
    parts = (change.between(*span).values for span in spans)
    return np.array([np.nanmean(part) if np.isfinite(part).any() else np.nan for part in parts])


def zero_u95s(data: Dataset, channel: Channel, baseline: Baseline, spans: Sequence[Span]) -> Floats:
    """The 95 % uncertainty [SI] that the zeros give to the mean over each span.

      U² = Σ (cᵢ Uᵢ)² + A²

    Uᵢ is the uncertainty of load i's baseline, cᵢ is the change of the mean with that load, and A
    is the baseline's `allowance`. This is the usual first-order propagation for independent errors;
    no particular publication is followed.
    """
    middles = [sum(span) / 2 for span in spans]
    if not baseline.of_loads:
        return np.array([baseline.u95(time) for time in middles])
    zeroed = _zeroed_loads(data, channel, baseline)
    squares = np.full(len(spans), baseline.allowance**2)
    for load, own in zip(zeroed, baseline.of_loads, strict=True):
        u95s = np.array([own.u95(time) for time in middles])
        if shift := float(u95s.max(initial=0.0)):
            effects = effects_on_means(data, channel, zeroed, load, shift, spans)
            squares += (effects * u95s / shift) ** 2
    return np.sqrt(squares)

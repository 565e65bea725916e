"""`--column NAME=SOURCE[:UNIT]`: giving a file's channels their standard names."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..base.column_spec import Column
from ..base.errors import IcetankError, closest, suggest
from ..base.notices import Notice
from ..base.quantities import COLUMN_UNITS, name_key, quantity_of
from ..base.samples import weighted_sum
from ..base.timestamps import is_time
from ..dataset import Channel, Dataset, Derivation, Floats, Signal
from ..tabular.header_aliases import with_standard_names

_Finder = Callable[[str], Channel | None]


def apply_columns(data: Dataset, columns: Iterable[Column]) -> Dataset:
    """The dataset with the mappings applied.

    Each source is a name in the original file, or else the standard name that a column has been
    given by an earlier mapping or by its header. So `thrust=-thrust` always reverses the thrust.
    """
    made: dict[str, tuple[Channel, Channel | None]] = {}

    def find(source: str) -> Channel | None:
        if (earlier := made.get(name_key(source))) and data.find(source) is None:
            return earlier[0]
        return data.find(source) or _recognised(data, source)

    for column in columns:
        resolved = _resolve(data, column, find)
        # Of two mappings for one quantity, such as KQ and 10KQ, the later one counts.
        for name in [name for name in made if _unscaled(name) == _unscaled(column.name)]:
            del made[name]
        made[name_key(column.name)] = resolved
    for name in (channel.name for channel, _ in made.values() if not quantity_of(channel.name)):
        if (meant := closest(name, COLUMN_UNITS, 0.85)) and name_key(meant) not in name_key(name):
            message = f'"{name}" in --column is not a standard name. Did you mean "{meant}"?'
            data.warnings.append(Notice("column-name-unknown", f"{data.path}: {message}"))
    channels = list(data.channels)
    for number, old in enumerate(channels):
        if name_key(old.name) in made:
            channels[number] = replace(old, name=f"{old.name} (in the file)", header="", spelled="")
    unmapped = dict(zip(data.channels, range(len(channels)), strict=True))
    for channel, source in made.values():
        if source is not None and source in unmapped:
            channels[unmapped.pop(source)] = channel
        else:
            channels.append(channel)
    return replace(data, channels=tuple(channels))


def _unscaled(name: str) -> str:
    return re.sub(r"^10+(?=k[tq]$)", "", name_key(name))


def _recognised(data: Dataset, name: str) -> Channel | None:
    """The file's channel whose header would be recognised as this standard name."""
    renamed = with_standard_names(replace(data, warnings=[]), ()).channels
    pairs = zip(data.channels, renamed, strict=True)
    return next((own for own, new in pairs if name_key(new.name) == name_key(name)), None)


def _resolve(data: Dataset, column: Column, find: _Finder) -> tuple[Channel, Channel | None]:
    """The mapped channel, and the file's channel that it replaces (None for a sum)."""
    source, unit = column.source, ""
    if ":" in source and not data.find(source):  # a header may itself hold a colon
        source, _, unit = (part.strip() for part in source.rpartition(":"))
    found = _terms(data, source, column, find)
    terms = [(sign, _in_unit(data, channel, unit)) for sign, channel in found]
    if len(terms) > 1 or terms[0][0] < 0:
        return replace(combine(data, column.name, terms), mapped=True), None
    old = found[0][1]
    own = old.header if old.mapped else old.spelled or old.name
    return replace(
        terms[0][1], name=column.name, header=own, role=None, spelled="", mapped=True
    ), old


def _in_unit(data: Dataset, channel: Channel, unit: str) -> Channel:
    if not unit or unit == channel.unit:
        return channel
    first = channel.first_cell
    # 14:05 may need a unit, but a complete time has already been converted to seconds.
    if channel.unit == "s" and is_time(first):
        raise IcetankError(
            f'{data.path}: "{channel.name}" holds times such as {first}. Map it without a unit.'
        )
    return replace(channel, unit=unit)


def _terms(data: Dataset, source: str, column: Column, find: _Finder) -> list[tuple[int, Channel]]:
    if whole := find(source):
        return [(1, whole)]
    # A minus counts only at the start or between spaces, since names hold hyphens.
    parts = re.split(r"\s*(\+|^-|(?<=\s)-(?=\s))\s*", source)
    terms = []
    for sign, name in zip(["+", *parts[1::2]], parts[::2], strict=True):
        if not name and not terms and len(parts) > 1 and parts[2]:
            continue
        channel = find(name)
        if channel is None:
            hint = suggest(name, (c.name for c in data.channels), label="The file has")
            raise IcetankError(
                f'{data.path}: {column.name} is mapped to "{name}", which is not in the file. '
                + hint
            )
        terms.append((-1 if sign == "-" else 1, channel))
    return terms


def on_clock_of(reference: Channel, channel: Channel, data: Dataset) -> Floats:
    """The channel's values at the reference's sample times."""
    rates = [c.clock and (c.clock.start, c.clock.rate) for c in (reference, channel)]
    if len(channel.values) == len(reference.values) and rates[0] == rates[1]:
        return channel.values
    if len(channel.values) < 2:
        return np.full(len(reference.values), np.nan)
    return Signal(data.times(channel), channel.values).at(data.times(reference))


def combine(data: Dataset, name: str, terms: list[tuple[int, Channel]]) -> Channel:
    """The signed sum of channels, in the unit and at the sample times of the first.

      F = Σ sᵢ Fᵢ, with sᵢ = ±1, and the standard error of its zero is u = √(Σ uᵢ²)

    The errors uᵢ of the terms' zeros are treated as independent. This is the usual propagation of
    uncertainty for a sum; no particular publication is followed.
    """
    first = terms[0][1]
    weights, columns, zero_taken = [], [], 0.0
    for sign, channel in terms:
        if channel.problem:
            raise IcetankError(channel.problem)
        columns.append(on_clock_of(first, channel, data))
        if bool(channel.unit) != bool(first.unit):
            raise IcetankError(
                f'{data.path}: {name} is a sum, and "{(first if channel.unit else channel).name}" '
                "has no unit. Give it in that header; or if all terms have the same, end the sum "
                "with :UNIT."
            )
        weight = (
            sign if channel.unit == first.unit else sign * data.unit_factor(channel, first.unit)
        )
        weights.append(weight)
        zero_taken += weight * channel.zero_taken
    errors = [channel.zero_error for _, channel in terms if channel.zero_error is not None]
    derivation = None
    if made := [channel.derivation for _, channel in terms if channel.derivation]:
        derivation = Derivation(
            tuple(channel for _, channel in terms),
            lambda inputs: [on_clock_of(first, channel, data) for channel in inputs],
            lambda *parts: weighted_sum(weights, list(parts)),
            tuple(weights) if all(each.weights for each in made) else None,
        )
    return Channel(
        name,
        first.unit,
        weighted_sum(weights, columns),
        first.clock,
        first.group,
        parts=tuple(part for _, channel in terms for part in channel.parts or [channel]),
        zeroed=all(channel.zeroed for _, channel in terms),
        caveat=" ".join(channel.caveat for _, channel in terms if channel.caveat),
        zero_error=math.hypot(*errors) if len(errors) == len(terms) else None,
        sources=tuple(source for _, channel in terms for source in channel.sources),
        zero_taken=zero_taken,
        derivation=derivation,
    )

"""Corrections that use several channels of a run: cross-talk and shaft friction."""

import math
from dataclasses import replace

import numpy as np

from ..base.errors import IcetankError
from ..base.notices import Notice
from ..base.quantities import name_key, quantity_of
from ..base.samples import weighted_sum
from ..dataset import Channel, Dataset
from ..schema.rig import Crosstalk, Friction
from .columns import on_clock_of

# The time [s] over which a shaft's angle is differentiated.
RATE_SPAN = 0.25
# At or below this rate [1/s], a shaft is taken to be at rest.
_TURNING = 0.05


def without_crosstalk(data: Dataset) -> Dataset:
    """The run with the cross-talk between its channels corrected.

      true_i = Σ_j matrix_ij × indicated_j

    Each channel is in its own unit, and the matrix is the rig's `[[crosstalk]]` entry. This is the
    usual linear correction for a dynamometer; no particular publication is followed.
    """
    assert data.run is not None
    channels = list(data.channels)
    for entry in map(Crosstalk.model_validate, data.run.setup["rig"].get("crosstalk", [])):
        if not (members := _members(data, entry.channels, "cross-talk")):
            caveat = "Its cross-talk could not be corrected."
            channels = [
                replace(c, caveat=caveat) if {c.name, c.role} & {*entry.channels} else c
                for c in channels
            ]
            continue
        for member, weights in zip(members, entry.matrix, strict=True):
            terms = [(weight, c) for weight, c in zip(weights, members, strict=True) if weight]
            columns = [on_clock_of(member, channel, data) for _, channel in terms]
            values = np.zeros(len(member.values))
            if terms:
                values = weighted_sum([weight for weight, _ in terms], columns)
            sources = tuple(source for _, channel in terms for source in channel.sources)
            zero = sum(weight * channel.zero_taken for weight, channel in terms)
            channels[data.channels.index(member)] = replace(
                member, values=values, sources=sources, zero_taken=zero
            )
    return replace(data, channels=tuple(channels))


def without_friction(data: Dataset) -> Dataset:
    """The run with shaft friction subtracted from each torque, and with `shaft_rates` added.

      Q = Q_measured − sign(n) Q_f(|n|)

    Torques Q are in N·m and the shaft rate n is in 1/s. Q_f is interpolated linearly in the rig's
    `[[friction]]` table. Outside the table it is the nearest entry, and for |n| ≤ 0.05 1/s it is
    zero. This is icetank's own rule; it has no publication.
    """
    assert data.run is not None
    entries = data.run.setup["rig"].get("friction", [])
    data = replace(data, channels=(*data.channels, *shaft_rates(data)))
    channels = list(data.channels)
    for entry in map(Friction.model_validate, entries):
        if not (members := _members(data, [entry.channel, entry.rate_channel], "shaft friction")):
            continue
        torque, shaft = members
        rate = on_clock_of(torque, shaft, data) * data.unit_factor(shaft, "1/s")
        turning = np.abs(rate) > _TURNING
        friction = np.sign(rate) * turning * np.interp(np.abs(rate), entry.rates, entry.torques)
        beyond = (np.abs(rate) < 0.98 * entry.rates[0]) | (np.abs(rate) > 1.02 * entry.rates[-1])
        # Every run passes through low rates as it starts and stops.
        if np.count_nonzero(beyond & turning) > 0.1 * np.count_nonzero(turning):
            message = (
                f"{data.path}: the shaft ran outside the {entry.rates[0]:g} to {entry.rates[-1]:g} "
                f'1/s of the friction table for "{torque.name}", so its nearest entry is used. '
                "Measure the friction at the rates that were used."
            )
            data.warnings.append(Notice("outside-friction-table", message))
        values = torque.values - friction / data.unit_factor(torque, "N·m")
        channels[data.channels.index(torque)] = replace(torque, values=values)
    return replace(data, channels=tuple(channels))


def _members(data: Dataset, names: list[str], correction: str) -> list[Channel]:
    """The channels with these names or roles. If one is absent, warn and return none."""
    members = []
    for name in names:
        sharing = [channel for channel in data.channels if channel.role == name]
        member = data.find(name) or next(iter(sharing), None)
        if len(sharing) > 1 and not data.find(name):
            raise IcetankError(
                f'{data.path}: {correction} names "{name}", which several channels share. '
                "Name the channels themselves, in review.toml."
            )
        if member is None:
            message = f'{data.path}: {correction} is NOT corrected, since the run has no "{name}".'
            data.warnings.append(Notice("correction-not-applied", message))
            return []
        members.append(member)
    return members


def shaft_rates(data: Dataset) -> list[Channel]:
    """A shaft rate [1/s] for each shaft that has an angle θ [rad] but no measured rate.

      n(t) = (θ(t + Δ/2) − θ(t − Δ/2)) / (2π Δ)

    Δ is 0.25 s, and less at the ends of the record. This central difference is icetank's own rule;
    it has no publication.
    """
    rates = []
    for channel in data.channels:
        role = name_key(channel.role or "")
        name = role.replace("shaft_angle", "shaft_rate")
        if quantity_of(role) == "shaft_angle" and not data.find(name) and len(channel.values) > 1:
            time = data.times(channel)
            turns = channel.values * data.unit_factor(channel, "rad") / (2 * math.pi)
            before = np.maximum(time - RATE_SPAN / 2, time[0])
            after = np.minimum(time + RATE_SPAN / 2, time[-1])
            rate = (np.interp(after, time, turns) - np.interp(before, time, turns)) / (
                after - before
            )
            rates.append(Channel(name, "1/s", rate, channel.clock, channel.group))
    return rates

"""Angles that start again after a full turn, such as a heading."""

import re

from ..base.units import converts, factor
from ..dataset import Channel

_DIRECTION = re.compile(r"heading|course|yaw|longitude|bearing|direction", re.IGNORECASE)


def full_turn(channel: Channel) -> float | None:
    """One turn in the channel's unit, if the channel is a direction."""
    if _DIRECTION.search(channel.name) and converts(channel.unit, "rad"):
        return 360 * factor("deg", channel.unit)
    return None

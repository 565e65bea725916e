"""The energy that a ridge takes in addition to the level ice around it."""

from typing import TypeVar

from ...records.dataset import Floats

Values = TypeVar("Values", float, Floats)


def net_ridge_energy(*, energy: Values, baseline: Values, distance: Values) -> Values:
    """The net energy [J] of a passage through a ridge: E − R s.

    E is the whole `energy` [J], R the `baseline` resistance in level ice [N], and s the `distance`
    [m] of the passage. This is icetank's own definition; it has no publication.
    """
    return energy - baseline * distance

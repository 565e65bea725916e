"""A tracked body's poses as six motions in a ship's axes: x forward, y to starboard, z down."""

from typing import Literal

import numpy as np

from ...records.base.rotations import ship_angles
from ...records.dataset import Floats

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
MOTIONS = {"x": "m", "y": "m", "z": "m", "roll": "deg", "pitch": "deg", "yaw": "deg"}


def _ship_axes(forward: Axis, up: Axis) -> Floats:
    """A matrix whose columns are the directions forward, to starboard and down."""
    ahead, upward = (np.eye(3)["xyz".index(a[1])] * float(f"{a[0]}1") for a in (forward, up))
    return np.column_stack([ahead, np.cross(ahead, upward), -upward])


class ShipMotions:
    """`forward` is the body's axis that points to the bow. `up` points up in both body and tank.

    The positions are those of `point` [m], which is given in the ship's axes from the body's
    origin. They are measured along the tank's x, to starboard of it, and down.
    """

    def __init__(self, forward: Axis, up: Axis, point: tuple[float, float, float]) -> None:
        self._body, self._tank = _ship_axes(forward, up), _ship_axes("+x", up)
        self._point = np.array(point)
        self._yaw: float | None = None

    def of(self, poses: Floats) -> dict[str, Floats]:
        """The `MOTIONS` for consecutive poses. Yaw counts on beyond half a turn.

        Each row of `poses` has x, y and z [mm], and then the rotation matrix, column by column.
        """
        rotations = self._tank.T @ poses[:, 3:].reshape(-1, 3, 3).transpose(0, 2, 1) @ self._body
        places = poses[:, :3] @ self._tank / 1000 + rotations @ self._point
        angles = ship_angles(rotations)
        before = angles[0, 2] if self._yaw is None else self._yaw
        angles[:, 2] = np.unwrap([before, *angles[:, 2]])[1:]
        self._yaw = float(angles[-1, 2])
        return dict(zip(MOTIONS, [*places.T, *np.degrees(angles).T], strict=True))

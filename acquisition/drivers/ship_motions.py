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
        self._recent_yaws = np.empty(0)
        # The turn [deg] that was assumed for the pause before the last poses.
        self.assumed_turn = 0.0

    def of(self, poses: Floats, *, rate: float, missed: float = 0) -> dict[str, Floats]:
        """The `MOTIONS` for consecutive poses at `rate` [Hz], after `missed` frames without any.

        Yaw counts on beyond half a turn. The number of whole turns during a pause is the one that
        agrees best with the rate of turn in the second before it.

        Each row of `poses` has x, y and z [mm], and then the rotation matrix, column by column.
        """
        rotations = self._tank.T @ poses[:, 3:].reshape(-1, 3, 3).transpose(0, 2, 1) @ self._body
        places = poses[:, :3] @ self._tank / 1000 + rotations @ self._point
        angles = ship_angles(rotations)
        yaws = self._recent_yaws if len(self._recent_yaws) else angles[:1, 2]
        # Over a few frames only, the rate of turn would be mostly noise.
        turn = (yaws[-1] - yaws[0]) / max(len(yaws) - 1, rate / 4) * missed
        angles[:, 2] = np.unwrap([yaws[-1] + turn, *angles[:, 2]])[1:]
        kept = yaws if missed < rate / 10 else yaws[:0]
        self._recent_yaws = np.append(kept, angles[:, 2])[-max(2, round(rate)) :]
        self.assumed_turn = float(np.degrees(turn))
        return dict(zip(MOTIONS, [*places.T, *np.degrees(angles).T], strict=True))

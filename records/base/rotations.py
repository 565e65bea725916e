"""A body's rotation as a ship's roll, pitch and yaw."""

import numpy as np
from numpy.typing import NDArray


def ship_angles(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    """Roll φ, pitch θ and yaw ψ [rad], shaped (n, 3), of rotation matrices shaped (n, 3, 3).

    Each matrix turns the body's axes into the tank's. In a ship's order, the body is first yawed,
    then pitched, and then rolled about its own length:

        R = Rz(ψ) Ry(θ) Rx(φ)

    Only in this order is φ the heel at every heading. A matrix with NaN gives NaN.
    """
    roll = np.arctan2(matrices[:, 2, 1], matrices[:, 2, 2])
    pitch = np.arctan2(-matrices[:, 2, 0], np.hypot(matrices[:, 0, 0], matrices[:, 1, 0]))
    yaw = np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0])
    return np.column_stack([roll, pitch, yaw])

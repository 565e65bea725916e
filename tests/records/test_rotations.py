import numpy as np
from pytest import approx
from scipy.spatial.transform import Rotation

from icetank.records.base.rotations import ship_angles


def test_roll_is_the_heel_at_every_heading():
    yaw_pitch_roll = np.radians([[0, 1, 5], [90, 1, 5], [-170, -3, -12]])
    matrices = Rotation.from_euler("ZYX", yaw_pitch_roll).as_matrix()
    assert ship_angles(matrices) == approx(yaw_pitch_roll[:, ::-1])
    assert np.isnan(ship_angles(np.full((1, 3, 3), np.nan))).all()

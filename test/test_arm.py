"""Which poses of Tiago's arm count as tucked. The poses are those of PAL's motions."""

import itertools

import numpy as np
import pytest

from corridor_scout.arm import overhang
from corridor_scout.robot import Robot

HOME = (0.2, -1.34, -0.2, 1.94, -1.57, 1.37, 0.0)
OUTLINE = Robot().shape


@pytest.mark.parametrize(
    "angles",
    [HOME, (0.5, -1.34, -0.48, 1.94, -1.49, 1.37, -1.58), (0.29, -1.45, -0.44, 1.84, -1.57, 1.37, 1.23)],
    ids=["home", "home with a long gripper", "holding an object"],
)
def test_pals_poses_for_driving_are_tucked(angles):
    assert overhang(angles, OUTLINE) == 0


def test_joints_may_sag():
    for errors in itertools.product((-0.1, 0.1), repeat=4):
        assert overhang(np.add(HOME, (*errors, 0, 0, 0)), OUTLINE) == 0


def test_the_arm_is_out_as_gazebo_spawns_it_and_half_way_home():
    assert overhang([0.0] * 7, OUTLINE) == pytest.approx(0.99 - OUTLINE.radius, abs=0.01)
    assert overhang((0.2, 0.35, *HOME[2:]), OUTLINE) > 0.15


def test_an_outline_may_hold_an_arm_that_is_out():
    assert overhang((0.2, 0.35, *HOME[2:]), Robot(radius=0.5).shape) == 0

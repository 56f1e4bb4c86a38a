import math

import pytest

from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.twist import with_believable_twist

LAST = Pose(1.0, 0, 0, -2.08, 0.5, -0.6)


@pytest.mark.parametrize("max_turn_rate", [1.0, math.inf])
def test_gazebos_spike_in_the_turn_rate_is_not_believed(max_turn_rate):
    spike = Pose(1.05, 0, 0, -2.11, 0.52, 62.2)
    assert with_believable_twist(spike, LAST, 1.0, max_turn_rate) == spike._replace(turn_rate=-0.6)


def test_a_speed_far_over_the_limit_is_not_believed():
    spike = Pose(1.05, 0, 0, -2.11, -40, -0.7)
    assert with_believable_twist(spike, LAST, 1.0, 1.0) == spike._replace(speed=0.5)


def test_with_no_limit_a_fast_turn_that_the_heading_shows_is_believed():
    spin = Pose(1.05, 0, 0, -1.08, 0.5, 25)
    assert with_believable_twist(spin, LAST, 1.0, math.inf) == spin

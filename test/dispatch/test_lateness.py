"""When a late fleet gets new times."""

from types import SimpleNamespace

import numpy as np
import pytest

from mc_planner.dispatch.triggers.lateness import Lateness
from mc_planner.model.tuning import Tuning

HOUR = 3600
ORDERS = SimpleNamespace(
    plan=SimpleNamespace(sensors=SimpleNamespace(periods=np.array([60.0])), gaps=np.array([50.0]))
)


def times_of_new_times(loss_at, duration):
    """For one vehicle that loses `loss_at(time)` seconds in each second."""
    report = SimpleNamespace(delay=0.0)
    fleet = SimpleNamespace(tuning=Tuning(), reports={"mc0": report}, delays=lambda _: {0: [report.delay]})
    lateness = Lateness(fleet)
    times = []
    for now in range(duration):
        report.delay = max(report.delay + loss_at(now), 0.0)
        lateness.update(now)
        if lateness.is_too_late(ORDERS, now):
            lateness.count_new_times(now)
            report.delay = 0.0
            times.append(now)
    return times


@pytest.mark.parametrize("loss", [0.15, 0.3, 0.6])
def test_a_fleet_that_goes_on_losing_time_gets_new_times_ever_more_rarely(loss):
    waits = np.diff(times_of_new_times(lambda _: loss, 8 * HOUR))
    assert len(waits) > 4
    assert waits[1:] / waits[:-1] == pytest.approx(2, rel=0.05)


def test_once_it_has_stopped_losing_time_it_gets_them_as_soon_as_at_first():
    def loss_at(time):
        return 0.3 if time % (4 * HOUR) < HOUR else -0.1

    times = np.array(times_of_new_times(loss_at, 5 * HOUR))
    assert times[times > 4 * HOUR][0] - 4 * HOUR == pytest.approx(times[0], abs=1)

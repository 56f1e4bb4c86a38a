import math
import random

import pytest

from mc_planner.control.watching.battery import Batteries
from mc_planner.model import Sensors


def batteries(period=300, reserve=math.nan, **options):
    return Batteries(Sensors(["a", "b"], [0, 1], [period, period], [reserve, math.nan]), **options)


def reasons(watch, shares, start=0):
    """Give sensor `a` one reading a second."""
    return list(filter(None, (watch.read("a", start + time, share) for time, share in enumerate(shares))))


def sawtooth(life, cycle, seconds):
    return [1 - time % cycle / life for time in range(seconds)]


@pytest.mark.parametrize("stray", [[0.0], [0.78], [1.0], [0.0, 0.0], [math.nan], [55.0]])
@pytest.mark.parametrize("at", [0, 3, 25, 99])
def test_a_stray_reading_changes_nothing(stray, at):
    for shares in ([0.9] * 200, sawtooth(400, 100, 200)):
        shares[at : at + len(stray)] = stray
        assert reasons(batteries(), shares) == []


def test_a_reading_that_is_sent_again_or_comes_late_confirms_nothing():
    watch = batteries()
    readings = [(50, 0.9), *[(51, 0.0)] * 5, (10, 0.0), (11, 0.0), (52, 0.9)]
    assert not any(watch.read("a", time, share) for time, share in readings)


def test_readings_count_again_after_a_clock_is_set_back():
    watch = batteries()
    reasons(watch, [0.9] * 5, start=1000)
    assert reasons(watch, [0.0] * 8) == ["a: its battery is empty"]


def test_a_gauge_that_slips_to_a_lower_level_is_no_drain():
    assert reasons(batteries(), [0.9] * 10 + [0.5] * 30) == []


@pytest.mark.parametrize(("life", "cycle"), [(10, 5), (100, 60)])
def test_a_fast_drain_shortens_the_period_once(life, cycle):
    watch = batteries(reserve=0.2)
    assert len(reasons(watch, sawtooth(life, cycle, 300))) == 1
    assert list(watch.applied().periods) == pytest.approx([0.8 * life, 300])


def test_a_noisy_gauge_in_whole_percents_finds_the_drain_with_few_replans():
    rng, watch = random.Random(0), batteries(period=3000)
    shares = [min(round(rng.gauss(share, 0.015), 2), 1) for share in sawtooth(1000, 700, 7000)]
    assert len(reasons(watch, shares)) <= 3
    assert watch.periods["a"] == pytest.approx(1000, rel=0.15)
    assert reasons(batteries(period=850), shares) == []


@pytest.mark.parametrize("later", [sawtooth(400, 100, 200), [0.9] * 200], ids=["slower", "level"])
def test_a_shortened_period_grows_again(later):
    watch = batteries()
    reasons(watch, sawtooth(50, 30, 60))
    assert watch.periods == {"a": pytest.approx(50)}
    assert "as stated again" in reasons(watch, later, start=60)[-1]
    assert watch.periods == {}


def test_a_battery_kept_full_says_nothing_of_its_drain():
    watch = batteries(shortened={"a": 50, "b": 400, "gone": 1})
    assert reasons(watch, [1.0] * 200) == [] and watch.periods == {"a": 50}


@pytest.mark.parametrize(("share", "words"), [(0.0, "is empty"), (0.15, "under its reserve of 20%")])
def test_a_battery_that_stays_low_is_named_once_until_it_is_charged(share, words):
    watch = batteries(reserve=0.2)
    (reason,) = reasons(watch, [share] * 13 + [0.9] + [share] * 3)
    assert words in reason and words in watch.low["a"]
    reasons(watch, [0.9] * 3, start=20)
    assert watch.low == {} and watch.periods == {}

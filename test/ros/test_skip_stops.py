"""A plan whose vehicle drives past sensors, over ROS, judged by where the robot truly was."""

from itertools import groupby, pairwise
from typing import NamedTuple

from rig import LATCHED, Robot, World
from std_msgs.msg import String

from mc_planner import Scenario, save_plan, solve

CHARGE_TIME = 4
POSITIONS = {"west": 1, "a": 3, "b": 5, "c": 7, "east": 9}
PERIODS = {"west": 36, "a": 120, "b": 120, "c": 120, "east": 36}
SITE = {
    "track": {"shape": "line", "length": 10},
    "sensors": [{"id": name, "position": POSITIONS[name], "period": PERIODS[name]} for name in POSITIONS],
    "vehicles": {"max_speed": 1, "max_accel": 2, "charge_time": CHARGE_TIME, "names": ["r0"]},
    "margin": 0.2,
}
"""A pass has time for only one of a, b and c."""
NEAR = 0.3
SLOW = 0.1


class Sample(NamedTuple):
    time: float
    x: float
    standing_at: str
    signal: str


def spells(samples, key):
    """The runs of samples with one value of `key`, less the first and last, which are cut short."""
    runs = [(value, list(run)) for value, run in groupby(samples, key)]
    return [(value, run) for value, run in runs[1:-1] if value]


def test_charging_is_signalled_at_the_stops_and_not_at_the_sensors_passed(rig):
    rig.write(SITE)
    world = World(rig)
    robot = Robot(world, "r0", 1.0)
    plan_file = rig.folder / "plan.json"
    save_plan(solve(Scenario.from_dict(SITE), time_limit=None, work=100), plan_file)
    rig.start("planner", plan=str(plan_file))
    rig.start("monitor")
    signals = rig.listen(String, "/r0/charging", LATCHED)
    rig.joined()
    rig.until(lambda: signals)
    samples = []

    def record(_):
        near = [name for name, position in POSITIONS.items() if abs(robot.x - position) < NEAR]
        standing_at = near[0] if near and abs(robot.command[0]) < SLOW else ""
        samples.append(Sample(world.now(), robot.x, standing_at, signals[-1].data if signals else ""))

    robot.edit = record
    rig.run_for(PERIODS["a"] + PERIODS["west"])

    stands = spells(samples, lambda sample: sample.standing_at)
    stops = [(name, run) for name, run in stands if run[-1].time - run[0].time > CHARGE_TIME - 0.5]
    for name, period in PERIODS.items():
        arrivals = [run[0].time for at, run in stops if at == name] + [samples[-1].time]
        departures = [samples[0].time] + [run[-1].time for at, run in stops if at == name]
        assert max(end - start for start, end in zip(departures, arrivals, strict=True)) <= period
    names = [name for name, _ in stops]
    pass_starts = [index for index, name in enumerate(names) if name == "west"]
    assert len(pass_starts) >= 4
    for start, end in pairwise(pass_starts):
        assert "east" in names[start:end]
        assert len({"a", "b", "c"}.intersection(names[start:end])) <= 1

    for name, run in stops:
        assert run[len(run) // 2].signal == name
    for name, run in spells(samples, lambda sample: sample.signal):
        assert run[-1].time - run[0].time > CHARGE_TIME - 1
        assert all(abs(sample.x - POSITIONS[name]) < NEAR for sample in run)
    assert not rig.violations and rig.plans[-1]["revision"] == 1

"""The public way to simulate a fleet."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from ..model import InputError, Outcome, Plan, Scenario
from ..model.tuning import Tuning
from .faults import Fault
from .loop import Simulation

DEFAULT_PERIODS = 10
"""A run lasts so many of the longest period, unless told otherwise."""


def simulate(
    scenario: Scenario,
    plan: Plan,
    duration: float | None = None,
    *,
    faults: Sequence[Fault] = (),
    seed: int = 0,
    noise: float = 0.02,
    lag: float = 0.1,
    rate: float = 20.0,
    drive: bool = True,
    charges: Mapping[str, float] | None = None,
    stride: bool = True,
    progress: Callable[[float], object] | None = None,
) -> Outcome:
    """Drive a plan with simulated vehicles, with no ROS and as fast as it goes.

    The planner, the monitor and the followers are those that run on ROS, so the fleet replans after a
    fault as a real one would. The run is judged by where the vehicles truly were. The same arguments give the
    same run.

    Args:
        scenario: The site. Vehicles that it names and the plan does not use wait beside the track as spares.
        plan: A plan for it, from `solve` or `load_plan`.
        duration: Simulated seconds. Left out, it is ten times the longest period.
        faults: What goes wrong, such as `Fault("death", "mc0", start=120)`.
        seed: Seeds the noise and the loss of messages.
        noise: The deviation of each reported x and y, in metres.
        lag: The time constant with which a vehicle follows a command, in seconds.
        rate: Commands a second.
        drive: Whether the planner sends the commands. Otherwise each robot has a follower of its own.
        charges: The share of its battery with which a vehicle starts, by name. Left out, it starts full.
        stride: Whether a fleet that is seen to keep its timetables may be moved along them, which is far
            quicker. Whatever the timetables cannot settle is still driven command by command.
        progress: Called now and then with the simulated seconds that have passed.

    Returns:
        What happened. `outcome.history.violations.sum()` is the number of missed deadlines.

    Raises:
        InputError: A number is out of range, or a fault names no vehicle of the fleet.
    """
    if duration is None:
        duration = default_duration(scenario)
    if not 0 < duration < math.inf:
        raise InputError(f"duration must be a finite number above 0, not {duration}")
    tuning = Tuning(lag=lag, rate=rate)
    run = Simulation(
        scenario,
        plan,
        faults=faults,
        seed=seed,
        lag=lag,
        noise=noise,
        tuning=tuning,
        drive=drive,
        charges=charges,
        stride=stride,
    )
    return run.run(duration, progress)


def default_duration(scenario: Scenario) -> float:
    return DEFAULT_PERIODS * float(scenario.sensors.periods.max())

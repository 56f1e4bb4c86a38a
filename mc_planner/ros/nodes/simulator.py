"""The `simulator` node: the simulation's world on its topics and, with `use_sim_time`, the clock."""

from __future__ import annotations

import math
import time

from rclpy.executors import Executor

from ...model import InputError
from ..runtime.loop import POLL, run_node
from .simulated_robots import SimulatedRobotsNode

_LONGEST_STEP = 1.0
"""Seconds. On real time, a longer wait between two steps was a stall or a step of the clock."""


class SimulatorNode(SimulatedRobotsNode):
    def __init__(self) -> None:
        super().__init__("mc_simulator")
        self._steps = 0
        self._stepped_at = math.inf
        if not self.simulated:
            if self.settings.speed != 1:
                raise InputError("a speed other than 1 needs use_sim_time:=true, on every node")
            self.every(self.interval, self._step_in_real_time)

    def now(self) -> float:
        return self._steps * self.interval if self.simulated else super().now()

    def turn(self, executor: Executor) -> float:
        if not self.simulated:
            return super().turn(executor)
        if not self._steps and not self.clock_may_start():
            return POLL
        steady = time.monotonic()
        if self.pace.wait(self.now(), steady) <= 0:
            self._steps += 1
            self.advance(self.now(), self.interval)
            self.tick(self.now(), steady)
        return min(max(self.pace.wait(self.now(), steady), 0.0), POLL)

    def _step_in_real_time(self, now: float) -> None:
        interval = now - self._stepped_at
        self._stepped_at = now
        self.advance(now, interval if 0 < interval < _LONGEST_STEP else self.interval)


def main() -> None:
    run_node(SimulatorNode)


if __name__ == "__main__":
    main()

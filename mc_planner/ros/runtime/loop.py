"""The life of a node: start, a loop that ticks on the fleet's clock and on steady time, and a quiet end.

There are no rclpy timers here. Those on the system clock stall when it steps back, and those on a steady
clock never fire in the EventsExecutor, which takes half the CPU of the default one for each message.
"""

from __future__ import annotations

import contextlib
import gc
import logging
import math
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import rclpy
from rclpy.context import Context
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ...cores.core import Level, Note
from ...model import InputError

POLL = 0.05
"""Steady seconds between calls of `LoopNode.poll`."""
FIXED_WAIT = 0.005
"""Steady seconds that the default executor waits for a message, and so by which a tick may be late."""
CLOCK_JUMP = 0.25
"""A change of this many seconds between the system clock and steady time is a step, not a slew."""
STALL = 1.0
"""Simulated time that stands still for this many steady seconds has stalled."""
_EARLY_SHARE = 1e-4
"""The share of its period by which a task falls due early, since clocks round."""


@dataclass
class _Task:
    period: float
    call: Callable[[float], None]
    due: float = -math.inf


class LoopNode(Node):
    """A node whose periodic work and watchdogs are called by `spin`. Override the hooks that matter."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.simulated = bool(self.get_parameter("use_sim_time").value)
        self.running = True
        self.refusal: InputError | None = None
        """Set it in a callback to end the node; raised there, the executor would print a traceback."""
        self._tasks: list[_Task] = []
        self._last: tuple[float, float] | None = None
        self._next_poll = 0.0
        self._stalls_at = math.inf

    def now(self) -> float:
        """Seconds on the fleet's clock. Simulated time reads 0 until the first /clock message."""
        return self.get_clock().now().nanoseconds / 1e9

    def every(self, period: float, call: Callable[[float], None]) -> None:
        """Call `call(now)` once in each `period` of the fleet's clock, while that clock runs."""
        self._tasks.append(_Task(period, call))

    def poll(self, now: float) -> None:
        """Called on steady time, whatever the fleet's clock does."""

    def on_reset(self, now: float) -> None:
        """Simulated time went back: the world has started again."""

    def on_step(self, now: float, step: float) -> None:
        """The system clock was set forward by `step` seconds, or back; no such time has passed."""

    def on_stall(self, now: float) -> None:
        """Simulated time stands still: the world is paused, or its clock is cut off."""

    def flush(self) -> None:
        """Called after each piece of periodic work, to publish what a core has had to say."""

    def log(self, note: Note) -> None:
        # rclpy ties a severity to the line that logs, so each needs a line of its own.
        if note.level == Level.ERROR:
            self.get_logger().error(note.text)
        elif note.level == Level.WARN:
            self.get_logger().warning(note.text)
        else:
            self.get_logger().info(note.text)

    def close(self) -> None:
        """Called last, while the node can still publish."""

    def spin(self) -> None:
        """Run until `running` is cleared."""
        executor = make_executor()
        executor.add_node(self)
        try:
            while self.running:
                self._wait(executor, self.turn(executor))
                if self.refusal is not None:
                    raise self.refusal
        finally:
            self.close()
            executor.shutdown()

    @staticmethod
    def _wait(executor: Executor, seconds: float) -> None:
        """Take one message, waiting for so long at most.

        The default executor goes through the ready subscriptions in turn only while its time-out stays the
        same. Given a new one it starts again from the first, and in a large fleet the last would starve.
        """
        if not isinstance(executor, SingleThreadedExecutor):
            executor.spin_once(timeout_sec=seconds)
        else:
            executor.spin_once(timeout_sec=FIXED_WAIT)

    def turn(self, executor: Executor) -> float:
        """Do what is due, and return how many steady seconds may pass before the next turn."""
        steady = time.monotonic()
        now = self.now()
        if time.monotonic() - steady > CLOCK_JUMP / 4:
            return 0.0  # The process was held up between the readings, which would look like a step.
        self._watch_clock(now, steady)
        wait = min((task.due for task in self._tasks), default=math.inf) - now
        if wait <= 0 < now:
            self._hear_all(executor)
            self._run_tasks(now)
            wait = 0.0
        if steady >= self._next_poll:
            self._next_poll = steady + POLL
            self.poll(now)
            self.flush()
        return POLL if self.simulated else min(wait, POLL)

    def _hear_all(self, executor: Executor) -> None:
        """Take all that is queued. After a stall, fresh poses must not be taken for stale ones."""
        marker = executor.create_task(lambda: None)
        while not marker.done():
            self._wait(executor, POLL)

    def _run_tasks(self, now: float) -> None:
        for task in self._tasks:
            if now >= task.due:
                periods_done = math.floor(now / task.period + 10 * _EARLY_SHARE)
                task.due = (periods_done + 1 - _EARLY_SHARE) * task.period
                task.call(now)
                self.flush()

    def _watch_clock(self, now: float, steady: float) -> None:
        last = self._last
        self._last = now, steady
        if last is None:
            return
        last_now, last_steady = last
        if now != last_now:
            self._stalls_at = steady + STALL
        elif steady > self._stalls_at:
            self._stalls_at = math.inf
            self.on_stall(now)

        step = (now - last_now) - (steady - last_steady)
        if self.simulated and now < last_now:
            self.get_logger().warning(f"simulated time went back to {now:.2f} s: starting again")
            self.on_reset(now)
        elif not self.simulated and abs(step) > CLOCK_JUMP:
            self.get_logger().warning(f"the system clock stepped by {step:+.2f} s")
            self.on_step(now, step)
        else:
            return
        for task in self._tasks:
            task.due = -math.inf


N = TypeVar("N", bound=LoopNode)


def namespace_args(namespace: str) -> list[str]:
    """ROS arguments that put a node into `namespace`; more may follow."""
    return ["--ros-args", "-r", f"__ns:=/{namespace.strip('/')}"]


def make_executor(context: Context | None = None) -> Executor:
    """The EventsExecutor where this rclpy has it."""
    try:
        from rclpy.experimental.events_executor import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


@contextlib.contextmanager
def started(make: Callable[[], N], args: Sequence[str] | None = None) -> Iterator[N]:
    """Start ROS and a node. SIGINT, SIGTERM and SIGHUP only ask its loop to end, so it can still publish."""
    asked: list[int] = []
    node: N | None = None

    def stop(number: int, _frame: object) -> None:
        asked.append(number)
        if node is not None:
            node.running = False

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, stop)
    gc.freeze()  # What is loaded by now stays. Walking it would only hold up commands, and the exit.
    gc.enable()
    try:
        rclpy.init(args=None if args is None else list(args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from error
    try:
        node = make()
        node.running = not asked
        yield node
    finally:
        if node is not None:
            node.destroy_node()
        rclpy.shutdown()


def run_node(make: Callable[[], LoopNode]) -> None:
    """The `main` of an executable. Bad input ends it with status 2 and one line."""
    logging.basicConfig(format="[%(levelname)s] %(message)s")
    try:
        with started(make) as node:
            node.spin()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        # ros2 launch repeats a terminal's Ctrl-C, which must not interrupt the interpreter's own ending.
        signal.signal(signal.SIGINT, signal.SIG_IGN)

"""The planner: gives the fleet its orders and, unless the robots do, drives by them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.sensing.pose import STOP, Pose
from ..control.sensing.report import Report
from ..dispatch.dispatcher import Dispatcher
from ..kinematics.timeline import Timeline
from ..model import Orders, Plan, Scenario
from ..model.tuning import Tuning
from .core import Core, Drive, FirstPlanWanted, Job, Level, Note, Reply, Save, names_in

_LEAST_RESTART = 1.0
"""Seconds that a restart takes at least. Saved orders that seem younger are from before a reset clock."""


class PlannerCore(Core):
    """Call `start` once, and `step` at `rate`. It sends Orders, Drive, Job, FirstPlanWanted, Save and Note.

    The scenario in force is the one in the dispatcher's orders. `stated` is only what the user last wrote.
    """

    def __init__(
        self, stated: Scenario, tuning: Tuning, *, drives: bool = True, work: float | None = None
    ) -> None:
        """With `work`, a replan searches for that much in place of `replan_time`, and so repeats exactly."""
        super().__init__()
        self.stated = stated
        self.drives = drives
        self.fleet = Fleet(stated, tuning)
        self.dispatcher: Dispatcher | None = None
        self.followers: dict[str, Follower] = {}
        self.orders: Orders | None = None
        """The orders last sent."""
        self.broken_edit = ""
        """Why the scenario could not be read when last asked for."""
        self._work = work
        self._paused = False
        self._saved: Orders | None = None
        self._first_plan: Plan | None = None
        self._read_history: Callable[[], Mapping[str, float]] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The whole fleet, as far as it is known yet."""
        return names_in(self.orders) if self.orders else self.stated.vehicles.names or ()

    # Starting and ending.

    def start(self, saved: Orders | None) -> None:
        """Go on with `saved` orders, or else ask for a first plan.

        Saved orders go out at once, since a simulator starts its clock only when it has a fleet. Whether they
        are to be driven is settled at the first step, when the time is known.
        """
        self._saved = saved
        if saved is None:
            self._send(FirstPlanWanted(self.stated, may_be_given=True))
        else:
            self._announce(saved)

    def begin(self, plan: Plan) -> None:
        """Take the first plan. Vehicles get their routes once they are seen."""
        self._first_plan = plan
        self._dispatch(plan, None)

    def close(self) -> None:
        """Stop every vehicle, whoever drives it. The pause is not saved, so a restart goes on driving."""
        self.halt()
        if self.orders is not None:
            self._announce(replace(self.orders, paused=True, reason="the planner has stopped"))

    def halt(self) -> None:
        """Send a stop to each vehicle that this core drives."""
        if self.drives:
            for name in self.names:
                self._send(Drive(name, STOP))

    def reset_clock(self) -> None:
        """Simulated time went back: start again with the first plan, from where the vehicles stand."""
        self._read_history = None
        if self._first_plan is not None:
            self._dispatch(self._first_plan, None)
        elif self.dispatcher is not None:
            self.dispatcher = None
            self.followers.clear()
            self._send(FirstPlanWanted(self.stated, may_be_given=False))

    def step_clock(self, seconds: float) -> None:
        """The clock was set forward by so much, or back. The timetable moves with it."""
        self._read_history = None
        if self.dispatcher is not None:
            orders = self.dispatcher.orders
            self._dispatch(orders.plan, orders.later(seconds))

    def _resume(self, saved: Orders, now: float) -> None:
        self._saved = None
        if now < saved.start + _LEAST_RESTART:
            self._announce(replace(saved, revision=0, joins={}, reason="the clock has started again"))
            self._send(FirstPlanWanted(self.stated, may_be_given=True))
        else:
            self._paused |= saved.paused
            self._dispatch(saved.plan, saved)

    def _dispatch(self, plan: Plan, orders: Orders | None) -> None:
        """Make the control objects afresh."""
        self.fleet = Fleet(self.stated, self.fleet.tuning)
        self.followers.clear()
        self.dispatcher = Dispatcher(self.stated, self.fleet, plan, orders, work=self._work)
        self.dispatcher.pause(self._paused)
        self._hire_followers(self.dispatcher.orders)
        self._issue()

    # What it hears.

    def observe(self, name: str, pose: Pose) -> None:
        self.fleet.observe(name, pose)

    def reject(self, name: str, cause: str) -> None:
        """A vehicle's newest pose cannot be used."""
        self.fleet.reject(name, cause)

    def hear(self, name: str, report: Report) -> None:
        self.fleet.hear(name, report)

    def hear_battery(self, now: float, sensor: str, charge: float) -> None:
        if self.dispatcher is not None:
            self.dispatcher.battery(sensor, now, charge)

    def hear_history(self, read: Callable[[], Mapping[str, float]]) -> None:
        """`read` gives each sensor's last visit. That is slow on a large site, so it waits for a replan."""
        self._read_history = read

    # What it is asked.

    def pause(self, paused: bool) -> Reply:
        self._paused = paused
        if self.dispatcher is not None:
            self.dispatcher.pause(paused)
            self._issue()
        return Reply(True, "paused" if paused else "driving")

    def replan(self, read: Scenario | BaseException, asked_under: Orders | None) -> Reply:
        """Replan with the scenario as just `read` again. `asked_under` is `orders` as the request came."""
        if self.dispatcher is None:
            return Reply(False, "there is no plan yet")
        if isinstance(read, BaseException):
            self.broken_edit = f"the scenario was not taken up: {read}"
            return Reply(False, self.broken_edit)
        self.broken_edit = ""
        edited = not read.same_as(self.stated)
        if edited:
            self.stated = read
            self._first_plan = None
        # Orders that were issued while the file was being read are the answer to this request.
        answered = asked_under is not None and asked_under.revision != self.dispatcher.orders.revision
        if edited or not answered:
            self.dispatcher.request("a replan was asked for", read)
            self._issue()
        return Reply(True, "replanning the edited scenario" if edited else "replanning")

    # Its own work.

    def step(self, now: float) -> None:
        self.drive(now, self.names)
        self.supervise(now)

    def drive(self, now: float, names: Iterable[str]) -> None:
        """Send each of these vehicles its command."""
        if not self.drives:
            return
        for name in names:
            follower = self.followers.get(name)
            if follower is None:
                self._send(Drive(name, STOP))
            else:
                self._send(Drive(name, follower.step(now), follower.report.charging))

    def supervise(self, now: float) -> None:
        """Start a replan if one is due, and send new orders."""
        if self._saved is not None:
            self._resume(self._saved, now)
        if self.dispatcher is not None:
            work = self.dispatcher.poll(now)
            if work is not None:
                self._send(Job(work, self.dispatcher))
            self._issue()

    def deliver(self, now: float, job: Job, result: object) -> None:
        if self.dispatcher is None or job.issuer is not self.dispatcher:
            return
        if self._read_history is not None:
            self.dispatcher.hear_history(self._read_history())
            self._read_history = None
        self.dispatcher.deliver(now, result)
        self._issue()

    def fail(self, now: float, job: Job, error: BaseException) -> None:
        self._send(Note(Level.ERROR, f"a replan failed, and the plan stays in force: {error!r}"))
        if self.dispatcher is not None and job.issuer is self.dispatcher:
            self.dispatcher.fail(now)

    def waypoints(self, name: str) -> Timeline | None:
        """The timetable for a vehicle that follows it by its own means; None while it is to stand."""
        if self.orders is None or self.orders.paused:
            return None
        return self.fleet.timelines.get(name)

    def _issue(self) -> None:
        """Send and save the dispatcher's orders, if they are new."""
        if self.dispatcher is None or self.dispatcher.orders is self.orders:
            return
        orders = self.dispatcher.orders
        if orders.revision:
            self._send(Save(orders))
            if self.orders is None or orders.revision != self.orders.revision:
                self._send(Note(Level.OK, _describe(orders)))
        self._hire_followers(orders)
        self._announce(orders)

    def _announce(self, orders: Orders) -> None:
        self.orders = orders
        self._send(orders)

    def _hire_followers(self, orders: Orders) -> None:
        names = names_in(orders) if self.drives else ()
        for name in self.followers.keys() - set(names):
            del self.followers[name]
            self._send(Drive(name, STOP))
        for name in names:
            if name not in self.followers:
                self.followers[name] = Follower(name, self.fleet)


def _describe(orders: Orders) -> str:
    driving = ", ".join(orders.joins) or "no vehicle"
    return f"plan {orders.revision} ({orders.reason}): {driving} driving, stretch {orders.plan.stretch:.2f}"

"""The planner: gives the fleet its orders and, unless the robots do, drives by them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.sensing.pose import Pose
from ..control.sensing.report import Report
from ..control.sensing.reservation_table import SAVE_PERIOD
from ..dispatch.dispatcher import Dispatcher, History
from ..dispatch.in_force import ScenarioInForce, needs_new_docks
from ..dispatch.notices import announce_probe, describe
from ..kinematics.timeline import Timeline
from ..model import Orders, Plan, Scenario
from ..model.orders import OperatorState
from ..model.records import Deadlines
from ..model.tuning import Tuning
from .core import Core, Every, FirstPlanWanted, Job, Level, Note, Reply, ReservationSnapshot, Save, names_in
from .local_followers import LocalFollowers
from .restart import Restart

SNAPSHOT_PERIOD = 0.1
"""Seconds between the planner's snapshots of the reservations, for the followers."""
_NO_PLAN_YET = Reply(False, "there is no plan yet")


class PlannerCore(Core):
    """Call `start` once, and `step` at `rate`.

    It sends Orders, Drive, ReservationSnapshot, Job, FirstPlanWanted, Save and Note.
    """

    def __init__(
        self, stated: Scenario, tuning: Tuning, *, drives: bool = True, work: float | None = None
    ) -> None:
        """With `work`, a replan searches for that much in place of `replan_time`, and so repeats exactly."""
        super().__init__()
        self.drives = drives
        self.fleet = Fleet(stated, tuning)
        self.dispatcher: Dispatcher | None = None
        self.orders: Orders | None = None
        """The orders last sent."""
        self.broken_edit = ""
        """Why the scenario could not be taken up when last read."""
        self.operator = OperatorState()
        self.deadlines: Deadlines | None = None
        """The monitor's last summary."""
        self._in_force = ScenarioInForce(stated)
        self._local = LocalFollowers()
        self._tuning = tuning
        self._work = work
        self._now = 0.0
        self._restart = Restart()
        self._first_plan: Plan | None = None
        self._telling = Every(SNAPSHOT_PERIOD)
        self._saving = Every(SAVE_PERIOD)

    @property
    def stated(self) -> Scenario:
        """The scenario as the user last wrote it."""
        return self._in_force.stated

    @property
    def names(self) -> tuple[str, ...]:
        """The whole fleet as far as it is known yet, and any vehicle that is unnamed but in the way."""
        if self.orders is None:
            return self.stated.vehicles.names or ()
        return tuple(dict.fromkeys([*names_in(self.orders), *self.orders.blocks]))

    @property
    def followers(self) -> dict[str, Follower]:
        return self._local.followers

    # Starting and ending.

    def start(self, restart: Restart) -> None:
        """Go on with the saved orders, or else ask for a first plan. What operators said holds either way.

        Saved orders go out at once, since a simulator starts its clock only when it has a fleet. Whether they
        are to be driven is settled at the first step, when the time is known.
        """
        self._restart = restart
        self.operator = restart.operator
        if (orders := restart.orders_to_go_on_with(self.stated)) is not None:
            self._announce(orders)
        else:
            self._send(FirstPlanWanted(self.stated, may_be_given=True))

    def begin(self, plan: Plan) -> None:
        """Take the first plan. Vehicles get their routes once they are seen."""
        self._first_plan = plan
        self._dispatch(plan)

    def close(self) -> None:
        """Stop every vehicle, whoever drives it. The pause is not saved, so a restart goes on driving."""
        self.halt()
        if self.orders is not None:
            self._announce(replace(self.orders, paused=True, probes={}, reason="the planner has stopped"))

    def halt(self) -> None:
        """Send a stop to each vehicle that this core drives."""
        if self.drives:
            names = names_in(self.orders) if self.orders else self.names
            self._send_all(self._local.stops(names, self.operator.withdrawn))

    def reset_clock(self) -> None:
        """Simulated time went back: start again with the first plan, from where the vehicles stand."""
        self.deadlines = None
        if self._first_plan is not None:
            self._dispatch(self._first_plan)
        elif self.dispatcher is not None:
            self.dispatcher = None
            self.followers.clear()
            self._send(FirstPlanWanted(self.stated, may_be_given=False))

    def step_clock(self, seconds: float) -> None:
        """The clock was set forward by so much, or back. The timetable moves with it."""
        self.deadlines = None
        if self.dispatcher is None:
            return
        orders = self.dispatcher.orders
        self._dispatch(orders.later(seconds) if orders.revision else orders.plan)

    def _resume(self, saved: Orders, reservations: ReservationSnapshot | None) -> None:
        assert self.orders is not None
        is_of_a_past_world = self._restart.is_of_a_past_world(self._now)
        self._restart = Restart()
        if self.dispatcher is not None:  # It has a new plan, which moves nothing out of the way.
            if not is_of_a_past_world:
                self.dispatcher.recall_obstacles(saved)
                self.fleet.reservations.restore(reservations.text if reservations else "")
        elif is_of_a_past_world:
            reason = "the clock has started again"
            self._announce(replace(self.orders, revision=0, joins={}, blocks={}, reason=reason))
            self._send(FirstPlanWanted(self.stated, may_be_given=True))
        else:
            self._dispatch(replace(saved, probes={}), reservations)

    def _dispatch(self, start: Plan | Orders, reservations: ReservationSnapshot | None = None) -> None:
        """Make the control objects afresh. What operators have said still holds."""
        locked = self.fleet.locked
        self.fleet = Fleet(start.scenario if isinstance(start, Orders) else self.stated, self._tuning)
        self.fleet.locked = locked
        if reservations is not None:
            self.fleet.reservations.restore(reservations.text)
        self.followers.clear()
        self.dispatcher = Dispatcher(self._in_force, self.fleet, start, work=self._work)
        self._obey_operators()

    # What it hears.

    def observe(self, name: str, pose: Pose) -> None:
        self.fleet.observe(name, pose)

    def reject(self, name: str, cause: str) -> None:
        """A vehicle's newest pose cannot be used."""
        self.fleet.reject(name, cause)

    def hear(self, name: str, report: Report) -> None:
        self.fleet.hear(name, report)

    def lock(self, name: str, locked: bool) -> None:
        """A person has stopped a vehicle, or released it."""
        self.fleet.lock(name, locked)

    def hear_charge(self, name: str, time: float, share: float, charging: bool) -> None:
        """A reading of a vehicle's own battery."""
        self.fleet.hear_charge(name, time, share, charging)

    def hear_battery(self, time: float, sensor: str, share: float) -> None:
        """A reading of a sensor's battery."""
        if self.dispatcher is not None:
            self.dispatcher.battery(sensor, time, share)

    def hear_history(self, history: History) -> None:
        if self.dispatcher is not None:
            self.dispatcher.hear_history(history)

    def hear_deadlines(self, deadlines: Deadlines) -> None:
        self.deadlines = deadlines

    # What it is asked.

    def pause(self, paused: bool) -> Reply:
        self._record(OperatorState(paused, self.operator.withdrawn))
        return Reply(True, "paused" if paused else "driving")

    def withdraw(self, name: str, withdrawn: bool) -> Reply:
        """Take a vehicle out of service where it stands, or put it back."""
        if name not in self._named() and name not in self.operator.withdrawn:
            return Reply(False, f"the scenario names no vehicle {name}")
        others = tuple(other for other in self.operator.withdrawn if other != name)
        self._record(replace(self.operator, withdrawn=(*others, name) if withdrawn else others))
        return Reply(True, f"{name} is withdrawn" if withdrawn else f"{name} is restored")

    def _record(self, operator: OperatorState) -> None:
        self.operator = operator
        self._send(Save(operator))
        self._obey_operators()

    def _obey_operators(self) -> None:
        """A withdrawal holds while the scenario leaves the name out, and so when it names it again."""
        if self.dispatcher is None:
            return
        self.dispatcher.pause(self.operator.paused)
        for name in self._named():
            self.dispatcher.withdraw(name, name in self.operator.withdrawn)
        self._issue()

    def clear(self, name: str) -> Reply:
        """An operator's word that a vehicle's ground is free; with no name, that the obstacles are gone."""
        if self.dispatcher is None:
            return _NO_PLAN_YET
        if not name:
            self.dispatcher.clear_site()
            held = ", ".join(self.dispatcher.orders.blocks)
            return Reply(
                True, f"obstacles are cleared; still in the way: {held}" if held else "obstacles are cleared"
            )
        if name not in self.names:
            return Reply(False, f"no vehicle is named {name}")
        self.dispatcher.clear_vehicle(name)
        self._issue()
        if self.fleet.keeps_apart and self.fleet.on_track(name):
            return Reply(True, f"{name} is seen on the track, and holds the ground where it is seen")
        return Reply(True, f"the ground that {name} held is free")

    def replan(self, read: Scenario | BaseException, asked_under: Orders | None) -> Reply:
        """Replan with the scenario as just `read` again. `asked_under` is `orders` as the request came."""
        if self.dispatcher is None:
            return _NO_PLAN_YET
        if isinstance(read, BaseException):
            return self._refuse_edit(str(read))
        if needs_new_docks(read, self._in_force.scenario):
            return self._refuse_edit("docks cannot be placed for a running fleet; give their positions")
        self.broken_edit = ""
        edited = not read.same_as(self.stated)
        if edited:
            self._first_plan = None
        # Orders that were issued while the file was being read are the answer to this request.
        answered = asked_under is not None and asked_under.revision != self.dispatcher.orders.revision
        if edited or not answered:
            self.dispatcher.request("a replan was asked for", read)
            self._obey_operators()
        return Reply(True, "replanning the edited scenario" if edited else "replanning")

    def _refuse_edit(self, cause: str) -> Reply:
        self.broken_edit = f"the scenario was not taken up: {cause}"
        return Reply(False, self.broken_edit)

    def _named(self) -> tuple[str, ...]:
        return self._in_force.scenario.vehicles.names or self.names

    def waypoints(self, name: str) -> Timeline | None:
        """The timetable for a vehicle that follows it by its own means; None while it is to stand."""
        if self.orders is None or self.orders.paused or name in self.orders.withdrawn:
            return None
        return None if name in self.fleet.locked else self.fleet.timelines.get(name)

    # Its own work.

    def step(self, now: float) -> None:
        """Send each vehicle its command, start a replan if one is due, and send new orders."""
        self._now = now
        if self._restart.orders is not None and self.orders is not None:
            self._resume(self._restart.orders, self._restart.reservations)
        if self.dispatcher is None:
            self.halt()
            return
        self._send_all(self._local.step(now))
        work = self.dispatcher.poll(now)
        if work is not None:
            self._send(Job(work, self.dispatcher))
        self._issue()
        self._send_snapshot(now)

    def deliver(self, now: float, job: Job, result: object) -> None:
        self._now = now
        if self.dispatcher is not None and job.issuer is self.dispatcher:
            self.dispatcher.deliver(result)
            self._issue()

    def fail(self, now: float, job: Job, error: BaseException) -> None:
        self._send(Note(Level.ERROR, f"a replan failed, and the plan stays in force: {error!r}"))
        if self.dispatcher is not None and job.issuer is self.dispatcher:
            self.dispatcher.fail(now)

    def _send_snapshot(self, now: float) -> None:
        if not (self.fleet.keeps_apart or self.fleet.fans):
            return
        if not self.drives and self._telling.due(now):
            self._send(ReservationSnapshot(now, self.fleet.snapshot(now)))
        if self._saving.due(now):
            self._send(Save(ReservationSnapshot(now, self.fleet.snapshot(now))))

    def _issue(self) -> None:
        """Send and save the dispatcher's orders, if they are new."""
        if self.dispatcher is None or self.dispatcher.orders is self.orders:
            return
        orders = self.dispatcher.orders
        if orders.revision:
            self._send(Save(orders))
            if self.orders is None or orders.revision != self.orders.revision:
                self._send(Note(Level.OK, describe(orders)))
        for name in orders.probes.keys() - (self.orders.probes if self.orders else {}).keys():
            self._send(Note(Level.WARN, announce_probe(name, orders, self._now)))
        if self.drives:
            self._send_all(self._local.drive(names_in(orders), self.fleet))
        self._announce(orders)

    def _announce(self, orders: Orders) -> None:
        self.orders = orders
        self._send(orders)

    def _send_all(self, values: Iterable[object]) -> None:
        for value in values:
            self._send(value)

"""An exhaustive search of the reservation protocol, for ground that two vehicles may both drive on.

Each follower has the real client and a table of its own, and so has the planner. From every state the search
tries every action:

- a vehicle asks for the ground up to its goal, or gives back all but its place, or first drives to the end of
  its grant and then asks;
- any process reads any message that was ever sent, so a message may be late, out of order, repeated or lost;
- once in a run, the planner restarts with an empty table, or else more than a lease passes.

A process sends its report or snapshot after each change, which counts as no action. Nor does the step in
which a vehicle takes up a grant: in each state it is taken to drive on all that one more step would give it.

Bounds: a run has at most five or six actions for two vehicles, and four for three; `SEARCHES` lists them. It
begins with all at rest and known to each other, or four actions on, with the first vehicle under way on a
grant of which only the planner has heard. There a silence comes before the grant and a "restart at once" just
after it, and neither costs an action.

There are no poses, so nothing but the protocol keeps vehicles apart. A restart that is followed by a whole
lease of silence is left out, since safety then rests on poses and on the saved table.
"""

import copy
import gc
from collections import deque
from functools import cache
from typing import NamedTuple

import pytest
from builders import scenario

from mc_planner.control.driving.guard import Grant
from mc_planner.control.driving.reservation_client import ReservationClient
from mc_planner.control.sensing.fleet import Fleet
from mc_planner.control.sensing.reservation import Message, Reservation, read_message, write_message
from mc_planner.control.sensing.reservation_table import PLANNER, ReservationTable
from mc_planner.model import Track
from mc_planner.model.tuning import Tuning
from mc_planner.sim.judging.grants import overlapping_grants
from mc_planner.traffic.conflicts import Conflicts

MARGIN = 0.05
BEGINNING = 10.0
TICK = 0.01
"""Seconds between a vehicle's requests. Vehicles never compare their times, so each counts for itself."""
UPSETS = {"restart": 0.2, "silence": Tuning().silent_timeout + 0.5}
"""What may happen once in a run, and the seconds that it takes."""
ASK, GIVE_BACK, DRIVE = "asks", "gives back", "drives and asks"

CROSSING = [[-3, 0], [3, 0], [3, 3], [0, 3], [0, -3]]
HAIRPIN = [[0, 0], [8, 0], [8, 0.6], [0, 0.6]]
SITES = {
    # The track, and each vehicle's start and goal.
    "lane": ([[0, 0], [8, 0]], {"a": (1.0, 7.0), "b": (6.0, 0.0)}),
    "crossing": (CROSSING, {"a": (1.0, 3.0), "b": (13.0, 15.0)}),
    "hairpin": (HAIRPIN, {"a": (1.0, 6.0), "b": (11.6, 16.0)}),
    "crossing of three": (CROSSING, {"a": (1.0, 3.0), "b": (13.0, 15.0), "c": (5.0, 3.0)}),
    "hairpin of three": (HAIRPIN, {"a": (1.0, 6.0), "b": (11.6, 16.0), "c": (6.5, 2.0)}),
}


class RememberingConflicts(Conflicts):
    """The real test for conflicts, which works each answer out once."""

    def __init__(self, site, least):
        super().__init__(site, least)
        self._answer = cache(super().free_interval)

    def free_interval(self, path, position, wanted, neighbours):
        return self._answer(path, position, wanted, tuple(sorted(neighbours)))


def copied(part):
    twin = copy.copy(part)
    vars(twin).update({key: each.copy() for key, each in vars(part).items() if type(each) in (dict, deque)})
    return twin


def frozen(value):
    """All that can change in a value, in a form that can be hashed."""
    if isinstance(value, dict):
        return frozenset((key, frozen(each)) for key, each in value.items())
    if isinstance(value, deque):
        return tuple(value)
    return value if isinstance(value, float | int | str | tuple) else None


class Process:
    """A follower on its robot or, by the name PLANNER, the planner."""

    def __init__(self, name, fleet, start=0.0, goal=0.0):
        self.name = name
        self.fleet = copy.copy(fleet)
        self.fleet.reservations = ReservationTable(fleet.scenario, fleet.tuning, {})
        self.client = ReservationClient(name, self.fleet, on_robot=True)
        self.grant = Grant(start, start)
        self.goal = goal

    def twin(self):
        twin = copy.copy(self)
        twin.fleet = copy.copy(self.fleet)
        twin.fleet.reservations = copied(self.fleet.reservations)
        twin.client = copied(self.client)
        twin.client._fleet = twin.fleet
        return twin

    def key(self):
        """All its state, but for acknowledgements that are meant for others, and for the round trip."""
        table = vars(self.fleet.reservations)
        for_it = {sender: heard.get(self.name) for sender, heard in table["_heard_by"].items()}
        client = vars(self.client) | {"_round_trip": None, "_unheard_for": None}
        return self.grant, frozen(table | {"_heard_by": for_it}), frozen(client)

    def message(self, now):
        if self.name == PLANNER:
            return self.fleet.snapshot(now)
        return self.fleet.reservations.report(self.name, now)

    def step(self, move, now):
        """As `Guard.limit` does: ask for what is free, and drive on what is both granted and free."""
        now = max(now, self.client.newest.time + TICK)
        position = self.grant.end if move == DRIVE else self.grant.position
        wanted = (position, position) if move == GIVE_BACK else tuple(sorted((position, self.goal)))
        free = self.client.free_interval(position, wanted, MARGIN, 0.0, now)
        low = min(max(wanted[0], free.low), position)
        high = max(min(wanted[1], free.high), position)
        granted = self.client.request(Reservation(now, (low - MARGIN, high + MARGIN), margin=MARGIN))
        end = position
        if granted is not None and self.goal > position:
            end = max(min(granted.span[1] - MARGIN, free.high), position)
        elif granted is not None:
            end = min(max(granted.span[0] + MARGIN, free.low), position)
        self.grant = Grant(position, round(end, 9))


class State(NamedTuple):
    processes: tuple[int, ...]
    """The vehicles and then the planner, as indices into `Search.processes`."""
    sent: frozenset[int]
    now: float


class Result(NamedTuple):
    states: int
    violation: list[str]
    """A shortest run that ends in a conflict; empty if there is none."""
    driving: set[str]
    """The vehicles that were granted ground in some state."""


class Search:
    """Breadth first. The real code runs once for each state of a process and each thing that befalls it."""

    def __init__(self, site, upset):
        points, self.trips = SITES[site]
        self.names = tuple(self.trips)
        self.site = scenario(Track.through(points), [0.0], 100, spacing=1.0, clearance=1.0, names=self.names)
        self.upset = upset
        self.fleet = Fleet(self.site, Tuning())
        self.fleet.conflicts = RememberingConflicts(self.site.track, self.fleet.conflicts.least)
        self.processes = []
        self.messages = []
        self.driving = set()
        self._indices = {}
        for method in ("_after", "_ground", "_conflict", "_message_index"):
            setattr(self, method, cache(getattr(self, method)))

    def run(self, depth, *, under_way):
        first = self._under_way() if under_way else self._at_rest()
        came_from = {first: None}
        layer = [first]
        for to_go in reversed(range(depth)):
            earlier, layer = layer, []
            for state in earlier:
                for action, following in self._successors(state, is_last=not to_go):
                    if following in came_from:
                        continue
                    came_from[following] = state, action
                    layer.append(following)
                    if self._conflict(tuple(map(self._ground, following.processes[:-1]))):
                        return Result(len(came_from), self._story(following, came_from), self.driving)
        return Result(len(came_from), [], self.driving)

    def _at_rest(self):
        processes = [Process(name, self.fleet, *trip) for name, trip in self.trips.items()]
        planner = Process(PLANNER, self.fleet)
        planner.message(BEGINNING)
        for vehicle in processes:
            vehicle.step(GIVE_BACK, BEGINNING)
        reports = {vehicle.name: vehicle.message(BEGINNING) for vehicle in processes}
        processes.append(planner)
        for process in processes:
            for sender in reports.keys() - {process.name}:
                process.fleet.reservations.read(sender, reports[sender])
        indices, messages = zip(*(self._settle(each, BEGINNING) for each in processes), strict=True)
        return State(indices, frozenset(messages), BEGINNING)

    def _under_way(self):
        def newest(who):
            return self._after(state.processes[who], None, state.now)[1]

        state = self._upset(self._at_rest(), "silence") if self.upset == "silence" else self._at_rest()
        state = self._apply(state, 0, ASK)
        state = self._apply(state, len(self.names), newest(0))
        state = self._apply(state, 0, newest(len(self.names)))
        state = self._apply(state, 0, ASK)
        return self._upset(state, "restart") if self.upset == "restart at once" else state

    def _successors(self, state, *, is_last):
        """A last action matters only if it changes a vehicle's ground."""
        effect = self._ground if is_last else int
        for who, index in enumerate(state.processes[:-1] if is_last else state.processes):
            process = self.processes[index][0]
            events = [each for each in state.sent if self.messages[each][0] != process.name]
            if process.name != PLANNER:
                events += [ASK, GIVE_BACK] if len(set(process.grant)) == 1 else [ASK, GIVE_BACK, DRIVE]
            for event in events:
                if effect(self._after(index, event, state.now)[0]) != effect(index):
                    yield (process.name, event), self._apply(state, who, event)
        if state.now == BEGINNING:
            yield (PLANNER, self.upset), self._upset(state, self.upset)

    def _upset(self, state, upset):
        state = state._replace(now=BEGINNING + UPSETS[upset])
        for who in range(len(state.processes)):
            is_new = upset == "restart" and who == len(self.names)
            state = self._apply(state, who, "restart" if is_new else None)
        return state

    def _apply(self, state, who, event):
        processes, sent, now = state
        index, message = self._after(processes[who], event, now)
        return State((*processes[:who], index, *processes[who + 1 :]), sent | {message}, now)

    def _after(self, index, event, now):
        """The process after a move, a restart, the message of that index, or nothing; and what it sends."""
        process = Process(PLANNER, self.fleet) if event == "restart" else self.processes[index][0].twin()
        if isinstance(event, int):
            process.fleet.reservations.read(*self.messages[event])
        elif event in (ASK, GIVE_BACK, DRIVE):
            process.step(event, now)
        return self._settle(process, now)

    def _settle(self, process, now):
        message = self._message_index(process.name, process.message(now))
        index = self._indices.setdefault((process.key(), now), len(self.processes))
        if index == len(self.processes):
            self.processes.append((process, now))
        return index, message

    def _message_index(self, sender, text):
        self.messages.append((sender, text))
        return len(self.messages) - 1

    def _ground(self, index):
        """A vehicle's grant, or the one that its next step would give it if that is longer."""
        process, now = self.processes[index]
        stepped = process.twin()
        stepped.step(ASK, now)
        ground = max(process.grant, stepped.grant, key=lambda grant: abs(grant.end - grant.position))
        if abs(ground.end - ground.position) > MARGIN:
            self.driving.add(process.name)
        return ground

    def _conflict(self, grounds):
        return any(overlapping_grants(self.site, dict(zip(self.names, grounds, strict=True))))

    def _story(self, state, came_from):
        story = [f"conflict: {[self._ground(index) for index in state.processes[:-1]]}"]
        while came_from[state] is not None:
            state, (name, event) = came_from[state]
            what = f"reads {self.messages[event]}" if isinstance(event, int) else event
            story.append(f"{name or 'planner'}: {what}")
        return story[::-1]


@pytest.fixture(autouse=True)
def no_collecting():
    """The collector would walk all the states again and again."""
    gc.disable()
    yield
    gc.enable()


SEARCHES = [
    # The site, what upsets it, whether one is under way, and the most actions.
    ("crossing", "restart", False, 6),
    ("crossing", "silence", False, 5),
    ("crossing", "restart", True, 5),
    ("crossing", "restart at once", True, 5),
    ("crossing", "silence", True, 5),
    ("lane", "restart", True, 5),
    ("hairpin", "restart", True, 5),
    ("crossing of three", "restart", False, 4),
    ("crossing of three", "restart", True, 4),
    ("hairpin of three", "silence", True, 4),
]


@pytest.mark.slow
@pytest.mark.parametrize(("site", "upset", "under_way", "depth"), SEARCHES)
def test_no_two_vehicles_may_ever_drive_on_ground_in_conflict(site, upset, under_way, depth):
    search = Search(site, upset)
    result = search.run(depth, under_way=under_way)
    print(f"{result.states} states, of {len(search.processes)} states of single processes")
    assert not result.violation, "\n".join(result.violation)
    assert len(result.driving) > 1  # To grant nothing would be safe too.


# Each of these breaks one step of the argument.


def needs_no_acknowledgement(patch):
    patch.setattr(ReservationClient, "_granted", lambda _, newest: newest)


def takes_any_acknowledgement_for_the_newest_request(patch):
    def granted(client, newest):
        return newest if client._requests[0].time <= client._acknowledged else None

    patch.setattr(ReservationClient, "_granted", granted)


def needs_only_one_of_the_others(patch):
    def acknowledged(table, name, others):
        return max(table._time_heard(sender, name) for sender in (PLANNER, *others))

    patch.setattr(ReservationTable, "acknowledged", acknowledged)


def lets_an_old_message_overwrite_a_relayed_one(patch):
    patch.setattr(ReservationTable, "_was_clock_set_back", lambda *_: True)


def takes_a_very_late_message_for_a_reset_clock(patch):
    def was_set_back(table, known, older):
        return known.time - older.time >= table.lease

    patch.setattr(ReservationTable, "_was_clock_set_back", was_set_back)


def relays_nothing(patch):
    patch.setattr(ReservationTable, "_enter_relayed", lambda *_: None)


def acknowledges_at_once_after_a_restart(patch):
    snapshot = ReservationTable.snapshot
    patch.setattr(ReservationTable, "snapshot", lambda table, _, now: snapshot(table, (), now))


def trusts_requests_from_before_a_restart(patch):
    def snapshot(table, names, now):
        heard = table._heard if all(name in table._heard for name in names) else {}
        return write_message(Message(heard, table._current(now)))

    patch.setattr(ReservationTable, "snapshot", snapshot)


def keeps_only_its_distance_from_a_whole_reservation(patch):
    patch.setattr(ReservationClient, "_places_too_near", lambda *_: [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mutate", "site", "upset", "under_way"),
    [
        (needs_no_acknowledgement, "crossing", "restart", False),
        (takes_any_acknowledgement_for_the_newest_request, "crossing", "restart", True),
        (needs_only_one_of_the_others, "crossing of three", "restart", True),
        (lets_an_old_message_overwrite_a_relayed_one, "crossing", "restart", True),
        (takes_a_very_late_message_for_a_reset_clock, "crossing", "silence", True),
        (relays_nothing, "crossing", "restart", True),
        (acknowledges_at_once_after_a_restart, "crossing", "restart", True),
        (trusts_requests_from_before_a_restart, "crossing", "restart at once", True),
        (keeps_only_its_distance_from_a_whole_reservation, "lane", "restart", True),
        (keeps_only_its_distance_from_a_whole_reservation, "hairpin", "restart", True),
    ],
)
def test_within_the_same_bounds_the_search_finds_the_conflict_that_a_broken_protocol_allows(
    monkeypatch, mutate, site, upset, under_way
):
    (depth,) = [search[-1] for search in SEARCHES if search[:-1] == (site, upset, under_way)]
    mutate(monkeypatch)
    assert Search(site, upset).run(depth, under_way=under_way).violation


# What the search cannot reach, since all its clocks run forward.


def table_that_knows_a_request(time, *, now):
    table = ReservationTable(Search("lane", "restart").site, Tuning(), {})
    table.enter("a", Reservation(time, (1.0, 3.0)))
    table.report("b", now)
    return table


def test_once_all_clocks_are_set_back_a_request_replaces_one_from_the_future():
    table = table_that_knows_a_request(100.0, now=50.0)
    table.enter("a", Reservation(50.0, (2.0, 4.0)))
    assert read_message(table.report("b", 50.0)).acknowledged == {"a": 50.0}
    assert table.held("a", 50.0).span == (2.0, 4.0)


def test_a_vehicle_whose_clock_alone_is_set_back_gets_no_acknowledgement_for_what_is_not_held():
    table = table_that_knows_a_request(100.0, now=100.0)
    table.enter("a", Reservation(50.0, (2.0, 4.0)))
    assert "a" not in read_message(table.report("b", 100.0)).acknowledged
    assert table.held("a", 100.0).span == (1.0, 3.0)

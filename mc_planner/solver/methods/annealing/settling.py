"""From a schedule to a timetable: keep the order of the visits, and find times with no fault."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats
from ....traffic.cyclic.timetable import Timetable
from ....traffic.waits import WaitLimit, least_waits
from .problem_data import ProblemData
from .schedule import NONE, CyclicSchedule, faults_of, visits_of

_MOST_DELAY_SWEEPS = 300


def delays_for(schedule: CyclicSchedule) -> Floats | None:
    """For each visit, the least delay that leaves no fault; or None.

    Both a link and a gap tell how early a vehicle's next visit can be at most, so this is a longest path.
    """
    visits = visits_of(schedule)
    made, time_warp, lateness = faults_of(schedule)
    lateness = lateness + np.maximum(time_warp, 0.0)
    links = []
    for sources, extra in ((made, time_warp), (visits.later[made], lateness)):
        link = WaitLimit(np.arange(len(visits)), np.zeros(len(visits)))
        link.sources[visits.next[made]] = sources
        link.extra[visits.next[made]] = extra
        links.append(link)
    waits = least_waits(links, (), (), _MOST_DELAY_SWEEPS)
    return waits.waited if waits.settled else None


def timetable_of(site: ProblemData, schedule: CyclicSchedule, delays: Floats) -> Timetable:
    """The schedule with these delays."""
    visits = visits_of(schedule)
    made = np.flatnonzero(visits.next != NONE)
    following = made.searchsorted(visits.next[made])
    links = (visits.link + delays[visits.next] - delays)[made]
    stops = visits.sensor[made]
    timetable = Timetable.linked(
        site.period, stops, (visits.time + delays)[made], site.stays[stops], following, links
    )
    assert timetable is not None
    return timetable

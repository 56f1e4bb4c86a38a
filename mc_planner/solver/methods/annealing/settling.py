"""From a schedule to loops that can be driven: keep the order of the visits, and find times with no fault."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats
from ..waits import WaitLimit, least_waits
from .loops import Loop
from .problem_data import ProblemData
from .schedule import CyclicSchedule, faults_of, intervals_of, loops_of, visits_of

_MOST_DELAY_SWEEPS = 300
_MOST_SLACK = 0.2
"""The greatest share of the gaps that is sought as slack."""
_SLACK_BISECTIONS = 7


def delays_for(site: ProblemData, schedule: CyclicSchedule, slack: float = 0.0) -> Floats | None:
    """For each visit, the least delay that leaves no fault and this share of every gap; or None.

    Both a link and a gap tell how early a vehicle's next visit can be at most, so this is a longest path.
    """
    visits = visits_of(schedule)
    made, time_warp, lateness = faults_of(schedule)
    lateness = lateness + np.maximum(time_warp, 0.0) + slack * site.gaps[visits.sensor[made]]
    links = []
    for sources, extra in ((made, time_warp), (visits.later[made], lateness)):
        link = WaitLimit(np.arange(len(visits)), np.zeros(len(visits)))
        link.sources[visits.next[made]] = sources
        link.extra[visits.next[made]] = extra
        links.append(link)
    waits = least_waits(links, (), (), _MOST_DELAY_SWEEPS)
    return waits.waited if waits.settled else None


def loops_for(site: ProblemData, schedule: CyclicSchedule, delays: Floats) -> list[Loop]:
    """The loops of a schedule that `delays` repair, timed for as much slack as its order allows."""
    possible = 0.0
    too_much = _MOST_SLACK
    for _ in range(_SLACK_BISECTIONS):
        slack = (possible + too_much) / 2
        found = delays_for(site, schedule, slack)
        if found is None:
            too_much = slack
        else:
            possible = slack
            delays = found

    visits = visits_of(schedule)
    intervals = intervals_of(schedule) + delays[visits.later] - delays
    least_stands = intervals - (1 - possible) * site.gaps[visits.sensor]
    least_stands = np.maximum(least_stands, site.stays[visits.sensor])
    links = visits.link + delays[visits.next] - delays
    times = visits.time + delays
    return [Loop(visits.sensor[own], times[own], links[own], least_stands[own]) for own in loops_of(schedule)]

"""From a roster to loops that can be driven: keep the order of the visits, and find times with no fault."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats
from .loops import Loop
from .roster import Roster, faults_of, intervals_of, loops_of, visits_of
from .site import Site

_SETTLED = 1e-9
"""Seconds. A delay that moves by less has settled."""
_MOST_SWEEPS = 300
_MOST_SLACK = 0.2
"""The greatest share of the gaps that is sought as slack."""
_BISECTIONS = 7


def delays_for(site: Site, roster: Roster, slack: float = 0.0) -> Floats | None:
    """For each visit, the least delay that leaves no fault and this share of every gap; or None.

    Both a link and a gap tell how early a vehicle's next visit can be at most, so this is a longest path.
    """
    visits = visits_of(roster)
    made, haste, lateness = faults_of(roster)
    lateness = lateness + np.maximum(haste, 0.0) + slack * site.gaps[visits.sensor[made]]
    following = visits.next[made]
    later = visits.later[made]
    delays = np.zeros(len(visits))
    for _ in range(_MOST_SWEEPS):
        least = np.maximum(delays[made] + haste, delays[later] + lateness)
        if (least - delays[following]).max() <= _SETTLED:
            return delays
        delays[following] = np.maximum(delays[following], least)
    return None


def loops_for(site: Site, roster: Roster, delays: Floats) -> list[Loop]:
    """The loops of a roster that `delays` mend, timed for as much slack as its order allows."""
    possible = 0.0
    too_much = _MOST_SLACK
    for _ in range(_BISECTIONS):
        slack = (possible + too_much) / 2
        found = delays_for(site, roster, slack)
        if found is None:
            too_much = slack
        else:
            possible = slack
            delays = found

    visits = visits_of(roster)
    intervals = intervals_of(roster) + delays[visits.later] - delays
    least_stands = intervals - (1 - possible) * site.gaps[visits.sensor]
    least_stands = np.maximum(least_stands, site.stays[visits.sensor])
    links = visits.link + delays[visits.next] - delays
    times = visits.time + delays
    return [Loop(visits.sensor[own], times[own], links[own], least_stands[own]) for own in loops_of(roster)]

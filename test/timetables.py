"""Short ways to write routes and to read verdicts."""

import numpy as np

from mc_planner.model import Docking, Route, Routes
from mc_planner.verifier import verify_routes


def route(knots, phases=(0.0,), docked=()):
    stays = tuple(Docking(*stay) for stay in docked)
    return Route(np.array(knots, dtype=float), np.array(phases, dtype=float), stays)


def through(times, places, phases=(0.0,), docked=()):
    """Constant speed from each place to the next."""
    speeds = np.diff(places) / np.diff(times)
    return route(np.column_stack([times, places, [*speeds, speeds[0]]]), phases, docked)


def shuttle(low, high, phase=0.0, speed=1.0):
    half = (high - low) / speed
    return through([0, half, 2 * half], [low, high, low], [phase])


def judge(case, *routes, names=None, docks=()):
    return verify_routes(case, Routes.of(routes), names, docks)


def refused(verdict, words):
    said = any(words in problem for problem in verdict.problems)
    return said and not verdict.drivable and not verdict.valid

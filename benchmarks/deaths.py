"""Rings of kilometres with docks, each driven with three spares named and one death.

    python benchmarks/deaths.py [--seed 0] [--hours 3] [--jobs 2] [--show] [NAME ...]

Exits 1 if a vehicle falls below its reserve, deadlocks or breaches `clearance`, or if a sensor that the block
and the docks allow is late more than three least periods after the death, in the run or in the last plan.
"""

import argparse
import json
import random
import sys
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from mc_planner import Scenario, solve
from mc_planner.model import default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

SPARES = 3
RECOVERY = 3
"""Least periods."""
FIRST_WORK = 5000
REPLAN_WORK = 1000
"""About the default time limits of a first plan and of a replan."""
LATEST_DEATH = 3600.0
RATE = 5
BESIDE_THE_BLOCK = 2.0
"""Metres beyond `spacing` that a dead vehicle's reservation and the others' margins close."""
CASES = Path(__file__).parent / "cases" / "whole_sites.jsonl"


def forced_gaps(scenario, block):
    """For each sensor, the drive to the nearest dock that the position `block` leaves open, and back.

    It is infinite beside the block, and where no battery lasts for that drive.
    """
    track = scenario.track
    limits = scenario.vehicles
    battery = limits.battery
    closed = limits.spacing + BESIDE_THE_BLOCK
    places = track.ahead(block, scenario.sensors.positions)
    stops = scenario.charge_times * (battery.idle_power + battery.charge_power)
    gaps = np.full(len(places), np.inf)
    for dock in scenario.docks:
        metres = 2 * np.maximum(abs(places - track.ahead(block, dock.position)) - limits.charge_radius, 0.0)
        seconds = metres / limits.max_speed + 2 * dock.manoeuvre
        in_range = battery.drive_energy * metres + battery.idle_power * seconds + stops <= battery.usable
        if track.distance(block, dock.position) > closed:
            gaps = np.where(in_range, np.minimum(gaps, seconds), gaps)
    return np.where(track.distance(block, scenario.sensors.positions) > closed, gaps, np.inf)


def forced_shares(run, dead):
    """Each sensor's forced gap over its period. A vehicle that dies in a slot blocks nothing."""
    scenario = run.world.scenario
    if dead not in run.dispatcher.orders.blocks:
        return np.zeros(len(scenario.sensors))
    return forced_gaps(scenario, run.robots[dead].locator.position) / scenario.sensors.periods


def simulation(scenario, plan, seed):
    """The run, and its death."""
    rng = random.Random(seed)
    death = Fault("death", rng.choice(plan.names), rng.uniform(0, LATEST_DEATH))
    vehicles = replace(scenario.vehicles, names=default_names(plan.chargers + SPARES))
    options = {"tuning": Tuning(rate=RATE), "work": REPLAN_WORK, "stride": True}
    return Simulation(replace(scenario, vehicles=vehicles), plan, faults=[death], **options), death


def judge(run, death, hours):
    """Drive on for `hours` after the time to recover. Gives a line on the run, and whether it passed."""
    scenario = run.world.scenario
    limits = scenario.vehicles
    recovered_by = death.start + RECOVERY * scenario.sensors.periods.min()
    outcome = run.run(recovered_by + 3600 * hours)
    orders = run.dispatcher.orders
    forced = forced_shares(run, death.vehicle)
    allowed = forced <= 1
    late = allowed & (outcome.last_late > recovered_by)
    planned_late = allowed & (orders.plan.gaps > scenario.sensors.periods)
    lowest = min(share for name, share in outcome.lowest_charges.items() if name != death.vehicle)
    troubles = [*outcome.deadlocked, *outcome.overlaps]
    if outcome.least_distance < limits.ground_clearance:
        troubles.append("within clearance")
    line = (
        f"{outcome.plan.chargers:2} vehicles, {len(orders.joins) - len(orders.resting):2} at work after "
        f"{outcome.replans:2} replans; {allowed.sum():3} of {len(allowed):3} sensors allowed, "
        f"{late.sum():2} late, {planned_late.sum():2} planned late; "
        f"lowest charge {lowest:.1%} {troubles or ''}"
    )
    if missed := sorted(forced[late | planned_late].round(2).tolist()):
        line += f"\n{'':13} their forced gaps, in periods: {missed}"
    return line, not (missed or troubles or lowest < limits.battery.reserve)


def drive(case, seed, hours, show):
    scenario = Scenario.from_dict(case["scenario"])
    plan = solve(scenario, time_limit=None, work=FIRST_WORK)
    run, death = simulation(scenario, plan, f"{case['name']} {seed}")
    line, passed = judge(run, death, hours)
    for event in run.outcome().events if show else ():
        print(f"{event.time:8.0f} s  {event.kind} {event.subject}: {event.text}")
    return f"{case['name']:8} {'ok  ' if passed else 'FAIL'} {line}", passed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seed", type=int, default=0, help="draws who dies, and when")
    parser.add_argument("--hours", type=float, default=3, help="watched after the time to recover")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", action="store_true", help="print the events of each run")
    options = parser.parse_args()
    rings = [case for case in map(json.loads, CASES.read_text().splitlines()) if "ring-" in case["name"]]
    chosen = [case for case in rings if not options.names or case["name"] in options.names]
    trial = partial(drive, seed=options.seed, hours=options.hours, show=options.show)
    failures = 0
    with Pool(options.jobs) as pool:
        for line, passed in pool.imap(trial, chosen):
            failures += not passed
            print(line, flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

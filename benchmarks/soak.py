"""A long run on a track that crosses itself: no change of branch, no false visit, and flat memory.

    python benchmarks/soak.py TRACK.geojson [--hours 24]

Twenty sensors are spread along the ring, and one more sits on each branch of each crossing. The monitor,
which sees noisy poses, is held against a count of laps made from the distance that each vehicle has driven.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from shapely.geometry import LineString

from mc_planner import load_scenario, solve
from mc_planner.model import Scenario, Sensors, Track
from mc_planner.sim.loop import Simulation


def crossings(track: Track) -> list[float]:
    """The positions, on both branches, at which the track crosses itself."""
    segments = [LineString(pair) for pair in zip(track.points, track.points[1:], strict=False)]
    return [
        track.stations[index] + segment.project(segment.intersection(other))
        for index, segment in enumerate(segments)
        for other in segments
        if segment.crosses(other)
    ]


def site(path: Path) -> tuple[Scenario, int]:
    """The scenario, and how many of its last sensors lie on crossings."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "site.yaml")
        vehicles = {"max_speed": 2, "max_accel": 1, "max_turn_rate": 1, "spacing": 2}
        sensors = [{"id": "first", "position": 0, "period": 1}]
        file.write_text(json.dumps({"track": {"file": str(path)}, "sensors": sensors, "vehicles": vehicles}))
        scenario = load_scenario(file)
    track, crossed = scenario.track, crossings(scenario.track)
    positions = [*np.arange(0.5, 20) * track.length / 20, *crossed]
    sensors = Sensors(
        [f"s{i}" for i in range(len(positions))], positions, [track.length / 4.8] * len(positions)
    )
    return replace(scenario, sensors=sensors, margin=0.1), len(crossed)


def resident_pages() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("track", type=Path)
    parser.add_argument("--hours", type=int, default=24)
    options = parser.parse_args()
    scenario, crossed = site(options.track.resolve())
    plan = solve(scenario, time_limit=None, work=0)
    simulation, length = Simulation(scenario, plan), scenario.track.length
    simulation.run(10)
    trackers, vehicles = simulation.monitor.fleet.trackers, simulation.vehicles
    origins = {name: trackers[name].position - vehicles[name].distance for name in vehicles}
    starts = np.array([tracker.position for tracker in trackers.values()])
    visits_before, memory, drift = simulation.monitor.log.visits.copy(), [], 0.0
    for minute in range(1, 60 * options.hours + 1):
        outcome = simulation.run(60 * minute)
        for name, vehicle in vehicles.items():
            drift = max(drift, abs(trackers[name].position - vehicle.distance - origins[name]))
            origins[name] = trackers[name].position - vehicle.distance
        if not minute % 60:
            memory.append(resident_pages())

    ends = np.array([tracker.position for tracker in trackers.values()])
    places = scenario.sensors.positions[:, None] - scenario.vehicles.reach
    passes = ((ends - places) // length - (starts - places) // length).sum(axis=1)
    false = int(abs(simulation.monitor.log.visits - visits_before - passes).sum())
    missed = int(outcome.history.violations.sum())
    print(f"{options.hours} h on {length:.0f} m, {plan.chargers} vehicles, {crossed} sensors on crossings")
    print(f"position against distance driven: at most {drift:.2f} m apart in a minute")
    print(f"passes {passes.sum():.0f}, visits that differ from them {false}")
    print(f"missed deadlines {missed}, replans {outcome.replans}, furthest off {outcome.worst_offset:.2f} m")
    print(f"memory at the last hour over the first: {memory[-1] / memory[0]:.3f}")
    sys.exit(bool(false or missed or drift > 1 or memory[-1] > 1.05 * memory[0]))


if __name__ == "__main__":
    main()

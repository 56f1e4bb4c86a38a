"""How reading grows with a file's size: a workbook of sensors, and a network of pieces.

    python benchmarks/reading.py [--size 100000]

Each is read at that size and at a tenth of it. Time is CPU time, the least of a few readings; memory is the
peak that Python allocates in one more.
"""

from __future__ import annotations

import argparse
import json
import logging
import math
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from openpyxl import Workbook

from mc_planner import load_scenario

MOST_GROWTH = 12
READINGS = 3
BLOCK = 20.0
"""The side of one block of the network, in metres."""


def workbook(folder: Path, size: int) -> Path:
    book = Workbook(write_only=True)
    sheet = book.create_sheet("sensors")
    sheet.append(["Name", "Chainage (m)", "Period (min)", "Note"])
    for index in range(size):
        sheet.append([f"valve {index}", 7.5 * index, 30 + index % 90, "surveyed"])
    book.save(folder / "sensors.xlsx")
    return scenario(folder, f"{{shape: line, length: {7.5 * size}}}", "{file: sensors.xlsx}")


def network(folder: Path, size: int) -> Path:
    """A grid of streets with one piece for each side of a block, shuffled, from corner to corner."""
    random = np.random.default_rng(0)
    side = math.isqrt(size // 2) + 1
    corners = np.stack(np.meshgrid(np.arange(side + 1), np.arange(side + 1), indexing="ij"), axis=-1) * BLOCK
    corners += random.uniform(-BLOCK / 10, BLOCK / 10, corners.shape)
    eastwards = np.stack([corners[:-1], corners[1:]], axis=2).reshape(-1, 2, 2)
    northwards = np.stack([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 2, 2)
    pieces = random.permutation(np.concatenate([eastwards, northwards])[:size])
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": piece}}
        for piece in pieces.round(3).tolist()
    ]
    (folder / "network.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    far = (side - 1) * BLOCK
    track = f"{{file: network.geojson, crs: metres, from: [0, 0], to: [{far}, {far}]}}"
    return scenario(folder, track, "[{position: 0, period: 60}]")


def scenario(folder: Path, track: str, sensors: str) -> Path:
    path = folder / "site.yaml"
    path.write_text(f"track: {track}\nsensors: {sensors}\nvehicles: {{max_speed: 1}}\n")
    return path


def cost(path: Path) -> tuple[float, float]:
    """Seconds and megabytes."""
    seconds = math.inf
    for _ in range(READINGS):
        began = time.process_time()
        load_scenario(path)
        seconds = min(seconds, time.process_time() - began)
    tracemalloc.start()
    load_scenario(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=100_000)
    size = parser.parse_args().size
    logging.disable(logging.WARNING)
    worst = 0.0
    for make in (workbook, network):
        with tempfile.TemporaryDirectory() as folder:
            small_time, small_memory = cost(make(Path(folder), size // 10))
            large_time, large_memory = cost(make(Path(folder), size))
        time_growth = large_time / small_time
        memory_growth = large_memory / small_memory
        print(
            f"{make.__name__} of {size:,}: {large_time:.1f} s and {large_memory:.0f} MB, which is "
            f"{time_growth:.1f} times the time and {memory_growth:.1f} times the memory of a tenth"
        )
        worst = max(worst, time_growth, memory_growth)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    raise SystemExit(main())

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring

from mc_planner.io.stored.exports import geojson, timetable
from mc_planner.solver import solve
from mc_planner.verifier.visits import visits


def rows_of(scenario, plan):
    return list(csv.DictReader(io.StringIO("".join(timetable(scenario, plan, visits)).lstrip("\ufeff"))))


@pytest.mark.parametrize(
    "scenario",
    [
        line(100, [0, 3, 8, 50, 97, 100], 30, max_accel=1, charge_time=2),
        ring(100, [0, 2, 30, 33, 60, 97, 100], 12),
        ring(100, range(0, 100, 5), 40),
    ],
)
def test_the_timetable_has_every_visit_where_and_when_it_happens(scenario):
    plan = solve(scenario, time_limit=None, work=0)
    rows = rows_of(scenario, plan)
    assert {row["sensor"] for row in rows} == set(scenario.sensors.ids)
    for name, route, phase in plan.vehicles():
        own = [row for row in rows if row["vehicle"] == name]
        assert len(own) == len(visits(scenario, route)[0])
        assert (np.diff([float(row["arrive_s"]) for row in own]) >= 0).all()
        for row in own:
            for moment in ("arrive_s", "leave_s"):
                there = route.position(float(row[moment]) + phase)
                assert scenario.track.between(there, float(row["position_m"])) == pytest.approx(0, abs=1e-5)


def test_ids_stay_text_in_a_spreadsheet():
    scenario = line(10, [0, 5, 10], 30)
    scenario = replace(scenario, sensors=replace(scenario.sensors, ids=["=1+1", 'a,"b"\nc', "@ü"]))
    names = {row["sensor"] for row in rows_of(scenario, solve(scenario, method="paper"))}
    assert names == {"'=1+1", 'a,"b"\nc', "'@ü"}


@pytest.mark.parametrize("origin", ["", "origin: [8.5, 47.4]"])
def test_the_map_reads_back_as_the_scenario(folder, origin):
    scenario = folder.load(
        track=f"{{points: [[0, 0], [40, 0], [40, 30], [0, 0]], {origin}}}",
        sensors="{period: 20, list: [{position: 2}, {position: 60}, {position: 117}]}",
    )
    text = "".join(geojson(scenario, solve(scenario, method="paper")))
    kinds = [feature["properties"]["kind"] for feature in json.loads(text)["features"]]
    assert kinds == ["track", "route", "route", "sensor", "sensor", "sensor"]
    name = folder.file("plan.geojson", text)
    again = folder.rows(track=f"{{file: {name}, select: track}}", sensors=f"{{file: {name}}}")
    assert again == [("s0", 2, 20), ("s1", 60, 20), ("s2", 117, 20)]

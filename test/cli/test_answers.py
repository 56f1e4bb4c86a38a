"""The summary's use a day, what sets the fleet, why there is none, and the table of sizes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner import Scenario, solve
from mc_planner.cli import plan as plan_command
from mc_planner.cli.causes import Trials, what_sets_the_fleet, why_late
from mc_planner.cli.main import cli
from mc_planner.verifier.usage import TimeShares

ROOT = Path(__file__).resolve().parents[2]
FENCE = ROOT / "test/faults/docks/03-sizes-contradict-the-plan/scenario.yaml"
NO_TRIALS = Trials(None, 0)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def site(positions, period, dock=None, shape="ring", **vehicles):
    mapping = {
        "track": {"shape": shape, "length": 100},
        "sensors": [{"position": position, "period": period} for position in positions],
        "vehicles": {"max_speed": 1, **vehicles},
    }
    if dock:
        mapping["vehicles"]["battery"] = {"capacity": "100 Wh", "idle_power": 100}
        mapping["docks"] = [{"position": 0, **dock}]
    return mapping


def run(mapping, options="--work 200"):
    Path("s.yaml").write_text(json.dumps(mapping))
    return CliRunner().invoke(cli, ["plan", "s.yaml", *options.split()], catch_exceptions=False).output


def table(output):
    rows = re.findall(r"^ +(\d+) +([\d.]+) +\d+$", output.partition("Fleet sizes:")[2], re.M)
    return [(int(size), float(stretch)) for size, stretch in rows]


def test_plan_check_and_json_give_the_same_use_a_day():
    output = run(site([10, 60], 400, {"power": 500}), "--work 20 -o p.json --report p.html")
    day = json.loads(Path("p.json").read_text())["per_day"]
    assert day["battery_cycles"] == pytest.approx(day["kwh"] / 0.1)
    words = f"{day['km']:.3g} km, {day['kwh']:.3g} kWh, {day['battery_cycles']:.3g} battery cycles"
    assert words in output
    assert words in CliRunner().invoke(cli, ["check", "s.yaml", "p.json"]).output
    assert json.dumps(day) in Path("p.html").read_text()


@pytest.mark.parametrize(
    ("mapping", "limit"),
    [
        (site(range(0, 100, 10), 40), "driving"),
        (site(range(0, 100, 10), 300, charge_time=60), "stops"),
        (site([10, 60], 150, {"power": 40, "slots": 9}), "refilling"),
    ],
)
def test_the_largest_part_of_the_work_sets_the_fleet(mapping, limit):
    assert re.search(f"Fleet set by +{limit}: ", run(mapping))


def test_a_fleet_that_was_given_is_set_by_nothing():
    assert "Fleet set by" not in run(site(range(0, 100, 10), 40), "--work 20 --chargers 5")


def test_full_slots_set_the_fleet():
    scenario = Scenario.from_dict(site([10, 60], 100, {"power": 200}))
    plan = solve(scenario, work=0)
    answers = [
        what_sets_the_fleet(scenario, plan, TimeShares(0.6, 0.0, 0.3, 0.1, slots), NO_TRIALS)
        for slots in (0.95, 0.6)
    ]
    assert [answer.partition(":")[0] for answer in answers] == ["slots", "driving"]


def test_a_lane_that_costs_a_vehicle_sets_the_fleet():
    """A vehicle could circle past the one that must stay at the urgent sensor, if the lane let it."""
    mapping = site([10, 35, 60, 85], 102, spacing=1)
    mapping["sensors"].append({"position": 0, "period": 0.5})
    output = run(mapping, "--work 2000")
    assert output.startswith("3 vehicles")
    assert re.search("Fleet set by +a single lane: 2 vehicles would do if", output)


def test_a_poor_plan_is_not_blamed_on_the_lane():
    scenario = Scenario.from_dict(site(range(0, 100, 10), 60, spacing=1))
    lavish = solve(scenario, chargers=5, work=0)
    shares = TimeShares(1.0, 0.0, 0.0, 0.0, 0.0)
    assert what_sets_the_fleet(scenario, lavish, shares, Trials(None, 50)).startswith("driving")


def test_a_dead_end_that_no_fleet_can_serve_is_proven():
    output = run(site([100], 150, {"power": 500, "slots": 4}, "line", spacing=2))
    assert "No fleet of any size can serve this site" in output
    assert "no other can pass it" in output


def test_with_no_proof_nothing_is_blamed():
    scenario = Scenario.from_dict(site([50], 900, {"power": 500, "slots": 4}, "line", spacing=2))
    answer = why_late(scenario, NO_TRIALS)
    assert "the cause is not known" in answer
    assert not re.search("dock|slot|power", answer)
    assert "1 vehicle would do" in why_late(scenario, Trials(None, 20))


def test_the_sizes_of_the_fence_hold_its_plan_and_never_rise():
    output = CliRunner().invoke(cli, ["plan", str(FENCE), "--work", "1500", "--sizes"]).output
    fleet = int(re.search(r"^(\d+) vehicles for", output, re.M)[1])
    stretch = float(re.search(r"Stretch +([\d.]+)", output)[1])
    rows = table(output)
    assert [size for size, _ in rows] == list(range(fleet - 2, fleet + 3))
    assert rows[2] == (fleet, stretch)
    stretches = [each for _, each in rows]
    assert stretches == sorted(stretches, reverse=True)


def test_a_size_that_buys_nothing_has_the_stretch_of_the_one_before():
    output = run(site([0, 4], 10, shape="line"), "--work 50 --sizes")
    assert table(output) == [(1, 0.8), (2, 0.0), (3, 0.0)]
    assert "With 3 vehicles, no better plan was found" in output


def test_a_smaller_fleet_that_sizing_finds_becomes_the_plan(monkeypatch):
    monkeypatch.setattr(plan_command, "solve", lambda scenario, **_: solve(scenario, chargers=4, work=0))
    output = run(site(range(0, 100, 5), 40, names=list("abcde")), "--work 0 --sizes")
    assert output.startswith("3 vehicles")
    assert "a, b, c " in output
    assert (3, float(re.search(r"Stretch +([\d.]+)", output)[1])) in table(output)


def test_a_default_run_without_numba_does_not_warn():
    script = "import sys; sys.modules['numba'] = None; from mc_planner.__main__ import main; main()"
    command = [sys.executable, "-c", script, "plan", "config/docks.yaml"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert (result.returncode, result.stderr) == (0, "")

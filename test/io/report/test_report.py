"""The report in a real browser. A second page frames it, works its controls, and prints a result."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring

from mc_planner.cli.summary import charge_shares
from mc_planner.io.report import write_report
from mc_planner.io.scenario.scenario_file import load_with_account
from mc_planner.model import Event, History, Outcome
from mc_planner.model.energy import DailyUse
from mc_planner.solver import solve, verify

BROWSER = next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None)
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --disable-dev-shm-usage --allow-file-access-from-files
--enable-logging=stderr --dump-dom""".split()  # noqa: SIM905
HARNESS = """<!DOCTYPE html><meta charset="utf-8"><pre id="result"></pre>
<iframe src="report.html#t=0" width="1200" height="800"></iframe>
<script>onload = () => {
  const page = frames[0].document, $ = (query) => page.querySelector(query);
  const texts = (query) => [...page.querySelectorAll(query)].map((node) => node.textContent);
  const set = (query, value) => Object.assign($(query), { value }).dispatchEvent(new Event("input"));
  // The middle of the pixels that have the first vehicle's colour, as shares of the site's width and height.
  const firstVehicle = () => {
    const { width, height } = $("#site");
    const { data } = $("#site").getContext("2d").getImageData(0, 0, width, height);
    const hits = [];
    for (let i = 0; i < data.length; i += 4) if (data[i] == 0x25 && data[i + 1] == 0x63) hits.push(i / 4);
    const mean = (share) => hits.reduce((sum, i) => sum + share(i), 0) / hits.length;
    return [mean((i) => (i % width) / width), mean((i) => i / width / height)];
  };
  result.textContent = JSON.stringify((() => { STEPS })());
};</script>"""


@pytest.fixture
def browse(tmp_path):
    if BROWSER is None:
        pytest.skip("no Chromium or Chrome on the PATH")

    def run(steps, scenario, plan, **more):
        write_report(tmp_path / "report.html", scenario, plan, **more)
        (tmp_path / "harness.html").write_text(HARNESS.replace("STEPS", steps))
        flags = [*FLAGS, f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
        done = subprocess.run(
            [BROWSER, *flags, (tmp_path / "harness.html").as_uri()],
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert not re.findall(".*(?:Uncaught|Content Security Policy).*", done.stderr)
        return json.loads(html.unescape(re.search('id="result">(.*?)</pre>', done.stdout, re.S)[1]))

    return run


def test_a_plan_moves_under_the_slider_and_text_stays_text(browse):
    ids = ['</script><img src=x onerror="document.title=1">', "<!--<script>", "$data &amp; ü", "d"]
    scenario = ring(100, [0, 25, 50, 75], 110)
    scenario = replace(scenario, sensors=replace(scenario.sensors, ids=ids))
    plan = replace(solve(scenario, method="paper"), bound_reason=ids[0])
    steps = """
      const places = [0, 25, 50].map((time) => (set("#time", time), firstVehicle()));
      return { places, title: page.title, tiles: texts("#tiles dd"), ids: texts("#sensors td:first-child"),
               images: page.images.length,
               loads: frames[0].performance.getEntriesByType("resource").length };"""
    seen = browse(steps, scenario, plan, paper_count=7)
    assert seen["title"].startswith("1 vehicle keeps 4 sensors charged")
    assert seen["tiles"] == ["1", "1", "7", "91%"]
    assert (sorted(seen["ids"]), seen["images"], seen["loads"]) == (sorted(ids), 0, 0)
    ((_, route, phase),) = plan.vehicles()
    truth = scenario.track.xy(route.position(np.add([0, 25, 50], phase))) / (100 / np.pi)
    assert (np.array(seen["places"]) - 0.5) * [1, -1] == pytest.approx(0.8 * truth, abs=0.09)


def test_a_simulation_shows_its_faults_and_replans(browse):
    scenario = line(40, [0, 40], 100)
    plan = solve(scenario, method="paper")
    history = History(
        time=200,
        ids=["s0", "s1"],
        last_visits=np.zeros(2),
        worst_gaps=np.array([80.0, 150.0]),
        visits=np.array([2, 1]),
        violations=np.array([0, 1]),
        overdue=[False, True],
    )
    outcome = Outcome(
        duration=200,
        plan=plan,
        history=history,
        events=[Event(50, "fault", "mc0", "mc0 <b>dies</b>"), Event(52, "replan", "2", "a spare is called")],
        replans=1,
        joined=None,
        last_late=np.array([-np.inf, 200]),
        unreachable=("s1",),
        missing=1,
        least_spacing=np.inf,
        worst_offset=0.0,
        distances={"mc0": 40.0, "spare": 0.0},
        times=np.array([0.0, 50.0, 200.0]),
        positions=np.array([[0, np.nan], [40, np.nan], [40, 3]]),
    )
    steps = """
      $("#events tbody tr").click();
      return { title: page.title, events: texts("#events td:last-child"),
               worst: texts("#sensors td").slice(0, 5), clock: $("#clock").value,
               x: firstVehicle()[0], notes: $("#notes").textContent };"""
    seen = browse(steps, scenario, plan, paper_count=None, outcome=outcome)
    assert seen["title"].startswith("1 of 2 sensors ran late")
    assert seen["events"] == ["mc0 <b>dies</b>", "a spare is called"]
    assert seen["worst"] == ["s1", "40 m", "100 s", "150 s", "150%"]
    assert seen["clock"] == "50.0 s"
    assert seen["x"] > 0.8
    assert "no vehicle could reach s1" in seen["notes"]


def test_ten_thousand_sensors_make_a_small_page_that_can_be_searched(browse):
    random = np.random.default_rng(0)
    scenario = line(20_000, np.sort(random.uniform(0, 20_000, 10_000)), random.uniform(5, 40, 10_000))
    steps = """
      const nodes = page.querySelectorAll("*").length, before = $("#diagram").toDataURL();
      set("input[type=search]", "S9876");
      $("#sensors tbody tr").click();
      set("#time", 0);
      return { nodes, found: texts("#sensors td:first-child"),
               moved: before != $("#diagram").toDataURL() };"""
    seen = browse(steps, scenario, solve(scenario, method="paper"), paper_count=1)
    assert seen["nodes"] < 1000
    assert (seen["found"], seen["moved"]) == (["s9876"], True)


def test_the_use_a_day_is_shown(browse):
    scenario = line(4, [0, 4], 10)
    use = DailyUse(distance=86_400, energy=7.2e6, battery_cycles=4.25)
    seen = browse('return texts("#tiles div");', scenario, solve(scenario, work=0), paper_count=1, use=use)
    assert seen[-3:] == ["km a day86.4", "kWh a day2", "battery cycles a day4.25"]


def test_the_account_and_each_vehicles_charge_are_shown(browse):
    scenario, account = load_with_account(Path(__file__).parents[3] / "config/docks.yaml")
    plan = solve(scenario, work=0)
    verdict = verify(scenario, plan)
    steps = """
      return { account: texts("#account li"), tiles: texts("#tiles dd"), notes: $("#notes").textContent,
               hidden: $("#charge").parentNode.hidden };"""
    curves = charge_shares(scenario, verdict)
    seen = browse(steps, scenario, plan, paper_count=None, account=account, charges=curves)
    assert seen["account"] == account.lines
    assert (seen["hidden"], seen["tiles"][-1]) == (False, f"{verdict.lowest_charge:.0%}")
    assert "home at 0 m" in seen["notes"]

"""Each case of test/faults/files is read right, or is named as unclear where its expect.json allows that."""

import json
from pathlib import Path

import pytest

from mc_planner.io.scenario.scenario_file import load_with_account

CASES = sorted((Path(__file__).parents[1] / "faults/files").iterdir())
WARNED_OF = {"04-sensor-without-geometry", "18-gps-jitter"}
"""No reading of these is right without the author's word."""


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case):
    expected = json.loads((case / "expect.json").read_text())
    if case.name == "09-csv-of-several-lines":
        with pytest.raises(ValueError, match="1: 'main_east', 1,293 m"):
            load_with_account(case / "scenario.yaml")
        return
    scenario, account = load_with_account(case / "scenario.yaml")
    if case.name in WARNED_OF:
        said = " ".join(account.warnings).replace(str(case), "")
        assert any(word in said for word in expected["or_refused_naming"])
        return
    sensors = scenario.sensors
    assert scenario.track.length == pytest.approx(expected["length"], abs=0.2)
    assert list(sensors.ids) == list(expected["sensors"])
    positions, periods = zip(*expected["sensors"].values(), strict=True)
    assert sensors.positions == pytest.approx(positions, abs=0.3)
    assert sensors.periods == pytest.approx(periods)

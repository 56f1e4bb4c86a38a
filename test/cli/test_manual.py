"""The manual's examples work as they are shown, and its links lead somewhere. test/ros runs the tutorial."""

import inspect
import json
import re
import shutil
from operator import attrgetter
from pathlib import Path

import pytest
from click.testing import CliRunner
from manual import PAGES, ROOT, TUTORIAL, assert_shown, blocks, commands

import mc_planner
from mc_planner import load_scenario, simulate, solve, verify
from mc_planner.cli.main import cli
from mc_planner.cli.operate import COMMANDS as OPERATOR_COMMANDS
from mc_planner.io.stored import state
from mc_planner.io.stored.plan_json import plan_from_dict, plan_to_dict
from mc_planner.solver import methods

REFERENCE = [page for page in PAGES if page != TUTORIAL]
SECTIONS = {
    "track": "{shape: line, length: 500}",
    "sensors": "[{position: 0, period: 60}]",
    "vehicles": "{max_speed: 1}",
}
HASTE = {
    "plan": {"--work": "20"},
    "simulate": {"--work": "20", "--duration": "20"},
    "world": {"--time-limit": "0"},
}
"""Options added to a command that lacks them."""
NEED_A_FLEET = {"run", "status", "report", *(command.name for command in OPERATOR_COMMANDS)}
API = (ROOT / "docs/api.md").read_text(encoding="utf-8")


def pages_with(pattern):
    pages = [page for page in REFERENCE if any(re.search(pattern, each.text, re.M) for each in blocks(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _with_the_manuals_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config", "config")
    for block in (block for page in REFERENCE for block in blocks(page) if block.file):
        Path(block.file).write_text(block.text, encoding="utf-8")


@pages_with("^(track|sensors|vehicles):")
def test_scenarios_load(page):
    for block in blocks(page, "yaml"):
        absent = [key for key in SECTIONS if not re.search(f"^{key}:", block.text, re.M)]
        if len(absent) < len(SECTIONS):
            Path("shown.yaml").write_text(block.text + "".join(f"{key}: {SECTIONS[key]}\n" for key in absent))
            assert len(load_scenario("shown.yaml").sensors)


def test_the_stored_formats_are_shown_as_they_are_written():
    plan, _, docked, history = (json.loads(block.text) for block in blocks(ROOT / "docs/formats.md", "json"))
    assert plan == plan_to_dict(plan_from_dict(plan)) == plan_to_dict(solve(load_scenario("two.yaml")))
    rewritten = plan_to_dict(plan_from_dict(docked, load_scenario("two.yaml")))
    assert {key: rewritten[key] for key in docked} == docked
    Path("history.json").write_text(json.dumps(history))
    state.save_history("history.json", state.load_history("history.json"))
    assert json.loads(Path("history.json").read_text()) == history


@pytest.mark.slow
@pages_with(r"^\W*(\S*/)?mc-planner ")
def test_commands_run(page):
    """Those that need a running fleet, or a robot of the reader's own, are only parsed."""
    for line, (name, *words), shown in (each for block in blocks(page) for each in commands(block)):
        options = {option for param in cli.commands[name].params for option in param.opts}
        assert {word.partition("=")[0] for word in words if re.match("--?[a-z]", word)} <= options, line
        if name in NEED_A_FLEET or any(word.endswith(".sdf") for word in words):
            continue
        if name != "init" and not Path("site.yaml").exists():
            shutil.copy("config/ring.yaml", "site.yaml")
        for option, value in ({} if shown else HASTE.get(name, {})).items():
            words += [] if option in words else [option, value]
        result = CliRunner().invoke(cli, [name, *words], catch_exceptions=False)
        statuses = (0, 1) if re.search("--fail|-fault", line) else (int("exits 1" in line),)
        assert result.exit_code in statuses, f"{line}\n{result.output}"
        assert_shown(shown, result.output)


@pytest.mark.slow
@pages_with("^from mc_planner import ")
def test_python_runs(page):
    shutil.copy("config/ring.yaml", "site.yaml")
    names = {}
    for block in blocks(page, "python"):
        exec(block.text, names)
    assert any(isinstance(value, mc_planner.Plan) for value in names.values())


def test_the_method_in_contributing_makes_a_valid_plan(monkeypatch):
    (block,) = blocks(ROOT / "CONTRIBUTING.md", "python")
    names = {}
    exec(block.text, names)
    monkeypatch.setattr(methods, "METHODS", (names["OneEach"],))
    scenario = load_scenario("two.yaml")
    plan = solve(scenario, work=0)
    assert (plan.method, plan.chargers) == ("one-each", 2)
    assert verify(scenario, plan).valid


def test_every_option_is_documented():
    manual = (ROOT / "docs/cli.md").read_text(encoding="utf-8")
    for name, command in cli.commands.items():
        assert re.search(rf"`{name}\b", manual), name
        for option in (option for param in command.params for option in param.opts if option[0] == "-"):
            assert re.search(rf"{option}\b", manual), f"{name} {option}"


def test_the_api_page_gives_every_export_and_its_arguments():
    for name in mc_planner.__all__:
        assert f"`{name}" in API
    for name, listed in re.findall(r"^\| `([\w.]+)\((.*?)\)` \|", API.partition("## What they")[0], re.M):
        parameters = inspect.signature(attrgetter(name)(mc_planner)).parameters
        assert re.findall(r"\w+", listed) == list(parameters), name


def test_every_attribute_on_the_api_page_exists():
    scenario = load_scenario("config/docks.yaml")
    plan = solve(scenario, work=0)
    verdict = verify(scenario, plan)
    _, route, _ = next(plan.vehicles())
    values = scenario, plan, route, verdict, verdict.charges[0], simulate(scenario, plan, 5)
    for value in (*values, mc_planner.daily_use(scenario, plan)):
        table = re.search(rf"^\| `{type(value).__name__}` \| \|\n.*\n((?:\|.*\n)+)", API, re.M)[1]
        for row in table.splitlines():
            for attribute in re.findall(r"`([\w.]+)", row.split("|")[1]):
                owner, _, last = attribute.rpartition(".")
                assert hasattr(getattr(value, owner) if owner else value, last), attribute


def anchors(page):
    prose = re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []

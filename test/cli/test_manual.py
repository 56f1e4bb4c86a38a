"""The examples and commands in README.md and docs/ work as they are shown."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli
from mc_planner.io import load_scenario
from mc_planner.io.stored import state
from mc_planner.io.stored.plan_json import plan_from_dict, plan_to_dict
from mc_planner.solver import solve

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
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
COMMAND = re.compile(r"^ *(\$ )?(?:\S*/)?mc-planner (.*)\n((?:(?!\$|.*mc-planner ).*\n)*)", re.M)
"""A prompt, the arguments, and the lines that follow, which after a prompt are its output."""


def blocks(page, *languages):
    """Each fenced block, and the file's name if the sentence before it ends in one."""
    found = re.findall(r"(?ms)(?:`([\w.]+)`:\n\n)?^ *```(\w*)\n(.*?)^ *```", page.read_text(encoding="utf-8"))
    return [(name, text) for name, language, text in found if not languages or language in languages]


def pages_with(pattern):
    pages = [page for page in PAGES if any(re.search(pattern, text, re.M) for _, text in blocks(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _with_the_manuals_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config", "config")
    for name, text in (block for page in PAGES for block in blocks(page)):
        if Path(name).suffix:
            Path(name).write_text(text, encoding="utf-8")


@pages_with("^(track|sensors):")
def test_scenarios_load(page):
    for _, text in blocks(page, "yaml"):
        absent = [key for key in SECTIONS if not re.search(f"^{key}:", text, re.M)]
        if len(absent) < len(SECTIONS):
            Path("shown.yaml").write_text(text + "".join(f"{key}: {SECTIONS[key]}\n" for key in absent))
            assert len(load_scenario("shown.yaml").sensors)


def test_the_stored_formats_are_shown_as_they_are_written():
    plan, _, history = (json.loads(text) for _, text in blocks(ROOT / "docs/plan.md", "json"))
    assert plan == plan_to_dict(plan_from_dict(plan)) == plan_to_dict(solve(load_scenario("two.yaml")))
    Path("history.json").write_text(json.dumps(history))
    state.save_history("history.json", state.load_history("history.json"))
    assert json.loads(Path("history.json").read_text()) == history


@pages_with(r"^\W*(\S*/)?mc-planner ")
def test_commands_run(page):
    """Those that need ROS, or a file of the reader's own, are only parsed."""
    for _, text in blocks(page):
        for prompt, line, shown in COMMAND.findall(text.replace("\\\n", "")):
            name, *words = shlex.split(line, comments=True)
            options = {option for param in cli.commands[name].params for option in param.opts}
            assert {word.partition("=")[0] for word in words if re.match("--?[a-z]", word)} <= options, line
            if name in ("run", "status") or any(word.endswith(".sdf") for word in words):
                continue
            if name != "init" and not Path("site.yaml").exists():
                shutil.copy("config/ring.yaml", "site.yaml")
            exact = bool(prompt and shown.strip())
            for option, value in ({} if exact else HASTE.get(name, {})).items():
                words += [] if option in words else [option, value]
            result = CliRunner().invoke(cli, [name, *words], catch_exceptions=False)
            statuses = (0, 1) if re.search("--fail|-fault", line) else (int("exits 1" in line),)
            assert result.exit_code in statuses, f"{line}\n{result.output}"
            for expected in shown.splitlines() if exact else ():
                assert expected.strip(" .") in result.output, line


def test_every_option_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name, command in cli.commands.items():
        assert f"[`{name}`]" in manual
        for option in (option for param in command.params for option in param.opts if option[0] == "-"):
            assert re.search(rf"{option}\b", manual), f"{name} {option}"

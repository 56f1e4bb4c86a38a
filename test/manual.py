"""Reading the manual's fenced blocks, for the tests that run them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]
_BLOCK = re.compile(r"(?:`([\w.]+\.\w+)`:\n\n)?^ *```(\w*)\n(.*?)^ *```", re.M | re.S)
_COMMAND = re.compile(r"^ *(\$ )?(?:\S*/)?mc-planner (.*)\n((?:(?!\$|.*mc-planner ).*\n)*)", re.M)


class Block(NamedTuple):
    file: str
    """The name that ends the sentence before it, if one does."""
    language: str
    text: str


class Command(NamedTuple):
    line: str
    words: list
    shown: str
    """The lines that follow a command with a prompt."""


def blocks(page, *languages):
    found = [Block(*parts) for parts in _BLOCK.findall(page.read_text(encoding="utf-8"))]
    return [block for block in found if not languages or block.language in languages]


def commands(block):
    return [
        Command(line, shlex.split(line, comments=True), following.strip() if prompt else "")
        for prompt, line, following in _COMMAND.findall(block.text.replace("\\\n", ""))
    ]


def assert_shown(shown, output):
    """Each line shown is in the output. Three dots stand for any text, and columns may be wider."""
    for line in shown.splitlines():
        pieces = (" ".join(piece.split()) for piece in line.split("..."))
        pattern = ".*".join(map(re.escape, pieces))
        assert re.search(pattern, re.sub(" +", " ", output)), f"{line}\nis not in\n{output}"

"""docs/troubleshooting.md quotes the very words that the product says."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VALUE = "{}"
PLACEHOLDER = re.compile(r"\b(NAME|N|TOPIC|FRAME|DOCK|SENSOR)\b")


def texts_in(node):
    """Each text in the code, with VALUE where one is filled in. Docstrings say nothing to a user."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else VALUE for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def test_every_quoted_message_is_in_the_source():
    files = [*ROOT.glob("mc_planner/**/*.py"), *ROOT.glob("launch/*.py")]
    said = "\n".join(text for file in files for text in texts_in(ast.parse(file.read_bytes())))
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    first_cells = re.findall(r"^\| (`.*?) \|", page, re.M)
    quotes = [quote for cell in first_cells for quote in re.findall(r"`(.*?)`", cell)]

    assert len(quotes) > 50
    assert [quote for quote in quotes if PLACEHOLDER.sub(VALUE, quote) not in said] == []

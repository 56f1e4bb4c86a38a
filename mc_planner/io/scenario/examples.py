"""The example scenarios that come with the package."""

from __future__ import annotations

import re
from pathlib import Path


def examples() -> dict[str, Path]:
    """Each example's name and file: from `config/` in a checkout, or from the installation's `share/`."""
    package = Path(__file__).resolve().parents[2]
    folders = [package.parent / "config", *(prefix / "share/mc_planner/config" for prefix in package.parents)]
    for folder in folders:
        files = sorted(folder.glob("*.yaml"))
        if found := {file.stem: file for file in files if re.search(rb"(?m)^track:", file.read_bytes())}:
            return found
    return {}

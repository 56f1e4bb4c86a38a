"""Arguments and options that several commands take."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import click

from ..io.parsing import quantities
from ..model import InputError


class Duration(click.ParamType):
    """Seconds, or a time with a unit such as `90min`; not negative."""

    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            seconds = quantities.parse(str(value), quantities.TIME)
        except InputError as error:
            self.fail(str(error), param, ctx)
        if seconds < 0:
            self.fail("a time cannot be negative", param, ctx)
        return seconds


class Output(click.ParamType):
    """A file to write, checked before the work is done. With `suffixes`, any other suffix is refused."""

    name = "file"

    def __init__(self, *suffixes: str) -> None:
        self._suffixes = suffixes

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(value)
        if self._suffixes and path.suffix.lower() not in ("", *self._suffixes):
            self.fail(f"{str(path)!r} must end in {' or '.join(self._suffixes)}", param, ctx)
        if os.path.isdir(path):
            self.fail(f"{str(path)!r} is a folder", param, ctx)
        if not os.path.isdir(path.parent):
            self.fail(f"there is no folder {str(path.parent)!r}", param, ctx)
        return path


scenario_argument = click.argument("scenario_path", metavar="SCENARIO", type=click.Path(path_type=Path))
report_option = click.option(
    "--report", type=Output(".html", ".htm"), metavar="FILE.html", help="Write a page that works offline."
)

"""The `mc-planner` command."""

from __future__ import annotations

import io
import logging
import sys
from typing import Any

import click

from .. import __version__
from ..model import InputError
from .check import check
from .init import init
from .interrupts import INTERRUPTED
from .operate import COMMANDS as OPERATOR_COMMANDS
from .plan import plan
from .printing import say
from .report import report
from .run import run
from .simulate import simulate
from .status import status
from .world import world


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}", err=True)


class _Commands(click.Group):
    """Gives every command the same treatment of warnings, bad input and Ctrl-C."""

    def invoke(self, ctx: click.Context) -> Any:
        log, handler = logging.getLogger("mc_planner"), _Warnings(logging.WARNING)
        log.addHandler(handler)
        try:
            return super().invoke(ctx)
        except InputError as error:
            say(*f"error: {error}".split("\n"), err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)
        finally:
            log.removeHandler(handler)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "--version", message="%(prog)s %(version)s")
def cli() -> None:
    """Plan, check and drive mobile chargers on a line or a ring.

    Exit status: 0 done; 1 a deadline is or would be missed; 2 bad input.
    """


cli.add_command(init)
cli.add_command(plan)
cli.add_command(simulate)
cli.add_command(check)
cli.add_command(run)
cli.add_command(status)
cli.add_command(report)
cli.add_command(world)
for command in OPERATOR_COMMANDS:
    cli.add_command(command)


def main() -> None:
    """Run the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    cli(prog_name="mc-planner")

"""Ctrl-C before a command has anything to finish. This module loads at once."""

import os
import signal

INTERRUPTED = 128 + signal.SIGINT
"""The exit status after Ctrl-C."""


def exit_on_interrupt() -> None:
    """Call it before slow imports, which may print a KeyboardInterrupt, ignore it, or raise another error."""
    signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))

"""Child processes that cannot outlive their parent."""

from __future__ import annotations

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

_PR_SET_PDEATHSIG = 1


def start_child(module: str, args: Sequence[str], **options: Any) -> subprocess.Popen[Any]:
    """Run `python -m module`, as by `start_process`. It gets SIGTERM when this process dies."""
    return start_process([sys.executable, "-m", module, *args], signal.SIGTERM, **options)


def start_process(command: Sequence[str], last_signal: int, **options: Any) -> subprocess.Popen[Any]:
    """Run a command, out of reach of the terminal's Ctrl-C. Call it from the main thread.

    On Linux the kernel sends it `last_signal` when this process dies, even by `kill -9`.
    """
    if sys.platform == "linux":
        options["preexec_fn"] = partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, int(last_signal))
    return subprocess.Popen(command, start_new_session=True, **options)

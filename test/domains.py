"""ROS domains for tests that run side by side."""

import contextlib
import fcntl
import os
import tempfile
from itertools import count
from pathlib import Path

DOMAINS = range(20, 100)
_turns = count(os.getpid() * 17)


@contextlib.contextmanager
def own_domain():
    """A domain id that no other test, in this run or another, uses meanwhile."""
    for turn in _turns:
        domain = DOMAINS[turn % len(DOMAINS)]
        with Path(tempfile.gettempdir(), f"mc_planner-{os.getuid()}-domain-{domain}.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return

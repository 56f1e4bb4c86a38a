"""Starts the nodes as processes, where there is no `ros2 launch`."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence

from .children import start_child

_GRACE = 10.0
"""Seconds that a node gets to end before it is killed."""
_OUTPUT_TIMEOUT = 2.0
"""Seconds to wait for what the nodes said last."""


class Processes:
    """The named executables, each given the same arguments. Leaving the `with` block ends them in order."""

    def __init__(self, executables: Sequence[str], args: Sequence[str]) -> None:
        self._executables = executables
        self._args = args
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def __enter__(self) -> Processes:
        source, sink = os.pipe()
        environment = os.environ | {
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{severity} {message}",
            "RCUTILS_COLORIZED_OUTPUT": "0",
        }
        for name in self._executables:
            self._children[name] = start_child(
                f"mc_planner.ros.nodes.{name}",
                self._args,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
            )
        os.close(sink)
        # Read on a thread: a terminal that stops taking output must not block a node on its log.
        self._reader = threading.Thread(target=self._read, args=[source], daemon=True)
        self._reader.start()
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children.values():
            child.send_signal(signal.SIGTERM)
            try:
                child.wait(_GRACE)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        self._reader.join(_OUTPUT_TIMEOUT)

    def lines(self) -> Iterator[str]:
        """What the nodes have logged since the last call. A line of a ROS log begins with its severity."""
        while not self._lines.empty():
            yield self._lines.get()

    def ended(self) -> tuple[str, int] | None:
        """The name and exit status of a node that is no longer running."""
        statuses = ((name, child.poll()) for name, child in self._children.items())
        return next(((name, status) for name, status in statuses if status is not None), None)

    def _read(self, source: int) -> None:
        with open(source, errors="replace") as stream:
            for line in stream:
                self._lines.put(line.rstrip())

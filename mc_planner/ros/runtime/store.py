"""Where a node keeps its state between runs."""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...io.stored.visit_log import append_visits, set_aside
from ...model import InputError, Track
from ...model.records import Visit
from ...model.settings import check_settings, setting
from .loop import LoopNode

T = TypeVar("T")
Write = Callable[[Path], None]

RETRY_PERIOD = 1.0
"""Steady seconds between tries of a write that has failed."""
_LONGEST_STEM = 64
"""Characters of the scenario's name that go into a state file's, which must fit any file system."""
_KEY_DIGITS = 12


@dataclass(frozen=True)
class SiteSettings:
    scenario: str = setting("", "The scenario file.")
    state_dir: str = setting(
        "auto",
        "The folder for state that outlives a restart; or none; or auto, which is $ROS_HOME/mc_planner on "
        "real time and none on simulated time.",
    )

    def __post_init__(self) -> None:
        if not self.scenario:
            raise InputError("the parameter scenario must name a scenario file")
        check_settings(self)


class Store:
    """A node's state files. A thread writes them, so that a slow disk holds up nothing.

    A write that fails stays pending. `retry` and `close` try it again, until a newer one takes its place.
    Where no state is kept, each path is None, and nothing is read or written.
    """

    def __init__(self, node: LoopNode, settings: SiteSettings) -> None:
        self.log = node.get_logger()
        self._scenario = Path(settings.scenario)
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        self._fleet = domain, node.get_namespace(), node.simulated
        self._site = repr((str(self._scenario.resolve()), *self._fleet))
        self._folder = _folder(settings.state_dir, node.simulated)
        self._writer = ThreadPoolExecutor(1)
        self._pending: dict[Path, Write] = {}
        self._unlogged: list[Visit] = []
        self._failures: dict[Path, str] = {}
        self._retrying: Future[None] | None = None
        self._retry_at = 0.0

    @property
    def problem(self) -> str:
        """Why the last write to a file failed; empty if none did."""
        return "; ".join(list(self._failures.values()))

    def fleet_path(self, ending: str) -> Path | None:
        """A file that is tied to the domain, the namespace and the kind of clock, as one planner is."""
        return self._path("fleet", repr(self._fleet).encode(), ending)

    def site_path(self, track: Track, ending: str, also: str = "") -> Path | None:
        """A file that is tied to the scenario's path, its track and the text `also` as well."""
        identity = (self._site + also).encode() + track.points.round(3).tobytes()
        return self._path(self._scenario.stem[:_LONGEST_STEM], identity, ending)

    def load(self, path: Path | None, what: str, read: Callable[[Path], T | None]) -> T | None:
        """What was last saved, if anything readable."""
        if path is None:
            return None
        try:
            state = read(path)
        except InputError as error:
            self.log.error(f"starting without the saved {what}: {error}")
            return None
        self.log.info(f"{'keeping' if state is None else 'resuming from'} the {what} in {path}")
        return state

    def save(self, path: Path | None, write: Write) -> Future[str]:
        """Call `write(path)` soon. Of those that wait for a slow disk, only the last is called.

        The result comes after the first try. It says why that failed, and is otherwise empty.
        """
        if path is None:
            return self._writer.submit(str)
        self._pending[path] = write
        return self._writer.submit(self._write_pending, path)

    def begin_visits(self, track: Track, *, afresh: bool) -> None:
        """Say where visits are logged. With `afresh`, an earlier log is first set aside."""
        if (path := self.site_path(track, "visits.jsonl")) is not None:
            self.log.info(f"logging visits in {path}")
            if afresh:
                self._writer.submit(self._attempt, set_aside, path)

    def log_visit(self, track: Track, visit: Visit) -> None:
        if (path := self.site_path(track, "visits.jsonl")) is not None:
            self._unlogged.append(visit)
            self.save(path, self._write_visits)

    def retry(self) -> None:
        """Call it often, whatever the fleet's clock does."""
        is_under_way = self._retrying is not None and not self._retrying.done()
        if self._pending and not is_under_way and time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + RETRY_PERIOD
            self._retrying = self._writer.submit(self._write_all)

    def close(self) -> None:
        self._writer.submit(self._write_all)
        self._writer.shutdown()
        for path in self._pending:
            self.log.error(f"ending without having saved it: {self._failures[path]}")

    def _path(self, stem: str, identity: bytes, ending: str) -> Path | None:
        if self._folder is None:
            return None
        key = hashlib.sha256(identity).hexdigest()
        return self._folder / f"{stem}-{key[:_KEY_DIGITS]}.{ending}"

    # On the writer's thread.

    def _write_all(self) -> None:
        for path in list(self._pending):
            self._write_pending(path)

    def _write_pending(self, path: Path) -> str:
        write = self._pending.pop(path, None)
        if write is not None and not self._attempt(write, path):
            self._pending.setdefault(path, write)
        return self._failures.get(path, "")

    def _write_visits(self, path: Path) -> None:
        if visits := self._unlogged.copy():
            append_visits(path, visits)
            del self._unlogged[: len(visits)]

    def _attempt(self, write: Write, path: Path) -> bool:
        try:
            write(path)
        except InputError as error:
            if path not in self._failures:
                self.log.error(str(error))
            self._failures[path] = str(error)
            return False
        self._failures.pop(path, None)
        return True


def _folder(state_dir: str, simulated: bool) -> Path | None:
    if state_dir in ("none", "") or (state_dir == "auto" and simulated):
        return None
    if state_dir == "auto":
        return Path(os.environ.get("ROS_HOME") or "~/.ros", "mc_planner").expanduser()
    return Path(state_dir).expanduser()

"""Where a node keeps its state between runs."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ...io.stored.visit_log import append_visits, set_aside
from ...model import InputError, Track
from ...model.records import Visit
from ...model.settings import check_settings, setting
from .loop import LoopNode

T = TypeVar("T")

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


class Store(Generic[T]):
    """A state file, and a log of visits. A thread writes them, so that a slow disk holds up nothing.

    The files' names are tied to the scenario's path and track, the domain, the namespace and the kind of
    clock, so that one fleet never takes up another's state.
    """

    def __init__(
        self,
        node: LoopNode,
        settings: SiteSettings,
        kind: str,
        load: Callable[[Path], T | None],
        save: Callable[[Path, T], None],
        also: str = "",
    ) -> None:
        """`also` names another file that the state depends on; a new version of it starts afresh."""
        self._log = node.get_logger()
        self._kind = kind
        self._load = load
        self._save = save
        self._scenario = Path(settings.scenario)
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        self._fleet = repr((str(self._scenario.resolve()), domain, node.get_namespace(), node.simulated))
        if os.path.isfile(also):
            self._fleet += repr(os.path.getmtime(also))
        self._folder = _folder(settings.state_dir, node.simulated)
        self._writer = ThreadPoolExecutor(1)
        self._pending: dict[Path, T] = {}
        self._unlogged: list[Visit] = []
        self._failures: dict[Path, str] = {}

    @property
    def problem(self) -> str:
        """Why the last write to a file failed; empty if none did."""
        return "; ".join(list(self._failures.values()))

    def load(self, track: Track) -> T | None:
        """What was last saved for this track, if anything readable."""
        if (path := self._path(track, f"{self._kind}.json")) is None:
            return None
        try:
            state = self._load(path)
        except InputError as error:
            self._log.error(f"starting without the saved {self._kind}: {error}")
            return None
        self._log.info(f"{'keeping' if state is None else 'resuming from'} the {self._kind} in {path}")
        return state

    def save(self, track: Track, state: T) -> None:
        """Write `state` soon. Of those that wait for a slow disk, only the last is written."""
        if (path := self._path(track, f"{self._kind}.json")) is not None:
            self._pending[path] = state
            self._writer.submit(self._attempt, self._write_state, path)

    def begin_visits(self, track: Track, *, afresh: bool) -> None:
        """Say where visits are logged. With `afresh`, an earlier log is first set aside."""
        if (path := self._path(track, "visits.jsonl")) is not None:
            self._log.info(f"logging visits in {path}")
            if afresh:
                self._writer.submit(self._attempt, set_aside, path)

    def log_visit(self, track: Track, visit: Visit) -> None:
        """Add to the log soon. A visit that cannot be written is tried again with the next."""
        if (path := self._path(track, "visits.jsonl")) is not None:
            self._unlogged.append(visit)
            self._writer.submit(self._attempt, self._write_visits, path)

    def close(self) -> None:
        self._writer.shutdown()

    def _path(self, track: Track, ending: str) -> Path | None:
        if self._folder is None:
            return None
        key = hashlib.sha256(self._fleet.encode() + track.points.round(3).tobytes()).hexdigest()
        return self._folder / f"{self._scenario.stem[:_LONGEST_STEM]}-{key[:_KEY_DIGITS]}.{ending}"

    def _write_state(self, path: Path) -> None:
        if (state := self._pending.pop(path, None)) is not None:
            self._save(path, state)

    def _write_visits(self, path: Path) -> None:
        if visits := self._unlogged.copy():
            append_visits(path, visits)
            del self._unlogged[: len(visits)]

    def _attempt(self, write: Callable[[Path], None], path: Path) -> None:
        try:
            write(path)
        except InputError as error:
            if path not in self._failures:
                self._log.error(str(error))
            self._failures[path] = str(error)
        else:
            self._failures.pop(path, None)


def _folder(state_dir: str, simulated: bool) -> Path | None:
    if state_dir in ("none", "") or (state_dir == "auto" and simulated):
        return None
    if state_dir == "auto":
        return Path(os.environ.get("ROS_HOME") or "~/.ros", "mc_planner").expanduser()
    return Path(state_dir).expanduser()

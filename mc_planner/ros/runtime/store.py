"""Where a node keeps its state between runs."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ...model import InputError, Track
from .loop import LoopNode

T = TypeVar("T")


@dataclass(frozen=True)
class SiteSettings:
    scenario: str = ""
    state_dir: str = "auto"
    """A folder; "auto" is $ROS_HOME/mc_planner on real time and "none" on simulated time."""

    def __post_init__(self) -> None:
        if not self.scenario:
            raise InputError("the parameter scenario must name a scenario file")


class Store(Generic[T]):
    """One state file. Writes happen on a thread, since a slow disk must not hold up the node.

    The file's name is tied to the scenario's path and track, the domain, the namespace and the kind of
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
        self._log, self._kind, self._load, self._save = node.get_logger(), kind, load, save
        self._scenario = Path(settings.scenario)
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        self._fleet = repr((str(self._scenario.resolve()), domain, node.get_namespace(), node.simulated))
        if os.path.isfile(also):
            self._fleet += repr(os.path.getmtime(also))
        if (folder := settings.state_dir) == "auto":
            home = Path(os.environ.get("ROS_HOME") or "~/.ros")
            folder = "none" if node.simulated else str(home / "mc_planner")
        self._folder = None if folder in ("none", "") else Path(folder).expanduser()
        self._writer = ThreadPoolExecutor(1)
        self._pending: dict[Path, T] = {}
        self.problem = ""
        """Why the last write failed; empty if it did not."""

    def load(self, track: Track) -> T | None:
        """What was last saved for this track, if anything readable."""
        if (path := self._path(track)) is None:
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
        if (path := self._path(track)) is not None:
            self._pending[path] = state
            self._writer.submit(self._write, path)

    def close(self) -> None:
        self._writer.shutdown()

    def _path(self, track: Track) -> Path | None:
        if self._folder is None:
            return None
        key = hashlib.sha256(self._fleet.encode() + track.points.round(3).tobytes()).hexdigest()[:12]
        return self._folder / f"{self._scenario.stem[:64]}-{key}.{self._kind}.json"

    def _write(self, path: Path) -> None:
        if (state := self._pending.pop(path, None)) is None:
            return
        try:
            self._save(path, state)
            self.problem = ""
        except InputError as error:
            if not self.problem:
                self._log.error(str(error))
            self.problem = str(error)

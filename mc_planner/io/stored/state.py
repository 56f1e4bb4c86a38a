"""What the nodes keep on disk to survive a restart: history, orders, reservations and operators' state.

A file that cannot be read, because it is damaged or from a newer release, raises InputError. It is first
copied aside, so that a node that carries on and saves again destroys nothing.
"""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ...model import History, InputError, Orders
from ...model.orders import OperatorState
from ..parsing import limits
from ..parsing.json_values import Value, dumps, finite_or_null, parse_json
from ..parsing.text import read_bytes
from .atomic import write_atomic, write_in_place
from .orders_json import orders_to_dict, read_orders

HISTORY_FORMAT = 1
RESERVATIONS_FORMAT = 1
OPERATOR_FORMAT = 1

T = TypeVar("T")


class SavedOrders(NamedTuple):
    orders: Orders
    plan_digest: str | None
    """Of the plan file that the planner started from, or empty. Release 0.2.0 did not note it."""


def save_orders(path: str | Path, orders: Orders, plan_digest: str = "") -> None:
    """Replace the file atomically, making its folder if need be."""
    _save(Path(path), dumps({**orders_to_dict(orders), "plan_digest": plan_digest}))


def load_orders(path: str | Path) -> Orders | None:
    """The saved orders, or None where there is no file yet."""
    saved = load_saved_orders(path)
    return saved.orders if saved else None


def load_saved_orders(path: str | Path) -> SavedOrders | None:
    return _load(Path(path), _saved_orders_from_json)


def _saved_orders_from_json(text: str) -> SavedOrders:
    document = parse_json(text)
    return SavedOrders(read_orders(document), document.get("plan_digest", Value.text, None))


def orders_files_like(path: Path) -> list[Path]:
    """The saved orders beside the state file `path` that are of a scenario of its name, newest first.

    Up to release 0.2.0, each version of a plan file gave the orders a file with a key of its own.
    """
    stem = path.name.rpartition("-")[0]
    try:
        files = [each for each in path.parent.glob("*.orders.json") if each.name.rpartition("-")[0] == stem]
        return sorted(files, key=os.path.getmtime, reverse=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot list it: {error.strerror}") from error


def save_operator_state(path: str | Path, state: OperatorState) -> None:
    """Write over the file, which works on a full disk too. One that a crash has torn reads as damaged."""
    document = {
        "format": OPERATOR_FORMAT,
        "paused": state.paused,
        "withdrawn": list(state.withdrawn),
        "reason": state.reason,
    }
    _make_folder(Path(path))
    write_in_place(path, dumps(document))


def load_operator_state(path: str | Path) -> OperatorState | None:
    """What operators last said, or None where there is no file yet."""
    return _load(Path(path), _operator_state_from_json)


def _operator_state_from_json(text: str) -> OperatorState:
    document = parse_json(text)
    document.check_format("a record of pauses and withdrawals", OPERATOR_FORMAT)
    return OperatorState(document["paused"].flag(), document["withdrawn"].texts(), document["reason"].text())


def save_reservations(path: str | Path, reservations: tuple[float, str]) -> None:
    """Replace the file with a time, and the planner's table of reservations at that time."""
    time, ledger = reservations
    _save(Path(path), dumps({"format": RESERVATIONS_FORMAT, "time": float(time), "ledger": ledger}))


def load_reservations(path: str | Path) -> tuple[float, str] | None:
    """What `save_reservations` saved, or None where there is no file yet."""
    return _load(Path(path), _reservations_from_json)


def _reservations_from_json(text: str) -> tuple[float, str]:
    document = parse_json(text)
    document.check_format("a table of reservations", RESERVATIONS_FORMAT)
    return document["time"].number(), document["ledger"].text()


def save_history(path: str | Path, history: History) -> None:
    """Replace the file atomically, making its folder if need be."""
    sensors = [
        {
            "id": name,
            "last_visit": float(history.last_visits[i]),
            "worst_gap": finite_or_null(history.worst_gaps[i]),
            "visits": int(history.visits[i]),
            "violations": int(history.violations[i]),
            "overdue": bool(history.overdue[i]),
        }
        for i, name in enumerate(history.ids)
    ]
    _save(Path(path), dumps({"format": HISTORY_FORMAT, "time": float(history.time), "sensors": sensors}))


def load_history(path: str | Path) -> History | None:
    """The saved history, or None where there is no file yet."""
    return _load(Path(path), _history_from_json)


def _history_from_json(text: str) -> History:
    document = parse_json(text)
    document.check_format("a monitor's history", HISTORY_FORMAT)
    rows = document["sensors"].elements()
    return History(
        time=document["time"].number(),
        ids=[row["id"].text() for row in rows],
        last_visits=np.array([row["last_visit"].number() for row in rows]),
        worst_gaps=np.array([row.get("worst_gap", Value.number, math.inf) for row in rows]),
        visits=np.array([row["visits"].integer() for row in rows], dtype=np.int64),
        violations=np.array([row["violations"].integer() for row in rows], dtype=np.int64),
        overdue=[row["overdue"].flag() for row in rows],
    )


def _save(path: Path, text: str) -> None:
    _make_folder(path)
    write_atomic(path, text + "\n")


def _make_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make its folder: {error.strerror}") from error


def _load(path: Path, parse: Callable[[str], T]) -> T | None:
    try:
        os.lstat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot look for it: {error.strerror}") from error
    data = read_bytes(path, limits.STORED_BYTES)
    try:
        return parse(data.decode("utf-8-sig"))
    except (InputError, UnicodeError) as error:
        copy = path.with_name(f"{path.name}.unread-{hashlib.sha256(data).hexdigest()[:8]}")
        try:
            copy.write_bytes(data)
        except OSError as failure:
            raise InputError(f"{path}: {error}. No copy could be kept: {failure.strerror}") from None
        raise InputError(f"{path}: {error}. A copy is kept as {copy.name}") from None

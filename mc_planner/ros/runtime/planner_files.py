"""What the planner saves, and what it takes up again at a start."""

from __future__ import annotations

import hashlib
import os
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from ...cores.core import ReservationSnapshot
from ...cores.restart import Restart
from ...io.stored import state
from ...model import InputError, Orders, Track
from ...model.orders import OperatorState
from .store import Store

_ORDERS = "orders.json"
_RESERVATIONS_FILE = "ground.json"
_OPERATOR = "operator.json"


class PlannerFiles:
    """The orders and the reservations belong to a site. What operators have said belongs to the fleet."""

    def __init__(self, store: Store, plan: str) -> None:
        """`plan` is the path of the plan file to start from, or empty."""
        self._store = store
        self._plan = plan
        self._plan_digest = _digest(plan)

    def load(self, track: Track) -> Restart:
        store = self._store
        saved = self._load_orders(track)
        reservations = store.load(
            store.site_path(track, _RESERVATIONS_FILE), "ground", state.load_reservations
        )
        orders = saved.orders if saved else None
        return Restart(
            orders=orders,
            reservations=ReservationSnapshot(*reservations) if reservations else None,
            operator=self._load_operator_state(track, orders),
            has_new_plan=saved is not None and (saved.plan_digest or "") != self._plan_digest,
        )

    def save_orders(self, orders: Orders) -> None:
        path = self._store.site_path(orders.scenario.track, _ORDERS)
        self._store.save(path, partial(state.save_orders, orders=orders, plan_digest=self._plan_digest))

    def save_reservations(self, track: Track, reservations: ReservationSnapshot) -> None:
        self._store.save(
            self._store.site_path(track, _RESERVATIONS_FILE),
            partial(state.save_reservations, reservations=reservations),
        )

    def save_operator_state(self, operator: OperatorState) -> Future[str]:
        path = self._store.fleet_path(_OPERATOR)
        return self._store.save(path, partial(state.save_operator_state, state=operator))

    def _load_orders(self, track: Track) -> state.SavedOrders | None:
        store = self._store
        saved = store.load(store.site_path(track, _ORDERS), "orders", state.load_saved_orders)
        is_of_this_release = saved is not None and saved.plan_digest is not None
        if is_of_this_release or not self._plan_digest:
            return saved
        # Release 0.2.0 put the time of the plan file into the key.
        path = store.site_path(track, _ORDERS, also=repr(os.path.getmtime(self._plan)))
        if path is None or not os.path.exists(path):
            return saved
        orders = store.load(path, "orders", state.load_orders)
        return state.SavedOrders(orders, self._plan_digest) if orders else saved

    def _load_operator_state(self, track: Track, orders: Orders | None) -> OperatorState:
        """A record that cannot be read is left as it is, and gives a pause, until an operator speaks."""
        path = self._store.fleet_path(_OPERATOR)
        orders_path = self._store.site_path(track, _ORDERS)
        if path is None or orders_path is None:
            return OperatorState()
        try:
            operator = state.load_operator_state(path)
            if operator is None:
                operator = _as_said_in([orders, _newest_of_release_0_2(orders_path)])
                self.save_operator_state(operator)
        except InputError as error:
            reason = (
                f"what operators last said cannot be read ({error}). "
                "Withdraw any vehicle that must not move, and then resume"
            )
            return OperatorState(True, _as_said_in([orders]).withdrawn, reason)
        return operator


def _digest(path: str) -> str:
    """Empty for a file that cannot be read. Whoever reads the plan says why."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest() if os.path.isfile(path) else ""
    except OSError:
        return ""


def _newest_of_release_0_2(orders_path: Path) -> Orders | None:
    """That release kept what operators said in the orders alone, under a key that may since have changed."""
    for path in state.orders_files_like(orders_path):
        saved = state.load_saved_orders(path)
        if saved is not None and saved.plan_digest is None:
            return saved.orders
    return None


def _as_said_in(sources: list[Orders | None]) -> OperatorState:
    found = [orders for orders in sources if orders is not None]
    withdrawn = dict.fromkeys(name for orders in found for name in orders.withdrawn)
    return OperatorState(any(orders.paused for orders in found), tuple(withdrawn))

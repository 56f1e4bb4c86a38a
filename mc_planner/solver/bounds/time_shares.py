"""The least time in which vehicles can stop, ramp, drive and dock enough: a linear programme."""

from __future__ import annotations

from collections.abc import Iterator

from ..budget import Budget
from .accounts import TimeAccounts
from .bound import EFFORTS, Bound, LowerBound, ProofEffort
from .cells import Cells
from .hubs import Hubs, Sides
from .refills import require_refills

DETAILS = (8, 24, 64, 256)
"""Hubs to a gap, in each pass. A finer pass than the last seldom gains a hundredth of a vehicle."""
_SIDES_FOR_DETAIL = 4
"""A window reaches at most so many times the detail, in hubs, to each side."""
_MOST_PROGRAMME_ROWS = 5000
"""A programme of this size is solved in about a fifth of a second. A longer track is taken in blocks."""
_WORK_A_ROW = 0.03
_WORK_A_CELL = 0.002
_WORK_A_PROGRAMME = 4
_LOST_TO_DETAIL = 2
"""Finer passes gain a share of less than this over the detail, and are skipped if that gains no vehicle."""


class TimeShares(LowerBound):
    """A span round a sensor is empty only between a vehicle's leaving and another's coming.

    So it either holds a vehicle for much of the time, or its ends are crossed often. Both cost time.
    """

    def search(self, count: int, effort: ProofEffort, budget: Budget) -> Iterator[Bound | None]:
        relaxation = self.relaxation
        battery = relaxation.problem.vehicles.battery
        if effort != EFFORTS[0] or not (battery or relaxation.charge_times.any()):
            return
        cells = Cells.of(relaxation)
        for detail in DETAILS:
            busy = float(cells.lingering.sum())
            for gain in self.gains(cells, detail, budget):
                busy += gain
                fleet = relaxation.whole_vehicles(busy)
                yield self._bound(cells, busy) if fleet > count else None
                count = max(count, fleet)
            if busy * (1 + _LOST_TO_DETAIL / detail) <= count:
                return

    def gains(self, cells: Cells, detail: int, budget: Budget) -> Iterator[float]:
        """The vehicles that each block of the track keeps busy, beyond its lingering."""
        if not budget.spend(_WORK_A_CELL * len(cells)):
            return
        problem = self.relaxation.problem
        hubs = Hubs.of(cells, problem.ring, detail)
        reach = _SIDES_FOR_DETAIL * detail
        rows = sum(len(hubs.sides(step, reach).hub) for step in (-1, 1))
        whole = rows <= _MOST_PROGRAMME_ROWS
        hubs_per_block = max(len(hubs) * _MOST_PROGRAMME_ROWS // max(rows, 1), 1)
        blocks = [hubs] if whole else hubs.blocks(hubs_per_block)
        for block in blocks:
            accounts = TimeAccounts(block)
            _require_windows(accounts, block.sides(-1, reach), block.sides(1, reach))
            if whole and problem.vehicles.battery:
                require_refills(accounts, self.relaxation, problem.vehicles.battery)
            if not budget.spend(_WORK_A_PROGRAMME + _WORK_A_ROW * accounts.programme.row_count):
                return
            yield max(accounts.programme.least_fleet() - accounts.lingering, 0.0)

    def _bound(self, cells: Cells, busy: float) -> Bound:
        relaxation = self.relaxation
        sensors = relaxation.named(cells.real)
        tasks = f"charging {sensors} and driving between them"
        if relaxation.problem.vehicles.battery:
            tasks = f"charging {sensors}, driving between them and refilling in docks"
        return Bound(
            relaxation.whole_vehicles(busy),
            f"{tasks} keeps {busy:.6g} vehicles busy, however they share the work",
        )


def _require_windows(accounts: TimeAccounts, before: Sides, after: Sides) -> None:
    """Any half before a hub and any half after it cover all time, so the least of each kind do."""
    hubs = accounts.hubs
    programme = accounts.programme
    covered_before = programme.variables(len(hubs))
    programme.require(
        [
            *accounts.between(before.last, before.hub),
            *accounts.spare(before.hub, -1.0),
            *accounts.driving(before.last - 1, before.relief),
            (covered_before[before.hub], -1.0),
        ],
        -before.lingering,
    )
    programme.require(
        [
            *accounts.between(after.hub, after.last),
            *accounts.driving(after.last, after.relief),
            (covered_before[after.hub], 1.0),
        ],
        1 - after.lingering - hubs.lingering[after.hub],
    )

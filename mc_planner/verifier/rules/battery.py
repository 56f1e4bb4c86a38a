"""Each route gains over a period what it uses, and never falls below the reserve once it repeats."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...model import Battery
from ..charge import charge_curves, energy_blur
from ..context import MOST_LISTED, CheckContext

_JOULES_IN_A_WATT_HOUR = 3600


def breaches(context: CheckContext) -> Iterator[str]:
    battery = context.limits.battery
    if battery is not None:
        yield from islice(_shortfalls(context, battery), MOST_LISTED)


def _shortfalls(context: CheckContext, battery: Battery) -> Iterator[str]:
    reserve = battery.reserve * battery.capacity
    for route, curve in enumerate(charge_curves(context)):
        lowest = int(np.argmin(curve.energies))
        energy = curve.energies[lowest]
        if not curve.lasts:
            gained = curve.used + curve.spare
            gains = f"gains only {_watt_hours(gained)}" if route in context.routes.docked else "never docks"
            uses = f"uses {_watt_hours(curve.used)} a period"
            yield f"{context.route_name(route)} runs flat: it {uses}, and {gains}"
        elif not energy >= reserve - energy_blur(context, battery, route, battery.capacity):
            yield (
                f"{context.route_name(route)} is {_watt_hours(reserve - energy)} below its reserve of "
                f"{100 * battery.reserve:g}% at {curve.times[lowest]:g} s"
            )


def _watt_hours(joules: float) -> str:
    return f"{joules / _JOULES_IN_A_WATT_HOUR:.10g} Wh"

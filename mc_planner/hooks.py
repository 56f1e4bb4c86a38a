"""What the model needs of the packages above it. `mc_planner/__init__.py` fills it in."""

from collections.abc import Callable, Mapping
from typing import Any

scenario_from_dict: Callable[[Mapping[str, Any]], Any]

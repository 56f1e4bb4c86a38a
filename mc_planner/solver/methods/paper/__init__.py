"""The algorithms of Beigel, Wu and Zheng (MSCC 2014), for vehicles that only a top speed binds."""

from .algorithm_1 import algorithm_1
from .algorithm_2 import algorithm_2

__all__ = ["algorithm_1", "algorithm_2"]

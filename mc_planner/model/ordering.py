"""Sorting and searching a million positions quickly."""

import numpy as np

from .arrays import Floats, Ints

_LINEAR_SEARCH_STEPS = 8
"""How many places ahead `first_above` looks before it turns to a binary search."""


def ascending(positions: Floats) -> Ints:
    """The indices that sort `positions`.

    numpy sorts numbers several times faster than it finds their order. So each index rides in the last bits
    of its position through a plain sort, and a second pass mends the little that those bits upset.
    """
    indices = np.arange(len(positions))
    if (positions[1:] >= positions[:-1]).all():
        return indices
    mask = (1 << len(positions).bit_length()) - 1
    order = np.sort(positions.view(np.int64) & ~mask | indices) & mask
    return order[np.argsort(positions[order], kind="stable")]


def first_above(values: Floats, keys: Floats) -> Ints:
    """For each key, the index of the first sorted value above it. `keys[i]` must be at least `values[i]`.

    The answer mostly lies a few places on, and comparing whole arrays at those few shifts is several times
    faster than a binary search for each key.
    """
    passed = np.zeros(len(keys), dtype=np.uint8)
    for shift in range(1, _LINEAR_SEARCH_STEPS + 1):
        ahead = values[shift : shift + len(keys)]
        passed[: len(ahead)] += (ahead <= keys[: len(ahead)]).view(np.uint8)
    found, far = np.arange(1, len(keys) + 1), np.flatnonzero(passed == _LINEAR_SEARCH_STEPS)
    found += passed
    found[far] = np.searchsorted(values, keys[far], side="right")
    return found

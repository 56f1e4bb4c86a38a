"""Sorting a million positions quickly."""

import numpy as np

from ..model.arrays import Floats, Ints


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

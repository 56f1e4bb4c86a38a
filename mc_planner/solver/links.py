"""Walks along links, where node i leads to node `links[i]`. Zones and chains are both such walks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..model.arrays import Ints

_DOUBLINGS = 4
_STRIDE = 2**_DOUBLINGS
"""Python takes this many links at a time and numpy fills in the rest, so that a million nodes are cheap."""


def walk(links: Ints) -> Ints:
    """The nodes from 0 on, along links that lead upwards, and last of all `len(links)`."""
    end = len(links)
    links = np.append(np.minimum(links, end), end)
    strides = links
    for _ in range(_DOUBLINGS):
        strides = strides[strides]

    stride_from = strides.data
    landings = [0]
    while (landing := stride_from[landings[-1]]) < end:
        landings.append(landing)

    columns = [np.array(landings)]
    for _ in range(_STRIDE - 1):
        columns.append(links[columns[-1]])
    nodes = np.column_stack(columns).ravel()
    return np.append(nodes[nodes < end], end)


def first_repeated(link: Callable[[int], int], count: int) -> int:
    """The first node that a walk from 0 comes to twice. Node `i + count` is node `i`."""
    seen = bytearray(count)
    node = 0
    while not seen[node]:
        seen[node] = True
        node = link(node) % count
    return node


def cycle(links: Ints) -> Ints:
    """The cycle that a walk from node 0 runs into."""
    link_from = links.data
    seen = bytearray(len(links))
    path = []
    node = 0
    while not seen[node]:
        seen[node] = True
        path.append(node)
        node = link_from[node]
    return np.array(path[path.index(node) :])

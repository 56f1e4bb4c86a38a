"""Python's own values as the tree that a YAML file gives, so that one reader serves both."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from numbers import Number
from pathlib import Path

import numpy as np

from . import limits
from .yaml_nodes import Node

_ROOT = "scenario"
"""What messages call the whole. As a path it lies in the working folder, where files are then looked for."""


def python_tree(value: object) -> Node:
    """The tree of mappings, sequences, arrays, numbers, text and paths."""
    return _ValueTreeBuilder().node(value, _ROOT, 0)


class _ValueTreeBuilder:
    def __init__(self) -> None:
        self._source = Path(_ROOT)
        self._count = 0

    def node(self, value: object, trail: str, depth: int) -> Node:
        node = Node("", self._source, 0, trail=trail)
        self._count += 1
        if self._count > limits.YAML_VALUES:
            raise node.error(
                f"more than the limit of {limits.YAML_VALUES:,} values; put long lists in a file"
            )
        if depth > limits.NESTING:
            raise node.error(f"nested deeper than the limit of {limits.NESTING} levels")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, str | os.PathLike):
            node.value = os.fsdecode(value)
            node.quoted = True
        elif isinstance(value, Number):
            try:
                node.value = str(value)
            except ValueError:
                raise node.error("the number has too many digits") from None
        elif isinstance(value, Mapping):
            node.value = {
                str(key): self.node(item, f"{trail}.{key}", depth + 1) for key, item in value.items()
            }
        elif isinstance(value, Sequence) and not isinstance(value, bytes):
            node.value = [self.node(item, f"{trail}[{index}]", depth + 1) for index, item in enumerate(value)]
        elif value is not None:
            raise node.error(f"expected a number, text, a list or a mapping, found {type(value).__name__}")
        return node

"""YAML as a tree of text with line numbers.

YAML's own typing would turn the id `no` into false, `007` into 7 and `1:30` into 90, and would keep only the
last of two equal keys. So the tree is built from the parser's events, and the reader types each value.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ...model import InputError
from . import limits, quantities
from .text import located, nearest, shown

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq"))}


@dataclass(slots=True)
class Node:
    """A value in a YAML file."""

    value: str | list[Node] | dict[str, Node]
    source: Path
    line: int
    key: str = ""
    """The key that it stands under, for messages."""
    quoted: bool = False
    trail: str = ""
    """For a value that came from Python and has no line: the way to it, such as `scenario.sensors[2]`."""

    @property
    def where(self) -> str:
        return self.trail or f"{self.source}, line {self.line}"

    @property
    def place(self) -> str:
        return f"{self.where}: {self.key}" if self.key else self.where

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.value in ("", "~", "null", "Null", "NULL")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def blamed(self) -> AbstractContextManager[None]:
        """Name this place in any InputError raised within."""
        return located(self.place)

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self._unexpected("a single value")
        return self.value.strip()

    def elements(self) -> list[Node]:
        if not isinstance(self.value, list):
            raise self._unexpected("a list")
        return self.value

    def members(self, known: Collection[str], required: Collection[str] = ()) -> dict[str, Node]:
        """A mapping whose keys are all `known`, with null values kept."""
        if not isinstance(self.value, dict):
            raise self._unexpected(f"keys such as `{next(iter(required or known))}: ...`")
        for key, node in self.value.items():
            if key not in known:
                hint = nearest(key, known)
                if key[:1].isdigit() and node.is_null:
                    hint = "between { and } a comma ends a value, so write numbers with a decimal point"
                elif ":" in key:
                    hint = "put a space after the colon"
                raise InputError(f"{node.where}: unknown key {shown(key)}; {hint}")
        for key in required:
            if key not in self.value or self.value[key].is_null:
                raise self.error(f"`{key}` is missing")
        return self.value

    def settings(self, known: Collection[str], required: Collection[str] = ()) -> dict[str, Node]:
        """The `members` that have a value."""
        return {key: node for key, node in self.members(known, required).items() if not node.is_null}

    def choice(self, *options: str) -> str:
        if (word := self.text().lower()) not in options:
            raise self.error(f"{shown(self.value)} is unknown; {nearest(word, options)}")
        return word

    def quantity(self, kind: quantities.Dimension) -> float:
        text = self.text()
        with self.blamed():
            return quantities.parse(text, kind)

    def positive(self, kind: quantities.Dimension) -> float:
        if (value := self.quantity(kind)) < 1 / limits.MAGNITUDE:
            raise self.error(f"must be above 0{' by more' if value > 0 else ''}, not {shown(self.value)}")
        return value

    def not_negative(self, kind: quantities.Dimension) -> float:
        if (value := self.quantity(kind)) < 0:
            raise self.error(f"must not be negative, not {shown(self.value)}")
        return value

    def share(self) -> float:
        if not 0 <= (share := self.quantity(quantities.SHARE)) < 1:
            raise self.error(
                f"must be a share from 0 to below 1, such as 0.1 or 10%, not {shown(self.value)}"
            )
        return share

    def count(self) -> int:
        if not (value := self.positive(quantities.NUMBER)).is_integer():
            raise self.error(f"must be a whole number, not {shown(self.value)}")
        return int(value)

    def flag(self) -> bool:
        return self.choice("true", "false", "yes", "no", "on", "off") in ("true", "yes", "on")

    def _unexpected(self, wanted: str) -> InputError:
        found = {list: "a list", dict: "keys"}.get(type(self.value))
        return self.error(
            f"expected {wanted}, found {found or (shown(self.value) if self.value else 'nothing')}"
        )


def parse_yaml(text: str, source: Path) -> Node:
    """The tree of the one document in `text`."""
    # Text pasted from a page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(?:^[ -]*|[:,] *)\xa0[\xa0 ]*", lambda match: match[0].replace("\xa0", " "), text)
    try:
        return _YamlTreeBuilder(yaml.parse(text, Loader=_LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"not valid YAML: {error.problem}"
        if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
            cause = "YAML is indented with spaces, and this line has a tab"
        elif "escape" in cause or "hexdecimal" in cause:
            cause += "; write a path with / or between single quotes"
        elif error.context_mark and error.context_mark.line != line:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        raise InputError(f"{source}, line {line + 1}: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


class _YamlTreeBuilder:
    def __init__(self, events: Iterator[Any], source: Path) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._count = 0

    def document(self) -> Node:
        roots = (self._node(event, "", 0) for event in self._events if isinstance(event, yaml.NodeEvent))
        filled = (root for root in roots if not root.is_null)
        if (first := next(filled, None)) is None:
            raise InputError(f"{self._source}: the file holds only comments")
        if (second := next(filled, None)) is not None:
            raise second.error("a second YAML document starts here; a file holds one scenario")
        return first

    def _node(self, event: Any, key: str, depth: int) -> Node:
        node = Node("", self._source, event.start_mark.line + 1, key)
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise node.error(f"the alias {shown(event.anchor)} has no anchor before it")
            target, size = self._anchors[event.anchor]
            node.value, node.quoted = target.value, target.quoted
            self._count += size
        elif event.tag not in _TAGS:
            raise node.error(f"the YAML tag {shown(event.tag)} is not allowed")
        elif isinstance(event, yaml.ScalarEvent):
            node.value, node.quoted = event.value, bool(event.style)
        elif depth >= limits.NESTING:
            raise node.error(f"nested deeper than the limit of {limits.NESTING} levels")
        elif isinstance(event, yaml.SequenceStartEvent):
            node.value = [self._node(item, key, depth + 1) for item in self._children()]
        else:
            node.value = self._mapping(depth + 1)
        self._count += 1
        if self._count > limits.YAML_VALUES:
            raise node.error(
                f"more than the limit of {limits.YAML_VALUES:,} values, aliases written out; "
                "put long lists in a CSV file"
            )
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = node, self._count - before
        return node

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Node]:
        members: dict[str, Node] = {}
        for event in self._children():
            name = self._node(event, "", depth)
            if (key := name.text()) in members:
                raise name.error(f"the key {shown(key)} is repeated; it is also on line {members[key].line}")
            members[key] = self._node(next(self._events), key[:40], depth)
            members[key].line = name.line
        if (merge := members.pop("<<", None)) is not None:
            for base in merge.value if isinstance(merge.value, list) else [merge]:
                if not isinstance(base.value, dict):
                    raise base.error("only keys can be merged")
                for key, node in base.value.items():
                    members.setdefault(key, node)
        return members

"""XML without entities, external files or namespaces."""

from __future__ import annotations

import io
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...model import InputError
from ..parsing import limits


def parse_xml(text: str, source: Path) -> Element:
    """The root, with every tag reduced to its local name."""
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                raise InputError(f"{source}: nested deeper than the limit of {limits.NESTING} levels")
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError(f"{source}: XML entities are not loaded; remove the DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"{source}: not valid XML: {error}") from None
    return element


def child_text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()

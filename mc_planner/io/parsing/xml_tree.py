"""XML without entities, external files or namespaces."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from ...model import InputError
from . import limits

_CDATA_OR_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|&(?!#?\w{1,32};)", re.S)


class DepthGuard(ContentHandler):
    """Refuses XML that is nested too deeply, and keeps none of it."""

    def __init__(self, source: Path) -> None:
        super().__init__()
        self._source = source
        self._depth = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise InputError(f"{self._source}: nested deeper than the limit of {limits.NESTING} levels")

    def endElement(self, name: str) -> None:
        self._depth -= 1


class TreeHandler(DepthGuard):
    """Builds the tree. A prefix, as in `gx:Track`, need not be declared: many files forget to."""

    def __init__(self, source: Path, *, keep_prefixes: bool = False) -> None:
        super().__init__(source)
        self.builder = TreeBuilder()
        self._keep_prefixes = keep_prefixes

    def _tag(self, name: str) -> str:
        return name if self._keep_prefixes else name.rpartition(":")[2]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        super().startElement(name, attrs)
        self.builder.start(self._tag(name), dict(attrs.items()))

    def endElement(self, name: str) -> None:
        super().endElement(name)
        self.builder.end(self._tag(name))

    def characters(self, content: str) -> None:
        self.builder.data(content)


def parse_xml(text: str, source: Path) -> Element:
    """The root, with every tag reduced to its local name. A bare & stands for itself."""
    handler = TreeHandler(source)
    if "&" in text:
        text = _CDATA_OR_BARE_AMPERSAND.sub(lambda match: match[1] or "&amp;", text)
    feed_xml(text.lstrip(), handler, source)
    return handler.builder.close()


def feed_xml(content: str | bytes, handler: ContentHandler, source: Path) -> None:
    parser = sax.make_parser()
    parser.setContentHandler(handler)
    try:
        parser.feed(content)
        parser.close()
    except DefusedXmlException:
        raise InputError(f"{source}: XML entities are not loaded; remove the DOCTYPE") from None
    except SAXParseException as error:
        place = f"line {error.getLineNumber()}, column {error.getColumnNumber()}"
        raise InputError(f"{source}: not valid XML: {error.getMessage()}: {place}") from None


def child_text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()

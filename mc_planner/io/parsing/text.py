"""The one place where input files are opened and decoded, and the wording that messages share."""

from __future__ import annotations

import codecs
import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ...model import InputError
from .account import warn
from .limits import MEGABYTE

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w.-]+)")
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x00\x00\x27\x0a", b"SQLite format", b"\x1f\x8b")
_opened: ContextVar[set[Path] | None] = ContextVar("opened", default=None)


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """Collect the real path of each file read within, so that no output need land on an input."""
    paths: set[Path] = set()
    token = _opened.set(paths)
    try:
        yield paths
    finally:
        _opened.reset(token)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, or of a pipe, of at most `limit` bytes."""
    chunks: list[bytes] = []
    try:
        too_large = path.stat().st_size > limit
        with path.open("rb") as stream:
            while not too_large and (chunk := stream.read(MEGABYTE)):
                chunks.append(chunk)
                too_large = len(chunks) * MEGABYTE > limit
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}") from None
    if too_large:
        raise InputError(f"{path}: the file is larger than the limit of {limit // MEGABYTE} MB")
    if (opened := _opened.get()) is not None:
        opened.add(path.resolve())
    return b"".join(chunks)


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes; see `decode`."""
    return decode(read_bytes(path, limit), path, encoding)


def decode(data: bytes, source: Path, encoding: str | None = None) -> str:
    """Decode by the file's own mark, else by `encoding`, else as UTF-8, else as Windows-1252 with a warning.

    Every kind of line end becomes a line feed.
    """
    if data.startswith(_NOT_TEXT):
        raise InputError(
            f"{source}: this kind of workbook or archive is not read here; export it as CSV or .xlsx"
        )
    encoding = _marked_encoding(data) or encoding
    declared = _XML_DECLARATION.match(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        if encoding:
            raise InputError(f"{source}: cannot read it as {shown(encoding)}: {error}") from None
        if declared and not declared[1].lower().startswith(b"utf"):
            return decode(data, source, declared[1].decode())
        text = _best_reading(data, source)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{source}: this is not a text file")
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _best_reading(data: bytes, source: Path) -> str:
    """Text that is not sound UTF-8: either a legacy code page, or UTF-8 with a few stray bytes."""
    text, reading = data.decode("utf-8", errors="replace"), "UTF-8 with damaged characters"
    if 2 * text.count("\ufffd") > len(text) - len(text.encode("ascii", errors="ignore")):
        text, reading = data.decode("cp1252", errors="replace"), "Windows-1252"
    first = re.search(r"[^\x00-\x7f]" if reading == "Windows-1252" else "\ufffd", text)
    start = first.start() if first else 0
    line, sample = text.count("\n", 0, start) + 1, text[max(start - 10, 0) : start + 10]
    warn(
        f"{source}, line {line}: not valid UTF-8, so read as {reading}. If {shown(sample)} looks wrong, "
        "save the file as UTF-8, or give `encoding` beside `file`"
    )
    return text


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero in every other byte of unmarked UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def shown(value: object) -> str:
    """A value from a file as a message quotes it: escaped, and cut short."""
    text = repr(value[:80] if isinstance(value, str) else value)
    return text if len(text) <= 72 else text[:69] + "..."


def listed(items: Sequence[str], most: int = 8) -> str:
    """The first few of `items`, and how many more there are."""
    if len(items) <= most + 1:
        return ", ".join(items)
    return f"{', '.join(items[:most])} and {len(items) - most:,} more"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"


def nearest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest right one, or all of them."""
    known = list(choices)
    close = difflib.get_close_matches(word[:80].lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {listed(known, 16)}"

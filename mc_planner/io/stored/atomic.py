"""Writing a file so that a reader, or a crash, sees the old one or the new one and nothing between."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from ...model import InputError

_DISK_BLOCK = 4096
"""Bytes that a file system gives a file at a time."""


def write_atomic(path: str | Path, text: str | Iterable[str]) -> None:
    """Replace `path` by `text`, which may come in pieces, as UTF-8. On any failure the old file stays.

    A link is followed and permissions are kept. A pipe or a device cannot be replaced, so it is written to.
    """
    pieces = [text] if isinstance(text, str) else text
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "w", encoding="utf-8", newline="") as stream:
                stream.writelines(pieces)
        else:
            _replace(Path(os.path.realpath(path)), pieces)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from error


def write_in_place(path: str | Path, text: str) -> None:
    """Replace a short `text` in one write, padded with spaces to whole blocks.

    That needs no free space once the file exists, unless the file system copies on write. It is not atomic
    across a power cut, so the reader must have a safe answer to a damaged file.
    """
    data = text.encode()
    try:
        if not os.path.isfile(path):
            _replace(Path(os.path.realpath(path)), [_padded(data, 0).decode()])
            return
        with open(path, "r+b") as stream:
            stream.write(_padded(data, os.fstat(stream.fileno()).st_size))
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from error


def _padded(data: bytes, least: int) -> bytes:
    blocks = len(data) // _DISK_BLOCK + 1
    return data.ljust(max(blocks * _DISK_BLOCK, least) - 1) + b"\n"


def _replace(target: Path, pieces: Iterable[str]) -> None:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "x", encoding="utf-8", errors="backslashreplace", newline="") as stream:
            with contextlib.suppress(OSError):  # There is no old file, or the disk has no permissions.
                shutil.copymode(target, draft)
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)

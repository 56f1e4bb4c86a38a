"""Zip archives, which KMZ files and workbooks are too."""

from __future__ import annotations

import io
import zipfile
import zlib
from pathlib import Path

from ...model import InputError
from . import limits

ZIP_MARK = b"PK\x03\x04"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


class Archive:
    """Unpacks members as they are asked for, up to the limit for all together."""

    def __init__(self, data: bytes, source: Path) -> None:
        self._source = source
        self._room = limits.MAP_BYTES
        if len(data) > limits.MAP_BYTES:
            raise self._too_large("packed")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE as error:
            raise InputError(f"{source}: cannot unpack it: {error}") from None
        # A Mac adds a shadow of each file, under the same name.
        self.names = [name for name in self._zip.namelist() if "__MACOSX/" not in name and name[-1:] != "/"]

    def ending(self, *suffixes: str) -> list[str]:
        return [name for name in self.names if name.lower().endswith(suffixes)]

    def read(self, name: str) -> bytes:
        member = self._zip.getinfo(name)
        self._room -= member.file_size
        if self._room < 0:
            raise self._too_large("unpacked")
        try:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is not compressed with deflate")
            with self._zip.open(member) as stream:
                return stream.read(member.file_size + 1)
        except _DAMAGE as error:
            raise InputError(f"{self._source}: cannot unpack it: {error}") from None

    def _too_large(self, state: str) -> InputError:
        megabytes = limits.MAP_BYTES // limits.MEGABYTE
        return InputError(f"{self._source}: {state}, it is larger than the limit of {megabytes} MB")

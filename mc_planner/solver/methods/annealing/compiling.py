"""Compiles the kernel, or loads it from Numba's cache on disk. Numba is imported only then."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from .roster import Roster

Kernel = Callable[[Roster, float, int], object]


def numba_installed() -> bool:
    """Whether Numba, which is optional, can be imported."""
    try:
        import numba  # noqa: F401
    except ImportError:  # It also refuses a NumPy that is newer than it knows.
        return False
    return True


@cache
def kernel() -> Kernel:
    """`anneal`, which is compiled at its first call.

    Numba looks for changes only in the file of the function that it caches, and in the values that it closes
    over. So that function closes over a digest of all the files.
    """
    import numba

    from .kernel import anneal

    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = int.from_bytes(hashlib.sha256(sources).digest()[:4], "big")

    def run(roster: Roster, temperature: float, moves: int) -> int:
        anneal(roster, temperature, moves)
        return digest

    try:
        return numba.njit(cache=True)(run)
    except RuntimeError:  # There is no directory that it may write to.
        return numba.njit(run)

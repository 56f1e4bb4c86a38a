"""Compiles the kernel, or loads it from Numba's cache on disk. Numba is imported only then."""

from __future__ import annotations

import hashlib
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from .schedule import CyclicSchedule, empty_schedule

Kernel = Callable[[CyclicSchedule, float, int], object]


def numba_installed() -> bool:
    """Whether Numba, which is optional, can be imported."""
    try:
        import numba  # noqa: F401
    except ImportError:  # It also refuses a NumPy that is newer than it knows.
        return False
    return True


@cache
def kernel() -> Kernel:
    """`anneal`, compiled.

    Numba looks for changes only in the file of the function that it caches, and in the values that it closes
    over. So that function closes over a digest of all the files.
    """
    import numba

    from .kernel import anneal

    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = int.from_bytes(hashlib.sha256(sources).digest()[:4], "big")

    def run(schedule: CyclicSchedule, temperature: float, moves: int) -> int:
        anneal(schedule, temperature, moves)
        return digest

    with ctrl_c_put_off():
        try:
            compiled = numba.njit(cache=True)(run)
        except RuntimeError:  # There is no directory that it may write to.
            compiled = numba.njit(run)
        try:
            compiled(empty_schedule(), 0.0, 0)
        except Exception:  # A damaged cache fails in many ways. Recompiling empties it.
            compiled.recompile()
            compiled(empty_schedule(), 0.0, 0)
    return compiled


@contextmanager
def ctrl_c_put_off() -> Iterator[None]:
    """A Ctrl-C strikes only at the end. The compiler calls back into Python, where it would be lost."""
    pressed: list[int] = []
    is_put_off = False
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # This is not the main thread, which alone gets signals.
            signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
            is_put_off = True
    try:
        yield
    finally:
        if is_put_off:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt

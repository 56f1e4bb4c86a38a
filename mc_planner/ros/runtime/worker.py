"""A process that solves, so that solving never delays a command. A thread would not do: SAT holds the GIL."""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import sys
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from subprocess import PIPE
from typing import Any

from ...model import InputError
from .children import start_child


class Worker:
    """Runs picklable calls one at a time in a child process, which is started again if it dies."""

    def __init__(self) -> None:
        self._courier = ThreadPoolExecutor(1)
        self._jobs: deque[tuple[Future[Any], Callable[[Future[Any]], None]]] = deque()
        self._start()

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, job: Callable[[], Any], then: Callable[[Future[Any]], None]) -> None:
        """Start `job` and return at once. Once it is done, `collect` hands its outcome to `then`."""
        if self._process.poll() is not None:
            self._start()
        self._jobs.append((self._courier.submit(self._exchange, job), then))

    def collect(self) -> None:
        while self._jobs and self._jobs[0][0].done():
            outcome, then = self._jobs.popleft()
            then(outcome)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._courier.shutdown(cancel_futures=True)

    def _start(self) -> None:
        self._process = start_child(__name__, [], stdin=PIPE, stdout=PIPE)

    def _exchange(self, job: Callable[[], Any]) -> Any:
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(pickle.dumps(job))
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            process.kill()
            raise ChildProcessError(f"the solving process ended with status {process.wait()}") from None
        if error is not None:
            raise error
        return result


def _serve() -> None:
    """Answer on a copy of standard output, and send whatever a job prints to standard error."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()
    reply: tuple[Any, Exception | None]
    with contextlib.suppress(EOFError, BrokenPipeError):  # The node has gone.
        while True:
            job = pickle.load(sys.stdin.buffer)
            if not gc.isenabled():  # The first job has imported the solver, which need never be collected.
                gc.freeze()
                gc.enable()
            try:
                reply = (job(), None)
            except Exception as error:
                if not isinstance(error, InputError):
                    traceback.print_exc()  # It would not survive pickling.
                reply = (None, error)
            pickle.dump(reply, replies)
            replies.flush()


if __name__ == "__main__":
    _serve()

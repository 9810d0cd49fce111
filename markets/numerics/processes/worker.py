"""A process that does one job at a time. If it dies, another takes its place and does the job."""

import multiprocessing
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from nashgrid.markets.numerics.processes import messages
from nashgrid.markets.numerics.processes.lifeline import end_with_parent, kill, kill_when_closed
from nashgrid.markets.numerics.processes.messages import JobLostError

_ATTEMPTS = 3
_EXIT_SECONDS = 5  # for a worker with no job to tidy up and end, before it is killed
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NEWS = b"news"  # sent ahead of a message that is not yet the answer
_parent: Connection | None = None


class Worker:
    """`begin` a job, and `wait` for its answer. The process starts at once, and ends with this one.

    `with_main`, it first imports the caller's script, which must then guard its own work. With no
    job for `idle_seconds` it ends, and the next job starts another.
    """

    pipe: Connection  # it can be read when there is something to `receive`

    def __init__(self, with_main: bool = False, idle_seconds: float | None = None) -> None:
        self._with_main, self._idle_seconds = with_main, idle_seconds
        self._request: bytes | None = None
        self._attempts, self._stopped = 0, False
        self._lock = threading.Lock()
        self._start()

    def begin(self, work: Callable[[Any], Any], job: Any) -> None:
        """Have the process call `work(job)`."""
        self._request, self._attempts = messages.request_for(work, job), 0
        self._send(self._request, anew=not self._process.is_alive())

    def wait(self, on_news: Callable[[Any], None] | None = None) -> Any:
        """The job's answer, or its error. `on_news` gets what the job passes to `tell_parent`."""
        while (reply := self.receive(on_news)) is None:
            pass
        return messages.answer_in(reply)

    def receive(self, on_news: Callable[[Any], None] | None = None) -> bytes | None:
        """Wait for one message. Returns the reply, or None if the job goes on or was begun again."""
        assert self._request, "no job was begun"
        try:
            message = self.pipe.recv_bytes()
            news = self.pipe.recv_bytes() if message == _NEWS else None
        except (EOFError, OSError):
            if self._attempts == _ATTEMPTS:
                self._request = None
                raise JobLostError(self._how_it_died()) from None
            self._send(self._request, anew=True)
            return None
        if news is None:
            self._request = None
            return message
        if on_news:
            on_news(pickle.loads(news))
        return None

    def stop(self) -> None:
        """End the process for good, whatever it is doing. Another thread may be waiting for it."""
        with self._lock:
            self._stopped = True
            if self._request is None:
                self.pipe.close()
                self._process.join(_EXIT_SECONDS)
            self._kill()

    def _start(self) -> None:
        from loky.backend import get_context  # unlike Python's own, it can leave the script alone

        context = get_context("loky")
        self.pipe, far_pipe = context.Pipe()
        far_lifeline, self._lifeline = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_serve,
            args=(far_pipe, far_lifeline, self._idle_seconds),
            daemon=True,
            init_main_module=self._with_main,
            env=_ONE_THREAD,
        )
        with far_pipe, far_lifeline:
            self._process.start()
            kill_when_closed(far_lifeline, self._process.pid)

    def _send(self, request: bytes, anew: bool) -> None:
        with self._lock:
            if self._stopped:
                raise JobLostError("the worker process was stopped")
            if anew:
                self._kill()
                self._start()
        self._attempts += 1
        with suppress(OSError):  # it has died, as `receive` will find
            self.pipe.send_bytes(request)

    def _kill(self) -> None:
        if self._process.is_alive():
            kill(self._process.pid)
        self._process.join()
        self._lifeline.close()

    def _how_it_died(self) -> str:
        self._process.join(_EXIT_SECONDS)
        code = self._process.exitcode or 0
        how = f"by signal {-code}" if code < 0 else f"with exit code {code}"
        return (
            f"a worker process died {_ATTEMPTS} times during the same job, last {how}. "
            "It may have run out of memory: fewer workers need less (--workers, or NASHGRID_CORES)"
        )


def tell_parent(news: Any) -> None:
    """From a job in a `Worker`, send word of how it is going. Elsewhere this does nothing."""
    if _parent:
        _parent.send_bytes(_NEWS)
        _parent.send_bytes(messages.packed(news))


def _serve(pipe: Connection, lifeline: Connection, idle_seconds: float | None) -> None:
    global _parent
    end_with_parent(lifeline)
    _parent = pipe
    multiprocessing.current_process().daemon = False  # a user's strategy may start processes
    with suppress(EOFError, ConnectionError):
        while pipe.poll(idle_seconds):
            reply = messages.reply_to(pipe.recv_bytes())
            if sys.stdout:
                sys.stdout.flush()  # what a job printed would be lost if the process is killed
            pipe.send_bytes(reply)

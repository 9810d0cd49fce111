"""Jobs in several processes of this machine."""

import os
from collections.abc import Callable, Generator, Iterator
from itertools import islice
from multiprocessing.connection import wait
from typing import Any

from nashgrid.markets.numerics.processes.messages import JobLostError
from nashgrid.markets.numerics.processes.worker import Worker

_IDLE_SECONDS = 60  # a worker that has waited this long for a job ends
_spare: list[Worker] = []  # of earlier calls: a process takes about a second to start
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_spare.clear)


def replies(
    work: Callable[[Any], Any],
    jobs: Iterator[tuple[Any, Any]],
    count: int,
    fresh: bool,
    with_main: bool,
) -> Generator[tuple[Any, bytes | JobLostError], None, None]:
    """Each job's key and reply, from `count` workers. A job is taken only when a worker is free."""
    busy: dict[Worker, Any] = {}
    fresh = fresh or with_main
    try:
        first = list(islice(jobs, count))
        for key, _ in first:  # all start up at once, as a large job is sent only when one is ready
            busy[Worker(with_main) if fresh else _spare_worker()] = key
        for worker in busy:
            worker.begin(work, first.pop(0)[1])
        while busy:
            worker, reply = _next_reply(list(busy))
            key = busy[worker]
            if following := next(jobs, None):
                del busy[worker]  # it goes to the back, so that none waits on a quicker one
                busy[worker] = following[0]
                worker.begin(work, following[1])
            else:
                del busy[worker]
                (Worker.stop if fresh else _spare.append)(worker)
            yield key, reply
    finally:
        for worker in busy:
            worker.stop()


def _spare_worker() -> Worker:
    try:
        return _spare.pop()
    except IndexError:
        return Worker(idle_seconds=_IDLE_SECONDS)


def _next_reply(workers: list[Worker]) -> tuple[Worker, bytes | JobLostError]:
    while True:
        ready = wait([worker.pipe for worker in workers])
        worker = next(worker for worker in workers if worker.pipe in ready)
        try:
            if reply := worker.receive():
                return worker, reply
        except JobLostError as error:
            return worker, error

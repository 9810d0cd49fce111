"""Spread independent jobs over the machine's cores, or over a Dask cluster.

An answer must depend on its job alone, as a job whose process dies is done again. Workers end with
the process that started them, however it ends.
"""

import multiprocessing
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from nashgrid.markets.errors import InputError
from nashgrid.markets.numerics.processes import cluster, local
from nashgrid.markets.numerics.processes.messages import JobLostError, answer_in

Key = TypeVar("Key")
Job = TypeVar("Job")
Answer = TypeVar("Answer")

_VARIABLE = "NASHGRID_CORES"


def cores() -> int:
    """How many processes may work at once: `NASHGRID_CORES`, or all cores. In a worker it is one."""
    if multiprocessing.parent_process() is not None:
        return 1
    if stated := os.environ.get(_VARIABLE, "").strip():
        if not stated.isdecimal() or int(stated) < 1:
            raise InputError(f"{_VARIABLE} must be a whole number above 0, not {stated!r}")
        return int(stated)
    import loky

    return int(loky.cpu_count())


def on_all_cores(work: Callable[[Job], Answer], jobs: Sequence[Job]) -> Iterator[Answer]:
    """The answer to each job, in order. A script that calls this needs no `__main__` guard."""
    early: dict[int, Answer] = {}
    due = 0
    for place, answer in as_finished(work, enumerate(jobs)):
        early[place] = answer
        while due in early:
            yield early.pop(due)
            due += 1


def as_finished(
    work: Callable[[Job], Answer],
    jobs: Iterable[tuple[Key, Job]],
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    if_lost: Callable[[JobLostError], Answer] | None = None,
    fresh: bool = False,
    with_main: bool = False,
) -> Generator[tuple[Key, Answer], None, None]:
    """For each key and job, the key and the answer, as each job ends. The keys stay in this process.

    Jobs are taken only as there is room for them, and no answer is kept, so memory does not grow
    with their number. They go to the Dask `scheduler` at that address, or else to local `workers`:
    by default one a core. If that is one, they are done in this process.

    An error that a job raises is raised here, and stops the others, as does closing the iterator.
    So does the `JobLostError` of a job that kills every process that tries it, unless `if_lost`
    makes an answer of that.

    Local workers are kept for later calls, unless they must be `fresh`: for jobs that load a user's
    code. `with_main`, they also import the caller's script, which must then guard its own work.
    """
    if workers is not None and workers < 1:
        raise InputError(f"`workers` must be 1 or more, not {workers}")
    if scheduler:
        replies = cluster.replies(work, iter(jobs), scheduler)
    elif (count := workers or cores()) > 1:
        replies = local.replies(work, iter(jobs), count, fresh, with_main)
    else:
        yield from ((key, work(job)) for key, job in jobs)
        return
    with closing(replies):
        for key, reply in replies:
            if isinstance(reply, bytes):
                yield key, answer_in(reply)
            elif if_lost:
                yield key, if_lost(reply)
            else:
                raise reply

"""Jobs on a Dask cluster, which itself gives the jobs of a lost worker to another."""

import pickle
from collections.abc import Callable, Generator, Iterator
from itertools import islice
from typing import Any

from nashgrid.markets.errors import InputError, NashgridError
from nashgrid.markets.numerics.processes.messages import JobLostError, reply_to, request_for

_QUEUED = 256  # jobs on the cluster at one time
_CONNECT_SECONDS = 15


def replies(
    work: Callable[[Any], Any], jobs: Iterator[tuple[Any, Any]], address: str
) -> Generator[tuple[Any, bytes | JobLostError], None, None]:
    """Each job's key and reply, from the cluster whose scheduler is at `address`."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs the `dask` extra. In a clone of nashgrid, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        keys, waiting = {}, as_completed(loop=client.loop)

        def hand_out(count: int) -> None:
            for key, job in islice(jobs, count):
                call = pickle.dumps(_Call(request_for(work, job)))
                future = client.submit(pickle.loads, call, pure=False)
                keys[future.key] = key
                waiting.add(future)

        hand_out(_QUEUED)
        for future in waiting:
            yield keys.pop(future.key), _reply_of(future)
            hand_out(1)


def _reply_of(future: Any) -> bytes | JobLostError:
    from distributed import KilledWorker

    try:
        return bytes(future.result())
    except KilledWorker:
        return JobLostError(
            "several of the cluster's workers died during the same job. "
            "They may have run out of memory"
        )
    except Exception as error:
        raise NashgridError(
            f"the cluster failed: {error!r}. Each worker needs this version of nashgrid. "
            "Finished runs are kept"
        ) from error


class _Call:
    """A job that is done by unpickling it.

    Dask's scheduler unpickles what it is handed. It sees only bytes, and so needs no nashgrid.
    """

    def __init__(self, request: bytes) -> None:
        self._request = request

    def __reduce__(self) -> tuple[Any, ...]:
        return reply_to, (self._request,)

"""End a worker, and any solver that it has started, when its parent ends.

A parent that is killed can tell nobody. So it holds one end of a pipe, the *lifeline*, on which it
never writes. The system closes that end however the parent goes, and the worker sees it close.
"""

import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection


def end_with_parent(lifeline: Connection) -> None:
    """Call this first in a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    if sys.platform != "win32":
        os.setpgid(0, 0)  # the programs that it starts then join its group, and end with it
    kill_when_closed(lifeline, -os.getpid())
    threading.Thread(target=_watch, args=[lifeline], daemon=True).start()


def kill_when_closed(lifeline: Connection, target: int) -> None:
    """On Linux, have the kernel itself kill a process, or the group of a negative id.

    That works even while a worker is starting, or a solver keeps Python's threads from running.
    """
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, target)
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def kill(worker: int) -> None:
    """End the worker with this process id at once, and the programs that it has started."""
    if sys.platform == "win32":
        os.kill(worker, signal.SIGTERM)
    else:
        for send in (os.killpg, os.kill):  # a worker that is still starting has no group yet
            with suppress(ProcessLookupError, PermissionError):
                send(worker, signal.SIGKILL)


def _watch(lifeline: Connection) -> None:
    with suppress(OSError):
        lifeline.poll(None)
    kill(os.getpid())

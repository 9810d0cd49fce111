"""The sessions of the browsers' tabs. One outlasts its page for a while, so a reload finds it."""

import threading
from collections import Counter
from collections.abc import Callable

from nashgrid.sim.dashboard.session import Session

_KEPT_MINUTES = 30
_MOST_KEPT = 4  # sessions that no page shows: each holds a process


class Visits:
    """A page `join`s the session of its tab, and `leave`s it when it closes."""

    def __init__(self, new_session: Callable[[], Session]) -> None:
        self._new_session, self._lock = new_session, threading.RLock()
        self._sessions: dict[str, Session] = {}
        self._pages: Counter[str] = Counter()
        self._left: dict[str, threading.Timer] = {}

    def join(self, tab: str, returning: bool) -> Session:
        """The tab's session. If it is `returning` to one that has ended, it is told so."""
        with self._lock:
            self._pages[tab] += 1
            if timer := self._left.pop(tab, None):
                timer.cancel()
            if tab not in self._sessions:
                session = self._sessions[tab] = self._new_session()
                threading.Thread(target=session.serve, daemon=True).start()
                session.reset()
                if returning:
                    session.notify(
                        "Your earlier run is gone: the server has restarted, or the page was "
                        "closed for too long."
                    )
            return self._sessions[tab]

    def leave(self, tab: str) -> None:
        """Once its last page has left, a session goes on for a while."""
        with self._lock:
            self._pages -= Counter([tab])
            if not self._pages[tab]:
                timer = self._left[tab] = threading.Timer(60 * _KEPT_MINUTES, self._end, [tab])
                timer.daemon = True
                timer.start()
            if len(self._left) > _MOST_KEPT:
                self._end(next(iter(self._left)))

    def _end(self, tab: str) -> None:
        with self._lock:
            if timer := self._left.pop(tab, None):
                timer.cancel()
                self._sessions.pop(tab).close()

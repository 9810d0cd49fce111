"""The line that shows what a long run is busy with."""

import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.status import Status
from rich.text import Text

from nashgrid.agents.response.problem.progress import Progress
from nashgrid.scenarios.scenario import Scenario

_REDRAWN, _LOGGED = 0.1, 10.0  # seconds between lines in a terminal, and in a log


class ProgressLine:
    """In a terminal it updates the spinner. Elsewhere it prints a line now and then."""

    def __init__(self, console: Console, spinner: Status) -> None:
        self._console, self._spinner, self._last = console, spinner, time.monotonic()

    def __call__(self, progress: Progress) -> None:
        now, live = time.monotonic(), self._console.is_terminal
        if now - self._last < (_REDRAWN if live else _LOGGED):
            return
        self._last, parts = now, [f"round {progress.round}: {progress.firm} {progress.doing}"]
        if progress.gap is not None and progress.gap < 1:
            parts.append(f"gap {progress.gap:.2%}")
        if progress.deadline is not None:
            parts.append(f"at most {max(progress.deadline - now, 0):,.0f} s left")
        (self._spinner.update if live else self._console.print)(Text(", ".join(parts)))


class WindowProgress:
    """The date that a long run has reached, and the time left. A log gets a line for each tenth."""

    def __init__(self, console: Console, scenario: Scenario) -> None:
        self._console, self._times = console, scenario.times
        self._spinner = console.status("the first window")
        self._first: tuple[float, int] | None = None
        self._logged = 0

    def __enter__(self) -> Self:
        self._spinner.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._spinner.stop()

    def __call__(self, done: int, count: int, periods: int) -> None:
        started, kept = self._first = self._first or (time.monotonic(), done)
        if done == kept:
            if kept:
                self._console.print(f"Going on: {kept} of {count} windows were kept.")
            return
        last = max(periods - 1, 0)
        reached = f"{self._times[last]:%Y-%m-%d %H:%M}" if self._times else f"period {periods}"
        left = timedelta(
            seconds=round((time.monotonic() - started) * (count - done) / (done - kept))
        )
        self._spinner.update(line := f"{done} of {count} windows, up to {reached}; {left} left")
        if not self._console.is_terminal and (tenths := 10 * done // count) > self._logged:
            self._logged = tenths
            self._console.print(line)

"""A limit of a firm's own that a clearing breaks."""

from __future__ import annotations

from typing import Any, SupportsInt


class Breach(str):
    """A record that also reads as a sentence. `period` counts from 1, and is None for the whole day.

    One that is `forced` could not be avoided by any offers. It is reported, and does not stop an
    equilibrium. A kind of agent may give plain text instead, which counts as avoidable.
    """

    what: str
    period: int | None
    forced: bool

    def __new__(cls, what: str, period: SupportsInt | None = None, forced: bool = False) -> Breach:
        breach = super().__new__(cls, what if period is None else f"period {period}: {what}")
        breach.what, breach.period, breach.forced = (
            what,
            None if period is None else int(period),
            bool(forced),
        )
        return breach

    def __reduce__(self) -> tuple[Any, ...]:
        return Breach, (self.what, self.period, self.forced)


def as_record(breach: str) -> Breach:
    """The breach itself, or a record of plain text."""
    return breach if isinstance(breach, Breach) else Breach(breach)


def as_forced(breach: str) -> Breach:
    """The same breach, as one that could not be avoided."""
    record = as_record(breach)
    return Breach(record.what, record.period, forced=True)


def avoidable(breach: str) -> bool:
    """Whether the firm is to blame."""
    return not as_record(breach).forced

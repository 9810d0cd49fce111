"""The time and the cores that a piece of work may use."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from nashgrid.markets.numerics.cores import cores, on_all_cores

Job = TypeVar("Job")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Budget:
    """`deadline` is on the monotonic clock, which the processes of one machine share."""

    deadline: float = math.inf
    all_cores: bool = True

    @classmethod
    def of(cls, seconds: float) -> Budget:
        """So many seconds from now."""
        return cls(time.monotonic() + seconds)

    @property
    def seconds(self) -> float:
        """The time left."""
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        """Whether the time is up."""
        return time.monotonic() >= self.deadline

    @property
    def cores(self) -> int:
        """How many jobs `map` does at one time."""
        return cores() if self.all_cores else 1

    def share(self, share: float) -> Budget:
        """A share of the time left."""
        return self.at_most(share * self.seconds)

    def at_most(self, seconds: float) -> Budget:
        """This budget, cut to so many seconds from now."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def at_least(self, seconds: float) -> Budget:
        """This budget, or so many seconds from now if that is more."""
        return replace(self, deadline=max(self.deadline, time.monotonic() + seconds))

    def extended(self, seconds: float) -> Budget:
        """One that ends so many seconds later, or earlier if they are negative."""
        return replace(self, deadline=self.deadline + seconds)

    def on_one_core(self) -> Budget:
        """The same time, for work that is too small to be worth starting processes."""
        return replace(self, all_cores=False)

    def map(self, work: Callable[[Job], Answer], jobs: Sequence[Job]) -> Iterator[Answer]:
        """The answer to each job, in order."""
        return on_all_cores(work, jobs) if self.cores > 1 else map(work, jobs)


UNLIMITED = Budget()

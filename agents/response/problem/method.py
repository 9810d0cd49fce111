"""How a user asks for best responses to be solved."""

from dataclasses import dataclass
from typing import Literal, get_args

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown

Name = Literal["regions", "staircases", "kkt"]


class NoBigM(Exception):
    """A price or a shadow price has no bound, so `kkt` cannot state the market's answer."""


@dataclass(frozen=True)
class Method:
    """How to solve a best response. With no `name`, the problem's size decides.

    `solver` is the Pyomo solver of `kkt`.
    """

    name: Name | None = None
    solver: str = "highs"
    time_limit: float = 120.0

    def __post_init__(self) -> None:
        if self.name not in (None, *get_args(Name)):
            raise InputError(unknown("method", str(self.name), get_args(Name)))
        if not isinstance(self.time_limit, int | float) or not self.time_limit > 0:
            raise InputError(f"time_limit must be a number above 0, not {self.time_limit!r}")
        if self.solver != "highs" and self.name != "kkt":
            raise InputError("a solver can be chosen only with `method: kkt`")

"""What is known of an agent's last move: what it earns, and what others could."""

import math
from dataclasses import dataclass, replace
from typing import Literal

_WORST = 1e300
# A regret was `checked` by us, or rests on a MILP `solver`'s bound. It is infinite if a real
# clearing showed that its proof `failed`, and while its proof is `awaited`.
Proof = Literal["checked", "solver", "failed", "awaited"]
WEAKEST_FIRST: tuple[Proof, ...] = ("awaited", "failed", "solver", "checked")


@dataclass(frozen=True)
class Standing:
    """How an agent's offers do. `regret` bounds what it could gain `over` its choices.

    It is `at_fault` if it breaks a limit of its own that one of those choices would keep.
    `gain_found` is what the best of them that was really cleared earns more, or NaN if none was
    sought.
    """

    payoff: float
    regret: float
    allowance: float
    over: str = "all offers"
    at_fault: bool = False
    gain_found: float = math.nan
    proof: Proof = "checked"

    def times(self, hours: float) -> "Standing":
        """In real money, from the money for an hour in which best responses are worked out."""
        money = {key: own * hours for key, own in vars(self).items() if isinstance(own, float)}
        return replace(self, **money)  # type: ignore[arg-type]

    @property
    def awaits_proof(self) -> bool:
        """Whether only a search was made so far."""
        return self.proof == "awaited"

    @property
    def distance(self) -> float:
        """What ranks offers that are no equilibrium: the regret, but a fault is worse than any."""
        if self.at_fault:
            return _WORST
        searched = self.awaits_proof and not math.isnan(self.gain_found)
        return self.gain_found if searched else self.regret

    @property
    def settled(self) -> bool:
        """Whether the offers keep the agent's limits and leave it no more than its allowance."""
        return self.regret <= self.allowance and not self.at_fault

    @property
    def may_be_settled(self) -> bool:
        """Whether it is settled, or it awaits its proof and no gain above the allowance was found."""
        return self.distance <= self.allowance

    def with_gain(self, gain: float) -> "Standing":
        """The same, with a gain that was found, which may lie above the regret only by rounding."""
        return replace(self, gain_found=gain, regret=max(self.regret, gain))

"""What a strategy is shown: read-only views of its agent and of the market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, TypeVar, cast

from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.appraisal import Appraisal
from nashgrid.markets import Clearing, Network, Offers, Rules

A = TypeVar("A")
_HIDDEN = {
    *("model", "strategy", "remove", "prepare", "limited", "upper", "recourse"),
    *("forget_upper_level", "replace_assets", "vary_load_and_wind", "refine_costs"),
    *("hold", "mitigate_in", "own_upper_level", "business"),
}


class _AgentView:
    __slots__ = ("_agent",)
    _agent: object

    def __init__(self, agent: object) -> None:
        object.__setattr__(self, "_agent", agent)

    def __getattr__(self, name: str) -> Any:
        if name in _HIDDEN or name.startswith("_"):
            raise AttributeError(f"a strategy cannot reach agent.{name}")
        return getattr(self._agent, name)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("the agent is read-only; keep state on the strategy instead")


def read_only(agent: A) -> A:
    """The agent without its way to the model, and so to the others' true costs."""
    return cast(A, _AgentView(agent))


@dataclass(frozen=True, eq=False)
class MarketView:
    """The market at the moment an agent bids.

    `offers` are the agent's own last offers and `others` everyone else's, by name. They are
    of energy alone: each clearing's `reserves` has the rest.
    `history` holds the clearings of the last 100 rounds, oldest first. `optimiser` serves the
    built-in strategies, and may change from release to release.
    """

    network: Network
    rules: Rules
    periods: int
    tolerance: float
    round: int
    offers: Offers
    others: Mapping[str, Offers]
    history: Sequence[Clearing]
    optimiser: Optimiser = field(repr=False)

    @classmethod
    def of(
        cls, optimiser: Optimiser, round: int = 0, history: Sequence[Clearing] = ()
    ) -> "MarketView":
        """The view of the agent whose turn it is."""
        market, others = (
            optimiser.problem.market,
            {n: o.of_energy() for n, o in optimiser.others.items()},
        )
        setting = market.network, market.rules, market.periods, optimiser.problem.tolerance
        return cls(
            *setting,
            round,
            optimiser.offers.of_energy(),
            MappingProxyType(others),
            history,
            optimiser,
        )

    def clear(self, offers: Offers) -> Clearing:
        """What the operator would do with `offers` and the others' last offers."""
        return self.optimiser.clear(offers)

    def appraise(self, offers: Offers) -> Appraisal:
        """What `offers` would earn when really cleared in each of the agent's scenarios."""
        return self.optimiser.appraise(offers).times(self.rules.hours)

    def best_response(self) -> Offers:
        """The best offers that can be found, or the last ones if none keep the agent's limits."""
        response = self.optimiser.best_response()
        return self.optimiser.offers if response is None else response.offers

    def payoff_bound(self) -> float:
        """A proved bound on the payoff of any offers that keep the agent's limits."""
        return self.optimiser.bound() * self.rules.hours

    def allowance(self, appraisal: Appraisal) -> float:
        """The regret that counts as none: a share of the payoff, and a tick on each MWh."""
        hours = self.rules.hours
        return self.optimiser.problem.allowance(appraisal.payoff / hours) * hours

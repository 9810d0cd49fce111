"""Strategies: the replaceable objects that choose an agent's offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from nashgrid.agents.bidder import Bidder
from nashgrid.agents.response import Appraisal
from nashgrid.markets import CommitmentMarket, InputError, NashgridError, Offers
from nashgrid.markets.errors import unknown

if TYPE_CHECKING:
    from nashgrid.agents.view import MarketView

ENTRY_POINT_GROUP = "nashgrid.strategies"
_known: dict[str, type["Strategy"]] = {}


class StrategyError(NashgridError):
    """A strategy raised an exception or made invalid offers."""


@dataclass(frozen=True)
class Standing:
    """How an agent's offers do. `regret` bounds what it could gain `over` its choices.

    It is `excused` its breaches if none of those choices avoids them.
    """

    appraisal: Appraisal
    regret: float
    allowance: float
    over: str = "all offers"
    excused: bool = False

    @classmethod
    def below(cls, bound: float, market: "MarketView") -> "Standing":
        """The standing of the agent's last offers, given a bound on every payoff."""
        now = market.appraise(market.offers)
        return cls(now, max(float(bound) - now.payoff, 0.0), market.allowance(now))

    @property
    def settled(self) -> bool:
        """Whether the offers keep the agent's limits and leave it no more than its allowance."""
        return self.regret <= self.allowance and (self.excused or not self.appraisal.breaches)


class Strategy(ABC):
    """Subclass it and write `bid`. A subclass that sets `name` can be used in scenario files.

    The options beside `use` in a scenario are passed to its constructor as keywords.
    """

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if name := cls.__dict__.get("name"):
            if name in _known and _known[name].__module__.startswith("nashgrid."):
                raise InputError(f"'{name}' is the name of a built-in strategy; choose another")
            _known[name] = cls

    @abstractmethod
    def bid(self, agent: Bidder, market: "MarketView") -> Offers:
        """The agent's offers for all periods. Both arguments are read-only."""

    def decision(self) -> dict[str, Any]:
        """Figures of the strategy's own for the summary, as JSON values."""
        return {}

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Result tables of the strategy's own, by name."""
        return {}

    def _best_offers(self, market: "MarketView") -> Offers:
        """The best response, by the strategy's own method if it has one."""
        return market.best_response()

    def _check(self, clearing: str) -> None:  # noqa: B027 (most serve any)
        """Refuse a kind of clearing that the strategy cannot serve."""

    def _standing(self, market: "MarketView") -> Standing:
        """The agent's payoff and regret. Under commitment, only markups can be searched."""
        if isinstance(market._responder.market, CommitmentMarket):
            from nashgrid.agents.markup import Markup  # which builds on this module

            yardstick: Strategy = vars(self).setdefault("_yardstick", Markup())
            return yardstick._standing(market)
        return Standing.below(market.payoff_bound(), market)


class Truthful(Strategy):
    """Offer everything at cost."""

    name = "truthful"

    def bid(self, agent: Bidder, market: "MarketView") -> Offers:
        return agent.offers_at_cost()


def find_strategy(name: str) -> type[Strategy]:
    """The strategy of that name: one defined so far, or else one from an installed package."""
    if name in _known:
        return _known[name]
    installed = entry_points(group=ENTRY_POINT_GROUP)
    # An entry point may bear another name than its class, or name a whole module.
    for entry in sorted(installed, key=lambda entry: entry.name != name):
        try:
            loaded = entry.load()
        except Exception as error:
            if entry.name == name:
                raise InputError(f"the entry point '{name}' failed to load: {error!r}") from error
            continue
        if entry.name == name and isinstance(loaded, type) and issubclass(loaded, Strategy):
            return loaded
        if name in _known:
            return _known[name]
    raise InputError(unknown("strategy", name, sorted({*_known, *installed.names})))

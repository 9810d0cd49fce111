"""Strategies: the replaceable objects that choose an agent's offers."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any, ClassVar

import pandas as pd

from nashgrid.agents.core.auction_view import AuctionView
from nashgrid.agents.core.view import MarketView
from nashgrid.markets import Clearing, InputError, NashgridError, Offers
from nashgrid.markets.designs.reserve.bid_function import Rule
from nashgrid.markets.errors import unknown
from nashgrid.markets.trade.market import Design

ENTRY_POINT_GROUP = "nashgrid.strategies"
_known: dict[str, type["Strategy"]] = {}
# Users could take these names before the built-ins did, so their own strategies keep them.
_YIELDED = ("replay", "search")


class StrategyError(NashgridError):
    """A strategy raised an exception or made invalid offers."""


class Strategy:
    """Subclass it and write `bid`, or for a reserve trader `bid_function`.

    A subclass that sets `name` can be used in scenario files. The options beside `use` there are
    passed to its constructor as keywords.
    """

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if name := cls.__dict__.get("name"):
            if _is_built_in(name) and name not in _YIELDED:
                raise InputError(f"'{name}' is the name of a built-in strategy; choose another")
            _known[name] = cls

    def bid(self, agent: Any, market: MarketView) -> Offers:
        """The agent's offers for all periods. `agent` is a read-only view of its `Bidder`."""
        raise NotImplementedError

    def bid_second(self, agent: Any, market: MarketView) -> Offers:
        """Its offers in one outcome of a second market: at cost, unless this is written.

        `agent` has the plants and loads of that outcome, and its first sales as contracts.
        """
        offers: Offers = agent.offers_at_cost()
        return offers

    def bid_function(self, agent: Any, auction: AuctionView) -> Rule:
        """A function from the agent's private value or cost to its price, in one auction."""
        raise NotImplementedError

    def learn(self, agent: Any, clearing: Clearing) -> None:
        """Called with the energy market's clearing at the end of each round."""

    def decision(self) -> dict[str, Any]:
        """Figures of the strategy's own for the summary, as JSON values."""
        return {}


class BuiltInStrategy(Strategy):
    """What nashgrid's own strategies add. It may change from release to release."""

    def check_design(self, design: Design) -> None:
        """Refuse an energy market that the strategy cannot serve."""

    def result_tables(self) -> dict[str, pd.DataFrame]:
        """Result tables of the strategy's own, by name."""
        return {}


def require_fit(strategy: Strategy, design: Design | None) -> None:
    """Refuse a strategy that cannot bid in an energy market, or with None in the reserve auction."""
    method = "bid" if design else "bid_function"
    if getattr(type(strategy), method) is getattr(Strategy, method):
        market = "the energy market" if design else "the reserve auction"
        raise InputError(
            f"the strategy '{name_of(strategy)}' cannot bid in {market}: it has no `{method}`"
        )
    if design and isinstance(strategy, BuiltInStrategy):
        strategy.check_design(design)


def name_of(strategy: Strategy) -> str:
    """Its `name`, or else its class's."""
    return getattr(strategy, "name", type(strategy).__name__)


def strategy_names() -> list[str]:
    """Those defined so far, and those of installed packages."""
    return sorted({*_known, *entry_points(group=ENTRY_POINT_GROUP).names})


def _is_built_in(name: str) -> bool:
    return name in _known and _known[name].__module__.startswith("nashgrid.")


@cache
def _is_installed(name: str) -> bool:
    return name in entry_points(group=ENTRY_POINT_GROUP).names


def find_strategy(name: str) -> type[Strategy]:
    """The strategy of that name: one defined so far, or else one from an installed package."""
    if name in _known and not (name in _YIELDED and _is_built_in(name) and _is_installed(name)):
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
    raise InputError(unknown("strategy", name, strategy_names()))

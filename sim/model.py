"""The Mesa model. One step is one round."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Bidder, MarketView, Operator, ReserveTrader, Strategy
from nashgrid.markets import HourlyMarket, InputError
from nashgrid.markets.designs.reserve.auction import Auction
from nashgrid.markets.designs.reserve.trading import Pairing
from nashgrid.markets.errors import unknown
from nashgrid.markets.trade.market import Market
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.loader import Source
from nashgrid.scenarios.scenario import Scenario
from nashgrid.sim.mesa_parts import data_collector, network_space
from nashgrid.sim.mesa_versions import ScenarioModel
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.play.horizon.opening import Opening
from nashgrid.sim.play.horizon.opportunity import OpportunityCosts
from nashgrid.sim.play.horizon.windows import Horizon
from nashgrid.sim.play.repeated import Repeated
from nashgrid.sim.play.reserve import ReserveGame
from nashgrid.sim.play.scheduler import Scheduler, Status
from nashgrid.sim.play.second.game import TwoSettlements
from nashgrid.sim.play.second.outcomes import second_markets
from nashgrid.sim.play.second.scheduler import TwoMarketPlay
from nashgrid.sim.results.energy import average_price
from nashgrid.sim.results.results import Results
from nashgrid.sim.results.tabulate import tabulate
from nashgrid.sim.search.scheduler import EquilibriumSearch


class MarketModel(ScenarioModel):
    """A scenario's agents, an operator and a scheduler.

    `strategies` replaces the strategy of the agents that it names, and `seed` the scenario's seed.
    `changes` replaces other values, by paths such as `market.price_cap`. `rng` is Mesa's name
    for the seed, and may be a NumPy generator, from which a seed is then drawn. With `agent_data`,
    the data collector has agent reporters too. `grid` is the Mesa space.

    Between steps, a model can be pickled or deep-copied.
    """

    running: bool

    def __init__(
        self,
        scenario: Source = "rts24-oligopoly",
        strategies: Mapping[str, Strategy] | None = None,
        seed: int | None = None,
        changes: Mapping[str, Any] | None = None,
        rng: Any = None,
        agent_data: bool = False,
    ) -> None:
        scenario, seed = load_scenario(scenario), _seed_of(seed, rng)
        if changes := {**(changes or {}), **({} if seed is None else {"seed": seed})}:
            scenario = changed(scenario, changes)
        super().__init__(scenario)
        start = time.monotonic()
        self.network = self.scenario.grid
        self.rules = self.scenario.market.rules
        self.periods = self.scenario.periods
        self.ties = self.scenario.ties()

        self.operator = Operator(self, self.scenario.build_market())
        chosen = self._strategies(strategies or {})
        agents = [spec.build_whole(self, chosen[spec.name]) for spec in self.scenario.agents]
        self.bidders = [agent for agent in agents if isinstance(agent, Bidder)]
        self._opportunity_costs = _opened(scenario, self.operator.market, self.bidders)
        self._buy_reserves()
        self.traders = [agent for agent in agents if isinstance(agent, ReserveTrader)]
        self._scheduler = self._scheduled(ReserveGame(self.operator, self.traders, self.ties))
        self.energy_game = self._scheduler.energy
        self._scheduler.seconds = time.monotonic() - start
        self.grid = network_space(self.operator, self.bidders, self.traders, self.ties)
        self.datacollector = data_collector([agent.name for agent in agents], agent_data)
        self._average_prices: list[float | None] = []

    @property
    def status(self) -> Status:
        """`running`, or how the run ended."""
        return self._scheduler.status

    @property
    def profits(self) -> dict[str, float]:
        """Each agent's profit in the last round."""
        return self._scheduler.profits

    @property
    def gains_found(self) -> dict[str, float]:
        """What the best offers found earn each agent more, where the last round sought them."""
        gains = {name: own.gain_found for name, own in self._scheduler.standings.items()}
        return {name: gain for name, gain in gains.items() if not math.isnan(gain)}

    @property
    def regrets(self) -> dict[str, float]:
        """The regret of each strategic agent after the last round, if it was measured."""
        return {name: standing.regret for name, standing in self._scheduler.standings.items()}

    @property
    def average_price(self) -> float | None:
        """What buyers paid on average in the last round, as in the summary."""
        return self._average_prices[-1] if self._average_prices else None

    @property
    def mean_price(self) -> float | None:
        """The plain mean over buses and periods in the last round."""
        return (
            float(self.energy_game.clearing.prices.mean())
            if self.bidders and self.profits
            else None
        )

    @property
    def auctions(self) -> Mapping[Pairing, Auction]:
        """The reserve auction that each side of each pair of provinces is in."""
        return self._scheduler.reserve.auctions

    def step(self) -> None:
        """Play one round. After the run has ended, this does nothing."""
        if self.running:
            self._scheduler.play_round()
            self.running = self.status == "running"
            if self.bidders:
                price = average_price(self.bidders, self.energy_game.clearing)
                self._average_prices.append(price)
            self.datacollector.collect(self)

    def view(self, agent: str) -> MarketView:
        """The market as the named bidder sees it now: what its strategy's `bid` is given."""
        bidders = {bidder.name: bidder for bidder in self.bidders}
        if agent not in bidders:
            raise InputError(unknown("bidder", agent, bidders))
        return self.energy_game.view(bidders[agent])

    def results(self) -> Results:
        """The tables and the summary, as of the last round."""
        if not self._scheduler.rows:
            raise InputError("there are no results before the first step")
        results = tabulate(self.scenario, self._scheduler, self._opportunity_costs)
        if not self.energy_game.players or "history" in results.tables:
            return results
        prices = [results.summary["competitive"]["average_price"], *self._average_prices]
        by_round = pd.DataFrame({"round": range(len(prices)), "average_price": prices})
        tables = results.tables | {"round_prices": by_round}
        return Results(results.summary, tables, self.scenario.to_yaml)

    def _buy_reserves(self) -> None:
        """The market can know its providers only once the firms are built."""
        scenario, costs, market = self.scenario, self._opportunity_costs, self.operator.market
        if costs is not None and isinstance(market, HourlyMarket):
            market.held_reserves = costs.awards
        elif reserves := scenario.reserves_of(self.bidders):
            self.operator.market = scenario.build_market(reserves)
            for firm in self.bidders:
                firm.reserve_providers = reserves.of(firm.name)

    def _scheduled(self, reserve: ReserveGame) -> Scheduler:
        scenario, schedule = self.scenario, self.scenario.schedule
        players = self.operator, self.bidders, schedule.tolerance
        if scenario.second_market:
            game = TwoSettlements(*players, second_markets(scenario, self.bidders))
            return TwoMarketPlay(game, reserve, schedule, scenario.seed)
        kind = Repeated if schedule.mode == "repeated" else EquilibriumSearch
        return kind(EnergyGame(*players), reserve, schedule, scenario.seed)

    def _strategies(self, replaced: Mapping[str, Strategy]) -> dict[str, Strategy]:
        specs = {spec.name: spec for spec in self.scenario.agents}
        for name, strategy in replaced.items():
            if name not in specs:
                raise InputError(unknown("agent", name, specs))
            if not isinstance(strategy, Strategy):
                raise InputError(
                    f"the strategy for '{name}' must be an instance of a Strategy class"
                )
            self.scenario.check_strategy(specs[name], strategy)
        return {name: replaced.get(name) or spec.strategy.build() for name, spec in specs.items()}


def opportunity_costs_of(model: MarketModel) -> OpportunityCosts | None:
    """Those that its firms were given, if any."""
    return model._opportunity_costs


def _opened(scenario: Scenario, market: Market, bidders: list[Bidder]) -> OpportunityCosts | None:
    """Start a window from where the last one ended, and give the firms any opportunity costs."""
    opening = Opening.of(scenario) or Opening()
    opening.apply_to(bidders)
    horizon = Horizon.stated_by(scenario) if scenario.horizon else None
    if scenario.market.costs == "opportunity" and not opening.costs:
        if horizon:
            each = (window.costs for window, _ in horizon.opportunity_costs({}))
            costs = OpportunityCosts.joined([own for own in each if own])
        else:
            costs = OpportunityCosts.of(market, bidders, scenario.reserves_of(bidders))
        costs.give_to(bidders)
        return costs
    if horizon and horizon.links_periods and len(horizon.windows) > 1:
        raise InputError(
            f"{scenario.name}: under this `horizon` each window is a game of its own, so one model "
            "cannot hold them all. Use `run` or `clear`, or leave the horizon out"
        )
    return opening.costs


def _seed_of(seed: int | None, rng: Any) -> int | None:
    """The one number that repeats a run, whichever way it was given."""
    if rng is None:
        return seed
    if seed is not None:
        raise InputError("`seed` and `rng` mean the same, so give only one of them")
    if isinstance(rng, int | float | str | np.number):  # a page's text box gives a string
        return rng  # type: ignore[return-value]  # the scenario checks it
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(
            f"`rng` must be a whole number or a NumPy generator, not {rng!r}"
        ) from None

"""Virtual power plants: units, wind and interruptible loads, sold as one portfolio."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import mesa
import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Connection
from nashgrid.agents.assets.blocks import BlockAsset
from nashgrid.agents.assets.parts.algebra import pyo
from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.assets.wind import Wind
from nashgrid.agents.core.bidder import Bidder
from nashgrid.agents.core.strategy import Strategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.beliefs import Beliefs, Risk
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.pyomo_block import PyomoUpperLevel
from nashgrid.agents.firm.recourse import Schedule
from nashgrid.agents.kinds.vpp.emission_front import FrontChoice, Point, trace_front
from nashgrid.markets import InputError, Offers
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.trade.clearing import by_period

_TIE_BREAK = 0.02  # the share of a tick on each MWh that favours the cleaner of two equal plans


@dataclass(frozen=True, eq=False)
class Regulation:
    """A shortfall costs `up` x the bus price + `up_price` for each MWh; a surplus earns the `down`s."""

    up: float
    down: float
    up_price: Floats
    down_price: Floats


@dataclass(frozen=True)
class Portfolio:
    """What a plant is made of. A load cut is a block that sells at the cost of cutting."""

    units: tuple[Unit, ...]
    wind: Wind
    cuts: tuple[BlockAsset, ...]
    regulation: Regulation


class VirtualPowerPlant(Bidder):
    """Its assets are its connections, one at each of its buses. Its outcomes are the wind's.

    Units and cuts are scheduled once the market has cleared, and before the wind is known.
    """

    kind = "vpp"

    def __init__(
        self,
        model: mesa.Model,
        name: str,
        portfolio: Portfolio,
        strategy: Strategy,
        beliefs: Beliefs | None = None,
        risk: Risk | None = None,
        emission_limit: float | FrontChoice = math.inf,
    ) -> None:
        self.portfolio = portfolio
        self._controllable = (*portfolio.units, *portfolio.cuts)
        self._wind_as_stated = portfolio.wind
        assets = self._connections()
        super().__init__(model, name, assets, strategy, beliefs, risk)
        self._choice = emission_limit if isinstance(emission_limit, FrontChoice) else None
        self.emission_limit = (
            math.inf if isinstance(emission_limit, FrontChoice) else emission_limit
        )
        self._front: pd.DataFrame | None = None

    def _connections(self) -> list[Connection]:
        portfolio = self.portfolio
        buses = list(
            dict.fromkeys([*(part.bus for part in self._controllable), *portfolio.wind.buses])
        )
        assets = []
        for bus in buses:
            most = portfolio.wind.at(bus).max(axis=0) + sum(
                p.highest for p in self._controllable if p.bus == bus
            )
            label = "portfolio" if len(buses) == 1 else f"portfolio@{bus}"
            assets.append(Connection(label, bus, np.zeros(len(most)), most))
        return assets

    def vary_load_and_wind(self, load: float, wind: float) -> bool:
        stated = self._wind_as_stated
        if stated.names:
            self.portfolio = replace(
                self.portfolio, wind=replace(stated, mw=frozen(stated.mw * wind))
            )
            self.replace_assets(self._connections())
            self.__dict__.pop("_reward", None)
        return bool(stated.names)

    @property
    def outcomes(self) -> Floats:
        return self.portfolio.wind.probabilities

    def offers_at_cost(self) -> Offers:
        """The units and cuts at cost, and the expected wind at no cost."""
        return self._offers_with(self._controllable)

    def offers_to_mitigate(self) -> Offers:
        """No rule makes it cut its customers' load."""
        return self._offers_with(self.portfolio.units)

    def _offers_with(self, controllable: tuple[BlockAsset, ...]) -> Offers:
        wind = self.portfolio.wind
        free = min(max(0.0, self.rules.price_floor), self.rules.price_cap)
        offers = []
        for asset in self.assets:
            mean = (self.outcomes @ wind.at(asset.bus))[:, None]
            parts = [BlockAsset("", asset.bus, mean, np.full(mean.shape, free), np.ones(1, bool))]
            parts += [part for part in controllable if part.bus == asset.bus]
            offers += [part.offers_at_cost(self.rules).replace(asset=asset.name) for part in parts]
        return Offers(Offers.join(offers))  # the units' terms are the plant's own business

    def upper_level(self, block: pyo.Block) -> None:
        """Add the parts, then settle each bus's gap in each wind scenario, then limit emissions."""
        block.part = pyo.Block([part.name for part in self._controllable])
        made = {
            part.name: part.model().add_to(block, block.part[part.name])
            for part in self._controllable
        }
        for asset in self.assets:
            here = [made[part.name] for part in self._controllable if part.bus == asset.bus]
            self._settle_gap(block, asset, {t: sum(mw[t] for mw in here) for t in block.periods})

        units = self.portfolio.units
        emitted = {t: sum(u.emissions * made[u.name][t] for u in units) for t in block.periods}
        block.emissions = pyo.Expression(expr=sum(emitted.values()))
        if self.emission_limit < self._most_emissions.sum():
            block.emission_limit = pyo.Constraint(expr=block.emissions <= self.emission_limit)
        for t, outcome in block.cost:
            spared = float(self._most_emissions[t - 1]) - emitted[t]
            block.cost[t, outcome] -= self._reward * spared

    def _settle_gap(self, block: pyo.Block, asset: Any, firm: dict[int, Any]) -> None:
        """gap = firm + wind - sold, and short = max(-gap, 0). The plant earns down x gap for the gap,
        and pays (up - down) x short more."""
        own, rates = block.asset[asset.name], self.portfolio.regulation
        winds, case_of = np.unique(self.portfolio.wind.at(asset.bus), axis=0, return_inverse=True)
        most = dict(enumerate(asset.highest.tolist(), 1))
        own.sold = pyo.Var(block.periods, bounds=lambda _, t: (0, most[t]))
        own.short = pyo.Var(block.periods, range(len(winds)), bounds=lambda _, t, __: (0, most[t]))
        own.limits = pyo.ConstraintList()
        if negative_prices := self.rules.price_floor < 0 and rates.up > rates.down:
            own.is_short = pyo.Var(own.short.index_set(), domain=pyo.Binary)
        for t in block.periods:
            block.injection[t, asset.name] = own.sold[t]
            gaps = [firm[t] + float(wind[t - 1]) - own.sold[t] for wind in winds]
            for case, gap in enumerate(gaps):
                short = own.short[t, case]
                own.limits.add(short >= -gap)
                # At a negative price it would pay to overstate a shortfall. Unless the floor is
                # negative too, nothing is sold at such a price, and so nothing is short.
                own.limits.add(short <= own.sold[t])
                if negative_prices:
                    own.limits.add(short <= most[t] * own.is_short[t, case])
                    own.limits.add(short + gap <= most[t] * (1 - own.is_short[t, case]))
            up, down = float(rates.up_price[t - 1]), float(rates.down_price[t - 1])
            for outcome, case in enumerate(case_of.ravel().tolist()):
                gap, short = gaps[case], own.short[t, case]
                block.exposure[t, outcome, asset.name] = (
                    rates.down * gap - (rates.up - rates.down) * short
                )
                block.cost[t, outcome] += (up - down) * short - down * gap

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        schedules = self.recourse.schedules(outcome, probabilities)
        spared = [self._most_emissions - self.emissions(schedule) for schedule in schedules]
        return super().costs(outcome, probabilities) + self._reward * np.array(spared)[..., None]

    def emissions(self, schedule: Schedule) -> Floats:
        """What the units emit in each period."""
        by_unit = (unit.emissions * self._output(schedule, unit) for unit in self.portfolio.units)
        return sum(by_unit, np.zeros(self.periods))

    def limited(self, emission_limit: float) -> VirtualPowerPlant:
        """A stand-in for this plant under another limit. It belongs to no model."""
        twin = copy.copy(self)
        twin.emission_limit = emission_limit
        twin.forget_upper_level()
        return twin

    def prepare(self, market: MarketView) -> None:
        """Trace the front against the opening offers, and keep to the chosen point from then on."""
        if self._choice:
            self._front = trace_front(
                partial(self._respond, market), self._least_emissions(), self._choice
            )
            self.emission_limit = float(self._front.limit[self._front.chosen].iloc[0])
            self.forget_upper_level()

    def _respond(self, market: MarketView, limit: float) -> Point:
        """The best response under a limit, which holds in every scenario of the rivals' prices."""
        twin = self.limited(limit)
        turn = market.optimiser.for_variant(twin)
        best = response.appraisal if (response := turn.best_response()) else turn.now
        schedules = twin.recourse.schedules(best.outcome, best.probabilities.sum(axis=1))
        emitted = max(float(twin.emissions(schedule).sum()) for schedule in schedules)
        return Point(emitted, best.payoff * self.rules.hours, turn.bound() * self.rules.hours)

    def _least_emissions(self) -> float:
        """What the units' own limits force. No market can force more, as regulation takes any gap."""
        upper, program = cast(PyomoUpperLevel, self.upper), Program()
        x = np.concatenate([period.add_to(program) for period in upper.by_period])
        upper.add_links(program, range(self.periods), x)
        program.gain(x, -upper.coefficients(upper.block.emissions))
        solution = Solver(program).solve()
        if solution.values is None:
            raise InputError(f"no schedule keeps the limits of '{self.name}'")
        return max(-solution.objective, 0.0)

    def production_cost(self, outcome: Outcome) -> float:
        return float(self._parts(outcome).cost.sum()) / self.rules.hours

    def decision(self, outcome: Outcome) -> dict[str, Any]:
        parts, regulation = self._parts(outcome), self._regulation(outcome)
        return super().decision(outcome) | {
            **{
                f"{kind}_mwh": parts.mw[parts.type == kind].sum() * self.rules.hours
                for kind in ("unit", "wind", "cut")
            },
            "up_regulation_mwh": regulation.up_mw.sum() * self.rules.hours,
            "down_regulation_mwh": regulation.down_mw.sum() * self.rules.hours,
            "emissions": parts.emissions.sum(),
            "emission_limit": self.emission_limit if self.emission_limit < math.inf else None,
        }

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        front = {} if self._front is None else {"front": self._front}
        return {"portfolio": self._parts(outcome), "regulation": self._regulation(outcome), **front}

    def _parts(self, outcome: Outcome) -> pd.DataFrame:
        """Each unit's and cut's schedule, and each farm's expected output."""
        schedule, wind = self.recourse.schedule(outcome), self.portfolio.wind
        tables = []
        for part in self._controllable:
            mw, x = self._output(schedule, part), self._values(schedule, part)
            if isinstance(part, Unit):
                on = x[:, len(part.priced)].round() if part.terms.commitment else np.nan * mw
                row: dict[str, Any] = {
                    "type": "unit",
                    "cost": part.cost(mw, on),
                    "emissions": part.emissions * mw,
                }
            else:
                row = {"type": "cut", "cost": part.cost(mw), "emissions": 0.0}
            tables.append(
                by_period("asset", [part.name], "mw", mw[:, None]).assign(bus=part.bus, **row)
            )
        for name, bus, mw in zip(wind.names, wind.buses, wind.mw, strict=True):
            mean = by_period("asset", [name], "mw", (self.outcomes @ mw)[:, None])
            tables.append(mean.assign(bus=bus, type="wind", cost=0.0, emissions=0.0))
        table = pd.concat(tables)[["period", "asset", "type", "bus", "mw", "cost", "emissions"]]
        return table.assign(cost=table.cost * self.rules.hours)

    def _regulation(self, outcome: Outcome) -> pd.DataFrame:
        """The expected shortfall and surplus at each bus, and what they earn."""
        schedule, rates, tables = self.recourse.schedule(outcome), self.portfolio.regulation, []
        for a, asset in enumerate(self.assets):
            firm = sum(
                self._output(schedule, part) for part in self._controllable if part.bus == asset.bus
            )
            gap = firm + self.portfolio.wind.at(asset.bus) - outcome.injection[:, a]
            up, down = (self.outcomes @ np.maximum(sign * gap, 0) for sign in (-1, 1))
            price = outcome.prices[:, a]
            revenue = down * (rates.down * price + rates.down_price) - up * (
                rates.up * price + rates.up_price
            )
            table = by_period("bus", [asset.bus], "up_mw", up[:, None])
            tables.append(table.assign(down_mw=down, revenue=revenue * self.rules.hours))
        return pd.concat(tables)

    def _output(self, schedule: Schedule, part: BlockAsset) -> Floats:
        return self._values(schedule, part)[:, : len(part.priced)].sum(axis=1)

    def _values(self, schedule: Schedule, part: BlockAsset) -> Floats:
        """A part's variables in each period: its blocks, and then whether it is on."""
        upper = cast(PyomoUpperLevel, self.upper)
        return schedule.x[upper.columns(upper.block.part[part.name].x)].reshape(self.periods, -1)

    @cached_property
    def _most_emissions(self) -> Floats:
        return sum((u.emissions * u.highest for u in self.portfolio.units), np.zeros(self.periods))

    @cached_property
    def _reward(self) -> float:
        """What the upper level is paid for each unit of emissions spared: the augmentation of the
        epsilon constraint. A reward can only raise a bound, and `costs` takes it out again."""
        most = self._most_emissions.sum()
        return (
            float(_TIE_BREAK * self.rules.tick * self.assets.highest.sum() / most) if most else 0.0
        )

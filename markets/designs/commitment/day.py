"""A day's offers as one program."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from nashgrid.markets.limits.in_program import GridModel
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE, SUM_ROUNDING
from nashgrid.markets.trade.ancillary.awards import Awards
from nashgrid.markets.trade.ancillary.in_program import Holding, Requirements
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.unit_model import (
    Limits,
    UnitColumns,
    UnitTerms,
    add_unit,
    keep_within_ramps,
)

_FEW_LINES = 12
_UNITS_KEPT = 256
_NO_MW = 1e-9  # fewer MW than this are the solver's rounding


@dataclass(frozen=True, eq=False)
class OfferedUnit:
    """An asset with terms. `mw` and `price` are by period and block, padded with empty blocks."""

    agent: str
    name: str
    node: int
    terms: UnitTerms
    mw: Floats
    price: Floats
    must_run: Bools

    @cached_property
    def limits(self) -> Limits:
        """Its limits in each period."""
        return Limits.of(self.terms, *(bound.sum(axis=1) for bound in self._bounds))

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        return np.minimum(self.mw, 0), np.maximum(self.mw, 0)

    def add_to(self, program: Program) -> UnitColumns:
        """Add the unit, with its stated costs in the objective."""
        part, own = _unit_program(self.terms, self.mw.tobytes(), len(self.mw))
        placed = program.include(part)
        columns = UnitColumns(
            placed[own.blocks], placed[own.output], placed[own.switches], own.cost
        )
        program.gain(columns.blocks, -self.price)
        program.gain(columns.switches, -columns.cost)
        return columns

    def hold(self, program: Program, columns: UnitColumns, holding: Holding) -> Ints:
        """Add the reserves that it holds, by period and block."""
        held = holding.add_to(program, columns.output, columns.on, self.terms.commitment)
        if holding.within_ramps.any():
            keep_within_ramps(program, self.limits, columns, held[:, holding.within_ramps])
        return held


@lru_cache(maxsize=_UNITS_KEPT)
def _unit_program(terms: UnitTerms, blocks: bytes, periods: int) -> tuple[Program, UnitColumns]:
    """A unit's limits. They stay the same while only prices change, so they are stated once."""
    program, mw = Program(), np.frombuffer(blocks).reshape(periods, -1)
    return program, add_unit(program, terms, np.minimum(mw, 0), np.maximum(mw, 0))


class Day:
    """The offers sorted into units with terms, in order of name, and plain blocks, merged.

    The lower levels' nodes are sorted too. So the program, and with it the choice among equally cheap
    commitments, depends on no order in a file.
    """

    def __init__(
        self,
        levels: Levels,
        periods: int,
        offers: Mapping[str, Offers],
        reserves: Reserves | None = None,
    ) -> None:
        self.stated, self.reserves = offers, reserves
        offers = {name: own.of_energy() for name, own in offers.items()}
        providers = (
            {(p.agent, p.asset): p for p in reserves.providers if p.agent in offers}
            if reserves
            else {}
        )
        self.levels, self._nodes = [levels.at(t) for t in range(periods)], levels.nodes
        self.periods, self.offers = periods, offers
        self.units: list[OfferedUnit] = []
        self._places: list[tuple[Ints, Ints, Ints]] = []
        everything = Offers.join(list(offers.values()))
        starts = dict(zip(offers, np.cumsum([0, *map(len, offers.values())]), strict=False))
        plain = everything.mw != 0
        for agent, name in sorted(
            {*providers, *((own, n) for own in offers for n in offers[own].terms)}
        ):
            rows = starts[agent] + np.flatnonzero(offers[agent].asset == name)
            self._add_unit(agent, name, everything, rows)
            plain[rows] = False

        self.reserve_offers = reserves.offered(self.stated) if reserves else {}
        self.holdings: dict[int, Holding] = {}  # by the unit's place in `units`
        self._reserve_places: dict[int, tuple[Ints, Ints]] = {}
        for number, unit in enumerate(self.units):
            if reserves and (provider := providers.get((unit.agent, unit.name))):
                own = self.reserve_offers[unit.agent]
                rows = np.flatnonzero(own.asset == unit.name)
                self.holdings[number], block = Holding.of(reserves, provider, own.where(rows))
                self._reserve_places[number] = rows, block

        self._plain = np.flatnonzero(plain)
        self._size = everything.injection
        node = everything.all_blocks(levels.nodes).node[plain]
        node += (everything.period[plain] - 1) * self.levels[0].nodes
        self.blocks, self._home = Blocks(
            node, everything.injection[plain], everything.price[plain], everything.priced[plain]
        ).merged()
        self.noise = SOLVER_TOLERANCE + SUM_ROUNDING * math.fsum(everything.mw) / periods

    def _add_unit(self, agent: str, name: str, offers: Offers, rows: Ints) -> None:
        keys = offers.priced, offers.injection, offers.price, offers.period
        rows = rows[np.lexsort([key[rows] for key in keys])]
        period = offers.period[rows] - 1
        block = np.arange(len(rows)) - np.searchsorted(period, period)
        mw, price = np.zeros((2, self.periods, block.max(initial=0) + 1))
        mw[period, block], price[period, block] = offers.injection[rows], offers.price[rows]
        node = self._nodes.index[offers.bus[rows[0]]] if len(rows) else 0
        must_run = np.zeros(mw.shape, bool)
        must_run[period, block] = ~offers.priced[rows] & (offers.injection[rows] > 0)
        terms = self.offers[agent].terms.get(name, UnitTerms())
        self.units.append(OfferedUnit(agent, name, node, terms, mw, price, must_run))
        self._places.append((rows, period, block))

    @cached_property
    def unpriced_cost(self) -> float:
        """The stated cost of taking all the load with no price, and all the output that must run."""
        plain = (self.blocks.price * self.blocks.mw)[~self.blocks.priced].sum()
        return float(plain + sum((u.price * u.mw)[u.must_run].sum() for u in self.units))

    def first_limits(self) -> Ints:
        """The limits that each step starts with. No step learns any from another."""
        limited = np.unique(np.concatenate([level.limited for level in self.levels]))
        return limited if len(limited) <= _FEW_LINES else limited[:0]

    def states(self, on: Floats) -> dict[tuple[str, str], Floats]:
        """A commitment cut into the states of each agent's unit."""
        names = [(unit.agent, unit.name) for unit in self.units if unit.terms.commitment]
        return dict(zip(names, on.reshape(-1, self.periods), strict=True))

    def awards(self, prices: Floats, held: Mapping[int, Floats]) -> Awards:
        """From what each unit holds, by period and block."""
        assert self.reserves is not None
        accepted = {name: np.zeros(len(own)) for name, own in self.reserve_offers.items()}
        for number, (rows, block) in self._reserve_places.items():
            agent = self.units[number].agent
            mw = held[number][self.reserve_offers[agent].period[rows] - 1, block]
            accepted[agent][rows] = np.where(mw < _NO_MW, 0.0, mw)
        return Awards.of_offers(self.reserves, prices, self.reserve_offers, accepted)

    def accepted(self, plain: Floats, by_unit: list[Floats]) -> Floats:
        """The injection of each offer, from those of the merged blocks and of the units' blocks."""
        accepted = np.zeros(len(self._size))
        accepted[self._plain] = (
            self._size[self._plain] * np.clip(plain / self.blocks.mw, 0, 1)[self._home]
        )
        for (rows, period, block), mw in zip(self._places, by_unit, strict=True):
            accepted[rows] = mw[period, block]
        return np.where(np.abs(accepted) < _NO_MW, 0.0, accepted)


class DayProgram(Program):
    """Maximise minus the stated cost. Load with no price counts only when it is shed, and output that
    must run only when it is not taken. So the objective, and a gap relative to it, are of the size of
    the production cost.

    `known` are the limits to state from the start.
    """

    def __init__(self, day: Day, known: Ints | None = None, with_units: bool = True) -> None:
        super().__init__()
        self.grid = GridModel(self, day.levels, day.first_limits() if known is None else known)
        blocks = day.blocks
        self.plain = self.columns(len(blocks), blocks.lower, blocks.upper)
        self.put(self.grid.balance.ravel()[blocks.node], self.plain)
        self.gain(self.plain, -blocks.price)
        self.gain(self.columns((), 1.0, 1.0), day.unpriced_cost)
        self.requirements = Requirements(self, day.reserves) if day.reserves else None
        self.held: dict[int, Ints] = {}
        self.units = [self.add_unit(day, i) for i in range(len(day.units))] if with_units else []
        self.on: Ints = np.concatenate([np.zeros(0, int), *(columns.on for columns in self.units)])

    def add_unit(self, day: Day, number: int) -> UnitColumns:
        """Add one of the day's units, with its reserves."""
        unit = day.units[number]
        columns = unit.add_to(self)
        self.put(self.grid.balance[:, unit.node], columns.output)
        if (commitment := unit.terms.commitment) and commitment.free and not unit.limits.can_bind:
            # Being on is then never dearer, and keeps the unit's offers in the prices.
            self.constrain((1, columns.on[commitment.held_off :]), lower=1)
        if self.requirements and (holding := day.holdings.get(number)):
            self.held[number] = unit.hold(self, columns, holding)
            self.requirements.count(self.held[number], holding)
        return columns

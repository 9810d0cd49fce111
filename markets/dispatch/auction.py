"""Clear one period of any lower level, under the rules for prices and ties."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nashgrid.markets.dispatch.dispatch_program import UNCLEARABLE, DispatchProgram, MissingRows
from nashgrid.markets.dispatch.pricing import highest_duals
from nashgrid.markets.dispatch.ties import Roles, share_ties
from nashgrid.markets.errors import InputError
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.market import PeriodClearing
from nashgrid.markets.trade.merit_order import MeritOrder

_MANY_BINDING = 250  # limits with a shadow price, past which ties are evened out only roughly
_CLEARLY = 1e-6  # of the cap: a shadow price above this is no rounding


class Auction:
    """Keep it between clearings: it re-solves warm, and `remembers` so many of its last answers."""

    def __init__(self, price_cap: float, remembers: int) -> None:
        self._cap = price_cap
        self._program = DispatchProgram()
        self._was_congested = False
        self._cleared: Memo[PeriodClearing] = Memo(remembers)

    def clear(self, level: LowerLevel, blocks: Blocks) -> PeriodClearing:
        """The outcome, which depends on neither the order of the blocks nor earlier clearings."""
        key = level.key, blocks.key
        return self._cleared.get(key) or self._cleared.keep(key, self._clear(level, blocks))

    def _clear(self, level: LowerLevel, blocks: Blocks) -> PeriodClearing:
        real = blocks.mw != 0
        merged, home = blocks[real].merged()
        cleared = self._by_either(level, merged)
        injection = np.zeros(len(blocks))
        injection[real] = blocks.mw[real] * (cleared.injection / merged.mw).clip(0, 1)[home]
        return replace(cleared, injection=injection)

    def _by_either(self, level: LowerLevel, blocks: Blocks) -> PeriodClearing:
        """The merit order's clearing if it holds, and otherwise the linear program's.

        A limit with a shadow price is full in every optimum, so the merit order cannot hold. After
        such a clearing the program therefore goes first, which changes no answer.
        """
        by_program = None
        if self._was_congested and len(blocks):
            by_program = self._by_linear_program(level, blocks)
            if self._is_congested(level, by_program):
                return by_program
        cleared = self._by_merit_order(level, blocks) or by_program
        cleared = cleared or self._by_linear_program(level, blocks)
        self._was_congested = self._is_congested(level, cleared)
        return cleared

    def _is_congested(self, level: LowerLevel, cleared: PeriodClearing) -> bool:
        priced = np.abs(cleared.shadow_prices) > _CLEARLY * max(abs(self._cap), 1.0)
        return int(priced.sum()) > len(level.equalities)

    def _by_merit_order(self, level: LowerLevel, blocks: Blocks) -> PeriodClearing | None:
        """The clearing with one price for each balance, unless that reaches a limit."""
        if (balance := level.balance) is None:
            return None
        injection, prices = np.zeros(len(blocks)), np.full(len(level.equalities), self._cap)
        if len(prices) == 1:
            injection, prices[0] = MeritOrder(blocks.mw, blocks.price).clear(
                blocks.priced, self._cap
            )
        else:
            for number in np.unique(of_block := balance[blocks.node]):
                own = blocks[here := of_block == number]
                order = MeritOrder(own.mw, own.price)
                injection[here], prices[number] = order.clear(own.priced, self._cap)
        point = level.by_node(blocks.node, injection)
        if len(level.violated(point, -blocks.mw_noise, level.equalities)):
            return None
        return PeriodClearing(injection, prices[balance], level.flows(point), np.zeros(0))

    def _by_linear_program(self, level: LowerLevel, blocks: Blocks) -> PeriodClearing:
        program, first = self._program, level.carriers
        program.load(level, blocks)
        if (dispatch := program.solve(with_full_limits=True)) is None:
            raise InputError(UNCLEARABLE)
        optimum, own = program.optimum(dispatch), slice(first, first + len(blocks))
        (mw, carried, loss), must_run = (
            np.zeros((3, len(optimum.x))),
            np.zeros(len(optimum.x), bool),
        )
        mw[own], must_run[own] = blocks.mw, blocks.must_run
        carried[:first], loss[:first] = level.sizes, level.losses
        ranks = None
        if len(program.shadow_prices(dispatch)[0]) > _MANY_BINDING + len(level.equalities):
            ranks = np.zeros(len(optimum.x), int)
            ranks[: own.stop] = np.r_[:first, blocks.node]
        x = share_ties(optimum, Roles(mw, must_run, carried, loss), MissingRows(program), ranks)
        pricing, ids = program.model.pricing, program.model.ids
        duals, unique = highest_duals(optimum, pricing[: level.nodes - level.unpaid], self._cap)
        flows = level.flows(level.by_node(blocks.node, x[own], x[:first]))
        shadow = -duals[len(duals) - len(ids) :]
        binding = np.abs(shadow) > SOLVER_TOLERANCE
        return PeriodClearing(
            x[own], pricing @ duals, flows, x[:first], not unique, ids[binding], shadow[binding]
        )

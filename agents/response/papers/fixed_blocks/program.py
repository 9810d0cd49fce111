"""A price for each block, with every tie won, as one period of a mixed-integer program."""

from dataclasses import dataclass

import numpy as np

from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.trade.merit_order import MeritOrder


@dataclass(frozen=True, eq=False)
class PricedPeriod:
    """`price` and `mw` are by block. What they should bring about is by scenario."""

    price: Floats
    mw: Floats
    x: Floats
    market_price: Floats
    profit: Floats  # and by the firm's own outcome


class PeriodModel:
    """Each scenario clears, and each block is offered, at one of the `levels` of the others' prices.

    A block is accepted on one side of its own level, rejected on the other, and free at it. Its MW are
    split by the level at which the market clears, which keeps the relaxation tight. A `strict` plan
    does not count on how a tie is shared.
    """

    def __init__(
        self,
        program: Program,
        problem: Problem,
        situation: Situation,
        t: int,
        blocks: Offers,
        strict: bool,
    ) -> None:
        self._program, self._problem, self._blocks = program, problem, blocks
        self._firm_period, self._asset = (
            problem.upper.period(t),
            problem.firm.assets.positions(blocks),
        )
        self._strict, self._sells = strict, blocks.side == "sell"
        self._span = -blocks.mw[~self._sells].sum(), blocks.mw[self._sells].sum()
        stacks = [MeritOrder(others.mw, others.price) for others in situation.others[t]]
        ends = problem.rules.price_floor, problem.rules.price_cap
        steps = [(stack, np.r_[stack.price, ends]) for stack in stacks]
        self.levels = np.unique(np.concatenate([at[self._demand(s, at)[0]] for s, at in steps]))

        # `offered[b, l]` is 1 if the block's price is below level l.
        self._offered = program.binaries((len(blocks), len(self.levels) + 1))
        program.constrain((1, self._offered[:, 1:]), (-1, self._offered[:, :-1]), lower=0)
        program.constrain((1, self._offered[:, 0]), upper=0)
        free = problem.one_sided[self._asset]  # a virtual bid's size is the bidder's choice
        self._size = program.columns(len(blocks), blocks.mw * ~free, blocks.mw)
        side = program.binaries(len(problem.one_sided))[self._asset[free]]
        most, sells = blocks.mw[free], self._sells[free]
        program.constrain(
            (1, self._size[free]), (np.where(sells, -most, most), side), upper=most * ~sells
        )
        self.x, self.profit, self._price = map(np.array, zip(*map(self._add, stacks), strict=True))

    def read(self, values: Floats) -> PricedPeriod:
        """The period in a solution."""
        level = (values[self._offered[:, 1:]] < 0.5).sum(axis=1)
        price = np.r_[self.levels, self._problem.rules.price_cap][level]
        mw = values[self._size].clip(0, self._blocks.mw)
        return PricedPeriod(price, mw, values[self.x], values[self._price], values[self.profit])

    def _demand(self, stack: MeritOrder, prices: Floats) -> tuple[Ints, Floats, Floats]:
        """The prices that the bidder can bring about, and its least and most injection at each."""
        least, most = (
            -stack.edges[np.searchsorted(stack.price, prices, s)] for s in ("right", "left")
        )
        reached = np.flatnonzero((most >= self._span[0]) & (least <= self._span[1]))
        return reached, least[reached], most[reached]

    def _add(self, stack: MeritOrder) -> tuple[Ints, Ints, Ints]:
        """One scenario's columns: the firm's own variables, its profit by outcome, and the price."""
        program, firm_period, blocks = self._program, self._firm_period, self._blocks
        reached, least, most = self._demand(stack, self.levels)
        prices, mw, sign = (
            self.levels[reached],
            blocks.mw[:, None],
            np.where(self._sells, 1.0, -1.0),
        )
        clears, price = program.binaries(len(reached)), program.columns((), -np.inf)
        program.put(program.rows((), 1.0, 1.0), clears)
        program.put(program.constrain((-1, price), lower=0, upper=0), clears, prices)

        # The MW that act as if the price were above the offer's, and those that act as if below.
        above, below = program.columns((2, len(blocks), len(reached)))
        program.constrain((1, above), (1, below), (-mw, clears), upper=0)
        whole = program.constrain((-1, self._size), lower=0, upper=0)[:, None]
        program.put(whole, np.hstack([above, below]))
        up_to = np.tri(len(reached))
        rows = program.constrain((-mw, self._offered[:, reached + 1]), upper=0)
        program.put_matrix(rows, above, up_to)
        program.put_matrix(
            program.constrain((mw, self._offered[:, reached]), upper=mw), below, up_to.T
        )

        accepted = np.where(self._sells[:, None], above, below)
        program.put(program.constrain((-least, clears), lower=0), accepted, sign[:, None])
        program.put(program.constrain((-most, clears), upper=0), accepted, sign[:, None])
        if self._strict:
            self._share_no_tie(accepted, clears, least, most)
        x, profit = firm_period.add_to(program), program.columns(len(firm_period.cost), -np.inf)
        matched = program.rows(len(firm_period.injection), 0.0, 0.0)
        program.put(matched[:, None], x, firm_period.injection)
        program.put(matched[self._asset, None], accepted, -sign[:, None])
        # Each block costs its own price, as in the paper, even if a cheaper one is left idle.
        spent = program.rows((), lower=0)
        program.put(spent, x[1:], self._problem.firm.outcomes @ firm_period.cost[:, 1:])
        program.put(spent, accepted, -(sign * blocks.price)[:, None])
        earned = program.constrain((-1, profit), lower=0, upper=0)
        program.put(earned[:, None], x, -firm_period.cost)
        program.put(earned[:, None, None], accepted, np.outer(sign, prices))
        return x, profit, price

    def _share_no_tie(self, accepted: Ints, clears: Ints, least: Floats, most: Floats) -> None:
        """At most one block is partly accepted, and then the others' blocks are all whole."""
        program, mw = self._program, self._blocks.mw
        (some, whole), at_end = program.binaries((2, len(mw))), program.binaries(2)
        program.constrain((1, some), (-1, whole), lower=0)
        program.put(program.constrain((-mw, some), upper=0)[:, None], accepted)
        program.put(
            program.constrain((1, self._size), (mw, whole), upper=mw)[:, None], accepted, -1
        )
        partial = program.constrain((-1, at_end[0]), (-1, at_end[1]), upper=0)
        program.put(partial, [some, whole], [[1], [-1]])
        program.put(program.rows((), upper=1), at_end)
        width, sign = (most - least).max(), np.where(self._sells, 1.0, -1.0)[:, None]
        for flag, way, end in zip(at_end, (1, -1), (least, most), strict=True):
            row = program.constrain((width, flag), upper=width)
            program.put(row, accepted, way * sign)
            program.put(row, clears, -way * end)

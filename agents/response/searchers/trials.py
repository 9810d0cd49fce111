"""Try a firm's injections in the market, to learn what prices they meet."""

from functools import cached_property

import numpy as np

from nashgrid.agents.response.problem.subproblem import (
    PRICE_NOISE,
    SLIVER,
    Case,
    Point,
    Subproblem,
)
from nashgrid.markets import InputError
from nashgrid.markets.dispatch.auction import Auction
from nashgrid.markets.dispatch.dispatch_program import UNCLEARABLE, DispatchProgram
from nashgrid.markets.numerics.arrays import Floats, Ints, totals
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Effort
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks

_NEAR_ENOUGH = 0.01  # the relative gap of the search for the nearest schedule
_GRACE = 0.05  # seconds: what it takes to find some schedule after the time is up
_HAIR, _HARMLESS = 0.005, 0.05  # ticks: how far offers stand from a price, and it may be off
_MISSED_MW = 10  # a MW away from the target costs this many times the range of prices


class Trial:
    """The market of one case, kept warm, with the firm's MW offered at the floor or bid at the cap."""

    def __init__(self, case: Case) -> None:
        self._case, count, rules, must = case, len(case.nodes), case.rules, case.firm.must_offer
        extremes = [rules.price_floor - PRICE_NOISE / 2, rules.price_cap + PRICE_NOISE / 2]
        self._site = np.r_[np.arange(count), np.arange(count), case.site[must.asset]]
        price = np.r_[np.repeat(extremes, count), must.price]
        own = Blocks(case.nodes[self._site], np.zeros(len(price)), price, np.ones(len(price), bool))
        self._program = DispatchProgram()
        self._program.load(case.level, Blocks.join([own, case.others]))

    def clear(self, injection: Floats, spare: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """What is taken of an injection by node, and the prices there.

        `spare` are the further MW that each rule of mitigation puts on offer.
        """
        count, lower, upper = len(injection), *np.zeros((2, len(self._site)))
        upper[:count], lower[count : 2 * count] = np.maximum(injection, 0), np.minimum(injection, 0)
        upper[2 * count :] = spare
        self._program.set_bounds(np.arange(len(lower)), lower, upper)
        if (dispatch := self._program.solve()) is None:
            raise InputError(f"without this bidder, {UNCLEARABLE}; so nothing limits its price")
        taken = totals(self._site, dispatch.injection[: len(lower)], count)
        return taken, dispatch.prices[self._case.nodes]

    def just_inside(self, x: Floats) -> tuple[Floats, Floats]:
        """The same for the firm's variables, a sliver toward where prices do not matter to it.

        Of the prices that meet at a kink, that side has the ones that pay it best.
        """
        case = self._case
        injection = case.injection @ x
        inside = injection + SLIVER * (case.hedged - injection)
        asset, _, mw = case.firm.must_offer
        below = np.where(np.diff(asset, prepend=-1) == 0, np.roll(mw, 1), 0.0)
        offered = (1 - SLIVER) * case.firm.injection[asset] @ x
        return self.clear(inside, np.maximum(mw - np.maximum(below, offered), 0.0))

    def real_prices(self, x: Floats, prices: Floats) -> Floats:
        """The prices by asset that the market takes, if offers hold them near `prices` where they can.

        What is to clear stands just inside those, and what is spare just outside.
        """
        case, rules, must = self._case, self._case.rules, self._case.firm.must_offer
        lowest, highest = case.offerable
        mw, hair = (case.firm.injection @ x).clip(lowest, highest), _HAIR * rules.tick
        near = prices.clip(rules.price_floor, rules.price_cap)
        sold, bought = mw.clip(min=0), mw.clip(max=0)
        asset: Ints = np.tile(np.arange(len(mw)), 4)
        sizes = np.r_[sold, lowest - bought, bought, highest - sold]
        stated = np.r_[near - hair, near - hair, near + hair, near + hair]
        if must:
            _, asset, sizes, stated = must._replace(price=must.price + hair).hold(
                asset, sizes, stated
            )
        own = Blocks(case.nodes[case.site[asset]], sizes, stated, np.ones(len(sizes), bool))
        cleared = self._auction.clear(case.level, Blocks.join([own, case.others]))
        return cleared.prices[case.nodes[case.site]]

    @cached_property
    def _auction(self) -> Auction:
        return Auction(self._case.rules.price_cap, remembers=1)


class Judge:
    """Turns any values of the firm's variables into a plan that keeps its limits, and values that."""

    def __init__(self, sub: Subproblem) -> None:
        self.sub, self.trials = sub, [Trial(case) for case in sub.cases]

    def point(self, x: list[Floats], budget: Budget) -> Point | None:
        """That of `x`, which keeps all limits but perhaps not the integers, or of a plan near it."""
        cases = self.sub.cases
        integers = np.concatenate([own[c.firm.integer] for c, own in zip(cases, x, strict=True)])
        wanted = np.array([case.injection @ own for case, own in zip(cases, x, strict=True)])
        if np.allclose(integers, integers.round(), rtol=0, atol=MW_TOLERANCE):
            found, taken = self._cleared(x)
            if taken is None:
                return found
            wanted = taken
        return self.near(wanted, budget)

    def confirmed(self, point: Point | None) -> Point | None:
        """The same at the prices that the market really takes, where those pay less."""
        if point is None:
            return None
        prices = point.prices.copy()
        for c, (case, trial) in enumerate(zip(self.sub.cases, self.trials, strict=True)):
            if case.depends_on_price_rule:
                x, real = point.x[c], trial.real_prices(point.x[c], prices[c])
                lost = (case.profits(x, prices[c]) - case.profits(x, real)).max()
                at_stake = np.abs(case.offerable).sum() + np.abs(case.firm.position).sum()
                if lost > _HARMLESS * case.rules.tick * at_stake:
                    prices[c] = real
        return point if np.array_equal(prices, point.prices) else self.sub.point(point.x, prices)

    def near(self, injection: Floats, budget: Budget) -> Point | None:
        """The cheapest plan that comes closest to injections by case and node."""
        solver, x, target = self._nearest
        solver.set_bounds(target, injection, injection)
        values = solver.solve(Effort(relative=_NEAR_ENOUGH, budget=budget.at_least(_GRACE))).values
        return None if values is None else self._cleared([values[own] for own in x])[0]

    def _cleared(self, x: list[Floats]) -> tuple[Point | None, Floats | None]:
        """The point if the market takes just those MW, or else what it does take."""
        cases = self.sub.cases
        cleared = [trial.just_inside(own) for trial, own in zip(self.trials, x, strict=True)]
        taken, prices = np.swapaxes(cleared, 0, 1)
        for case, own, mw in zip(cases, x, taken, strict=True):
            planned = case.injection @ own
            noise = MW_TOLERANCE + 2 * SLIVER * (np.abs(planned) + np.abs(case.hedged)).sum()
            if np.abs(mw - planned).max() > noise:
                return None, taken
        return self.sub.point(x, prices[:, cases[0].site]), None

    @cached_property
    def _nearest(self) -> tuple[Solver, list[np.ndarray], np.ndarray]:
        sub, program = self.sub, Program()
        rules, shape = sub.cases[0].rules, (len(sub.cases), len(sub.cases[0].nodes))
        x = [case.firm.add_to(program) for case in sub.cases]
        sub.add_links(program, x)
        target, missed = program.columns(shape), program.columns((2, *shape))
        rows = program.constrain((-1, target), (1, missed[0]), (-1, missed[1]), lower=0, upper=0)
        for case, own, row in zip(sub.cases, x, rows, strict=True):
            program.put_matrix(row, own, case.injection)
            program.gain(own, -case.outcomes @ case.firm.cost)
        program.gain(missed, -_MISSED_MW * (rules.price_cap - rules.price_floor))
        return Solver(program), x, target

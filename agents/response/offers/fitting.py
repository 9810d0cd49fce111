"""Turn a planned move into whole-tick offers that deliver it under the real tie rules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Literal

import numpy as np

from nashgrid.agents.response.offers.nudges import middle_of_region, toward_indifference
from nashgrid.agents.response.problem.appraisal import clear_against
from nashgrid.agents.response.problem.plan import Move
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Offer, Offers
from nashgrid.markets.numerics.arrays import Floats, totals
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks

_SLIVERS = (1e-5, 1e-7, 1e-4)
_DUST = MW_TOLERANCE / 10


@dataclass(frozen=True)
class Step:
    """A block of `mw`, negative to buy, at a price of `ticks`.

    From `least` to `most` ticks it is in or out of the money just as planned in every scenario.
    If `least` exceeds `most`, it is itself what sets the price in some of them.
    """

    asset: int
    mw: float
    ticks: int
    least: int
    most: int
    must_run: bool = False


class CurveFitter:
    """Finds one period's offers by trying them in the real market, the mildest first.

    1. The planned MW at cost, with the rest withheld. This leaves rivals nothing to undercut.
    2. The same less a sliver. Moving toward no injection always enters the best-paying of the
       regions that meet at the plan, where rule 4 may pick another, or have no favourite.
    3. The planned MW a tick inside the planned prices, which no optimal dual can then miss by more.
    4. More than the planned MW, where they tie at the floor or the cap and are shared pro rata.
    5. For a holder of contracts, who may want low prices: the spare MW a tick above the planned ones.

    Each is tried as mitigation would leave it. With contracts, slivers move toward the MW sold.
    """

    def __init__(
        self, problem: Problem, situation: Situation, period: int, move: Move, fleet: bool
    ) -> None:
        self._problem, self._situation = problem, situation
        self._period, self._move = period, move
        self._position = 0.0 - problem.firm.assets.sold_forward[period]
        self._must_offer, self._fleet = problem.firm.must_offer(period), fleet

    def offers(self, at_cost: Offers, slivers: bool, budget: Budget) -> list[Offer]:
        """The offers that come closest to the move. `at_cost` are the period's true blocks."""
        problem = self._problem
        injection = self._move.injection
        traded = float(self._situation.probabilities @ np.abs(injection).sum(axis=1))
        if self._position.any():
            at_stake = np.abs(problem.by_node((injection + self._position).T)).sum(axis=0)
            traded = float(self._situation.probabilities @ at_stake)
        enough = problem.rules.tick * traded
        trials = []
        for sliver in (0.0, *_SLIVERS) if slivers else (0.0,):
            target = toward_indifference(problem, self._period, self._move, sliver)
            if self._fleet:  # nearly every fleet has a unit at the output that must run
                firm_period = problem.upper.period(self._period)
                target = target.clip(*firm_period.span(firm_period.injection))
            loss, knife_edge, steps = self._slightly(target, at_cost)
            if loss <= enough / 2 + 1e-9 and not (knife_edge and slivers and not sliver):
                return [self._offer(step) for step in steps]
            trials.append((loss, steps))
        starts = [trials[0][1], self._steps(injection)]
        if self._fleet:  # settling ties takes a clearing for each of its many blocks
            trials.append((self._try(starts[1], injection)[0], starts[1]))
            starts.reverse()
        for steps in starts + [self._with_spare(own) for own in starts if self._position.any()]:
            if min(loss for loss, _ in trials) > enough / 2 + 1e-9:
                trials.append(self._settle_ties(steps, enough, budget))
        if min(loss for loss, _ in trials) > enough + 1e-9 and not budget.spent:
            trials += self._inflated(trials[0][1])
            if slivers and (self._position.any() or self._must_offer):
                others = self._situation.others[self._period]
                way = middle_of_region(problem, self._period, self._move, others) - injection
                trials += [self._slightly(injection + s * way, at_cost)[::2] for s in _SLIVERS]
        return [self._offer(step) for step in min(trials, key=lambda trial: trial[0])[1]]

    def _slightly(self, target: Floats, at_cost: Offers) -> tuple[float, bool, list[Step]]:
        """Try injections near the plan's, at cost. What mitigation makes the firm sell stays sold."""
        if self._must_offer:
            move, noise = self._move, self._problem.rules.price_noise
            least = self._must_offer.least_injection(move.prices, noise)
            target = np.maximum(target, np.minimum(least, move.injection))
        steps = list(self._at_cost(self._steps(target), at_cost))
        return *self._try(steps, target), steps

    def _with_spare(self, steps: list[Step]) -> list[Step]:
        """The steps as low as they can go, and what is spare just out of the money."""
        rules, assets, move = self._problem.rules, self._problem.firm.assets, self._move
        floor, cap = rules.ticks_up(rules.price_floor), rules.ticks_down(rules.price_cap)
        found = [replace(s, ticks=s.least) if floor < s.least <= s.most else s for s in steps]
        for asset, (mw, prices) in enumerate(zip(move.injection.T, move.prices.T, strict=True)):
            above, below = rules.ticks_down(prices.max()) + 1, rules.ticks_up(prices.min()) - 1
            sells = assets.highest[self._period, asset] - max(mw.max(), 0.0)
            buys = assets.lowest[self._period, asset] - min(mw.min(), 0.0)
            if assets.one_sided[asset]:
                sells, buys = (0.0, buys) if mw.min() < -_DUST else (sells, 0.0)
            if sells > _DUST and above <= cap:
                found.append(Step(asset, sells, above, above, cap))
            if buys < -_DUST and below >= floor:
                found.append(Step(asset, buys, below, floor, below))
        return found

    def _inflated(self, steps: list[Step]) -> Iterator[tuple[float, list[Step]]]:
        """Offer more at the floor, or bid more at the cap, so that pro rata leaves the planned MW.

        No price wins a tie there. With its tied MW times f, the firm is given a share of the planned
        MW whose inverse is linear in 1 / f, so two clearings show the f that makes it whole.
        """
        rules, assets, target = self._problem.rules, self._problem.firm.assets, self._move.injection
        for sign, limit in ((1, rules.price_floor), (-1, rules.price_cap)):
            tied = [
                sign * step.mw > 0 and rules.price_of(step.ticks) == limit and not step.must_run
                for step in steps
            ]
            asset, mw = np.array([s.asset for s in steps], int), np.abs([s.mw for s in steps])
            on_side = np.array([sign * step.mw > 0 for step in steps], bool)
            size, offered = (totals(asset, mw * own, len(assets)) for own in (tied, on_side))
            if not size.any():
                continue
            spare = sign * (assets.highest if sign > 0 else assets.lowest)[self._period] - offered
            most = 1 + float((spare[size > 0] / size[size > 0]).min())
            given = [
                size.sum()
                - (sign * (target - self._clear(_scaled(steps, tied, f))[0])).sum(1).max()
                for f in (1.0, most)
            ]
            if _DUST < given[0] < given[1] - _DUST:
                way = (1 / given[0] - 1 / size.sum()) / (1 / given[0] - 1 / given[1])
                trial = _scaled(steps, tied, 1 / (1 - np.clip(way, 0, 1) * (1 - 1 / most)))
                yield self._try(trial, target)[0], trial

    def _steps(self, target: Floats) -> list[Step]:
        """A step between each two injections of an asset, outward from 0, just in the money."""
        rules, firm = self._problem.rules, self._problem.firm
        target = np.clip(
            target, firm.assets.lowest[self._period], firm.assets.highest[self._period]
        )
        floor, cap = rules.ticks_up(rules.price_floor), rules.ticks_down(rules.price_cap)
        steps = []
        for asset, (injection, prices) in enumerate(
            zip(target.T, self._move.prices.T, strict=True)
        ):
            for low, high in sorted(pairwise(np.unique(np.r_[0.0, injection])), key=_outward):
                if high - low > _DUST:
                    taken = injection >= high
                    least = max((rules.ticks_down(p) + 1 for p in prices[~taken]), default=floor)
                    most = min((rules.ticks_up(p) - 1 for p in prices[taken]), default=cap)
                    mw, ticks = (high - low, most) if low >= 0 else (low - high, least)
                    steps.append(Step(asset, mw, ticks, least, most))
        return steps

    def _at_cost(self, steps: list[Step], at_cost: Offers) -> Iterator[Step]:
        """The steps cut at the asset's true blocks, each as near to its cost as the plan allows."""
        rules, assets = self._problem.rules, self._problem.firm.assets
        stacks: dict[tuple[str, str, bool], list[Offer]] = {}
        for block in sorted(at_cost, key=lambda b: -b.price if b.side == "sell" else b.price):
            stacks.setdefault((block.asset, block.product, block.side == "sell"), []).append(block)
        for step in steps:
            sells, left = step.mw > 0, abs(step.mw)
            stack = stacks.get((assets[step.asset].name, assets[step.asset].product, sells), [])
            while stack and left > _DUST:
                block = stack.pop()
                mw = left if left - block.mw <= _DUST else block.mw
                if block.mw - mw > _DUST:
                    stack.append(block._replace(mw=block.mw - mw))
                left -= mw
                if sells:
                    ticks = min(max(rules.ticks_down(block.price), step.least), step.most)
                else:
                    ticks = max(min(rules.ticks_up(block.price), step.most), step.least)
                yield replace(step, mw=mw if sells else -mw, ticks=ticks, must_run=not block.priced)
            if left > _DUST:
                yield replace(step, mw=left if sells else -left)

    def _settle_ties(
        self, steps: list[Step], enough: float, budget: Budget
    ) -> tuple[float, list[Step]]:
        """Shift steps that set a price by a few ticks, so that each is taken where it should be."""
        target = self._move.injection
        best = self._try(steps, target)[0], steps
        spans = {(step.least, step.most) for step in steps}
        groups = [
            [i for i, step in enumerate(steps) if (step.least, step.most) == span]
            for span in sorted(spans)
            if span[0] > span[1]
        ]
        groups += [[i] for i in range(len(steps)) if [i] not in groups]
        shifts = [shift * sign for shift in range(1, len(target) + 2) for sign in (-1, 1)]
        improved, passes = True, count()
        while improved and best[0] > enough * (1 + 1e-6) + 1e-9 and next(passes) < 8:
            improved = False
            for group in groups:
                if budget.spent:
                    return best
                start = best[1]
                for shift in shifts:
                    trial = [
                        replace(step, ticks=step.ticks + shift) if i in group else step
                        for i, step in enumerate(start)
                    ]
                    if (loss := self._try(trial, target)[0]) < best[0] * (1 - 1e-6):
                        best, improved = (loss, trial), True
        return best

    def _try(self, steps: list[Step], target: Floats) -> tuple[float, bool]:
        """How much less than planned the real clearing pays, and whether on a knife edge.

        A MW that goes astray counts as losing the whole range of prices.
        """
        rules, move = self._problem.rules, self._move
        injection, prices, knife_edge = self._clear(steps)
        astray = np.maximum(np.abs(injection - target) - _DUST, 0).sum()
        short = (move.injection * move.prices - target * prices).sum(axis=1)
        short += (move.prices - prices) @ self._position
        weighted = float(self._situation.probabilities @ np.maximum(short, 0))
        return weighted + astray * (rules.price_cap - rules.price_floor), knife_edge

    def _clear(self, steps: list[Step]) -> tuple[Floats, Floats, bool]:
        problem, offers = self._problem, [self._offer(step) for step in steps]
        asset = np.array([step.asset for step in steps], int)
        own = Blocks(
            problem.asset_nodes[asset],
            np.array([step.mw for step in steps], float),
            np.array([offer.price for offer in offers], float),
            np.array([offer.priced for offer in offers], bool),
        )
        if self._must_offer:
            held = self._must_offer.hold(asset, own.mw, own.price)
            asset, priced = held.asset, np.r_[own.priced, True][held.source]
            own = Blocks(problem.asset_nodes[asset], held.mw, held.price, priced)
        return clear_against(
            problem, self._period, own, asset, self._situation.others[self._period]
        )

    def _offer(self, step: Step) -> Offer:
        rules, asset = self._problem.rules, self._problem.firm.assets[step.asset]
        price = rules.price_of(step.ticks)
        priced = not step.must_run or price not in (rules.price_floor, rules.price_cap)
        side: Literal["sell", "buy"] = "sell" if step.mw > 0 else "buy"
        return Offer(
            self._period + 1,
            asset.name,
            abs(step.mw),
            price,
            side,
            asset.bus,
            priced,
            asset.product,
        )


def _scaled(steps: list[Step], chosen: list[bool], factor: float) -> list[Step]:
    return [replace(s, mw=s.mw * factor) if c else s for s, c in zip(steps, chosen, strict=True)]


def _outward(span: tuple[float, float]) -> float:
    return abs(span[0] + span[1])

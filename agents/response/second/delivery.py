"""Offers in both markets for the best options of a small firm."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.offers.fitting import CurveFitter
from nashgrid.agents.response.problem.plan import Move
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.provers.one_price.supply import Supply
from nashgrid.agents.response.second.joint import Joint, PeriodOptions
from nashgrid.agents.response.second.problem import TwoMarketProblem, Valued
from nashgrid.agents.response.second.stages import Bids
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.budget import Budget


def delivered(
    problem: TwoMarketProblem,
    joint: Joint,
    options: Sequence[PeriodOptions],
    situations: Sequence[Situation],
    now: Valued,
    slack: Floats,
    budget: Budget,
) -> Bids:
    """Offers that lose no more than a period's `slack` are kept, so that rivals are disturbed least."""
    firm, site = problem.firm, problem.at_bus.argmax(axis=1)
    sold, paid = problem.expected_sales(now)
    income, moves = firm.income(now.appraisal.outcome)[0], np.zeros(firm.periods, bool)
    mw, prices = np.zeros((2, len(problem.second), *sold.shape))
    for t, own in enumerate(options):
        if own.bound - income[t] - own.after(sold[[t]])[0][0] > slack[t]:
            moves[t], best = True, own.best()
            sold[t], paid[t] = own.first.mw[best], own.first.prices[best]
        for w, chosen in enumerate(own.after(sold[[t]])[1][0]):
            mw[w, t], prices[w, t] = own.second[w].mw[chosen], own.second[w].prices[chosen]

    second, expected = [], np.zeros(firm.highest.shape)
    place = {asset.name: a for a, asset in enumerate(firm.assets)}
    for w, physical in enumerate(problem.physical):
        market = problem.in_second(w, sold, paid).problem
        stand_in, buses = market.firm, [problem.buses.index(a.bus) for a in market.firm.assets]
        plan = Outcome.hourly(
            _by_plant(stand_in, joint.supplies[w], buses, mw[w]), prices[w][:, buses]
        )
        gain = _profit(stand_in, plan) - _profit(stand_in, stand_in.outcome_of(now.second[w]))
        periods = (gain > slack) | now.appraisal.at_fault
        second.append(_fitted(market, situations[w + 1], now.bids.second[w], plan, periods, budget))
        plants = [place[asset.name] for asset in physical.assets]
        expected[:, plants] += problem.probabilities[w] * plan.injection[:, : len(plants)]

    market = problem.in_first(prices[..., site], np.zeros(prices.shape[:2])).problem
    plan = Outcome.hourly(_shared(problem, sold, expected), paid[:, site])
    return Bids(_fitted(market, situations[0], now.bids.first, plan, moves, budget), tuple(second))


def _profit(firm: Firm, outcome: Outcome) -> Floats:
    return firm.income(outcome) - firm.true_cost(outcome)


def _by_plant(
    firm: Firm, supplies: Sequence[Supply | None], buses: list[int], mw: Floats
) -> Floats:
    """The cheapest injection of each asset, for that at each bus. Both are by period."""
    found = np.zeros(firm.highest.shape)
    for bus, supply in enumerate(supplies):
        if supply:
            here = (np.array(buses) == bus) & ~firm.assets.contracts
            found[:, here] = supply.by_asset(mw[:, bus])
    return found


def _shared(problem: TwoMarketProblem, sold: Floats, expected: Floats) -> Floats:
    """Each bus's sales, by asset: as near as can be to its `expected` output, with plants first."""
    assets = problem.firm.assets
    found = expected.clip(assets.lowest, assets.highest)
    left = sold - found @ problem.at_bus
    for a in np.argsort([isinstance(asset, VirtualPosition) for asset in assets], kind="stable"):
        bus = problem.at_bus[a].argmax()
        mw = (found[:, a] + left[:, bus]).clip(assets.lowest[:, a], assets.highest[:, a])
        left[:, bus] -= mw - found[:, a]
        found[:, a] = mw
    return found


def _fitted(
    problem: Problem, faced: Situation, last: Offers, plan: Outcome, periods: Bools, budget: Budget
) -> Offers:
    """The last offers, with those that deliver the plan in some periods."""
    if not periods.any():
        return last
    firm, fitted = problem.firm, []
    at_cost = firm.cost_curves()
    rows = at_cost.rows_by_period(firm.periods)
    for t in np.flatnonzero(periods).tolist():
        move = Move(np.zeros((1, 0)), plan.injection[[t]], plan.prices[[t]])
        fitter = CurveFitter(problem, faced, t, move, fleet=False)
        fitted += fitter.offers(at_cost.where(rows[t]), True, budget)
    return checked(firm, last.spliced(Offers(fitted), periods))

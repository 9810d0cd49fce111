"""Each asset's blocks, once the limits that link its periods are priced."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nashgrid.markets.designs.opportunity.pools import LinkedUnit, pools_of
from nashgrid.markets.designs.opportunity.program import StoreRun, UnitRun, schedule_at_cost
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, TINY
from nashgrid.markets.trade.ancillary.in_program import Holding
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.merit_order import MeritOrder
from nashgrid.markets.trade.rules import Rules
from nashgrid.markets.trade.storage_model import Store

_INSIDE = 1e-9  # of the range of prices: by so much a scheduled MW wins a tie with one that is not
_DECIMALS = 9
_BLOCK_KEYS = "lower", "upper", "price"


@dataclass(frozen=True, eq=False)
class HourlyCosts:
    """Blocks by period and block, of which those that are not `priced` must run.

    Their cost and `fixed_cost` add up to what the scheduled `output` really costs in each period,
    starts and all. `state` is by period too: a unit's shares on line, started and stopped, or the
    MWh that a store holds.
    """

    mw: Floats
    price: Floats
    priced: Bools
    fixed_cost: Floats
    output: Floats
    state: Floats

    def within(self, periods: slice) -> HourlyCosts:
        """Those of some periods."""
        parts = self.mw, self.price, self.fixed_cost, self.output, self.state
        mw, price, *rest = (part[periods] for part in parts)
        return HourlyCosts(mw, price, self.priced, *rest)

    @classmethod
    def joined(cls, parts: Sequence[HourlyCosts]) -> HourlyCosts:
        """Those of one window after another."""
        keys = "mw", "price", "fixed_cost", "output", "state"
        mw, price, *rest = (np.concatenate([getattr(part, key) for part in parts]) for key in keys)
        return cls(mw, price, parts[0].priced, *rest)


class Scheduled(NamedTuple):
    """The `costs` of each unit and then of each store, and the reserves that each has `held`.

    `pools` is their number, if unlike units were pooled.
    """

    costs: list[HourlyCosts]
    pools: int
    held: list[Floats]
    reserve_prices: Floats | None


def hourly_costs(
    levels: Levels,
    rules: Rules,
    plain: Sequence[Blocks],
    units: Sequence[LinkedUnit],
    stores: Sequence[Store],
    reserves: Reserves | None = None,
    holdings: Mapping[int, Holding] | None = None,
) -> Scheduled:
    """See `schedule_at_cost` for the arguments."""
    pooled = pools_of(units)
    members, pools = [own for own, _ in pooled], [pool for _, pool in pooled]
    roughly = any(pool.layered for pool in pools)
    prices, runs, held, paid = schedule_at_cost(
        levels, rules, plain, pools, stores, reserves, holdings
    )
    shares: dict[int, Floats] = {}
    found: dict[int, HourlyCosts] = {}
    for own, pool, run in zip(members, pools, runs, strict=True):
        each = _of_pool([units[i] for i in own], pool, run, prices[:, pool.node], rules)
        found |= zip(own.tolist(), each, strict=True)
        shares |= zip(own.tolist(), _held_by([units[i] for i in own], each, run), strict=True)
    of_stores = [
        _of_store(store, run, prices[:, levels.nodes.index[store.bus]], rules)
        for store, run in zip(stores, held, strict=True)
    ]
    costs = [found[i] for i in range(len(units))] + of_stores
    by_asset = [shares[i] for i in range(len(units))] + [run.held for run in held]
    return Scheduled(costs, len(pools) * roughly, by_asset, paid)


def _held_by(units: list[LinkedUnit], costs: list[HourlyCosts], run: UnitRun) -> list[Floats]:
    """A pool's reserves go to the units that run, in proportion to the room that each has for them."""
    if len(units) == 1 or not run.held.size:
        return [run.held] * len(units)
    rooms = []
    for unit, own in zip(units, costs, strict=True):
        assert unit.holding is not None
        holding, output = unit.holding, own.output[:, None]
        room = np.where(
            holding.is_up, holding.highest[:, None] - output, output - holding.lowest[:, None]
        )
        runs = (np.abs(output) > MW_TOLERANCE) | (unit.terms.commitment is None)
        rooms.append(room.clip(0, holding.mw) * runs + _INSIDE * holding.mw)
    return list(run.held * np.array(rooms) / np.maximum(np.sum(rooms, axis=0), TINY))


def _of_pool(
    units: list[LinkedUnit], pool: LinkedUnit, run: UnitRun, paid: Floats, rules: Rules
) -> list[HourlyCosts]:
    """The pool's output goes to its units' blocks in order of cost, and its starts with that output."""
    count, periods = len(units), len(paid)
    forced, mw, price = _blocks(units, pool, run)  # with a row for each unit and period
    if pool.layered:

        def by_period(matrix: Floats) -> Floats:
            return np.hstack(np.split(matrix, count))

        free = run.output - by_period(forced).sum(axis=1)
        taken = MeritOrder(by_period(mw), by_period(price)).injection_at(free)
        output = forced[:, 0] + taken.reshape(periods, count, -1).sum(axis=2).T.ravel()
    else:
        output = np.outer(_shares(units, pool), run.output).ravel()
    lower, upper, true_price = (np.vstack([getattr(u, key) for u in units]) for key in _BLOCK_KEYS)
    merit = MeritOrder(upper - lower, true_price, lower.sum(axis=1))
    running = (lower * true_price).sum(axis=1) + merit.cost_of(output, np.arange(len(output)))
    weights = np.abs(output).reshape(count, periods) + MW_TOLERANCE
    on_top = run.cost - running.reshape(count, periods).sum(axis=0)
    cost = running + (on_top * weights / weights.sum(axis=0)).ravel()
    state, paid = np.tile(run.switches.T, (count, 1)), np.tile(paid, count)
    found = _settled(forced, mw, price, output, cost, state, paid, rules, 0)
    return [found.within(slice(i * periods, (i + 1) * periods)) for i in range(count)]


def _shares(units: list[LinkedUnit], pool: LinkedUnit) -> Floats:
    return np.array([unit.size for unit in units]) / max(pool.size, TINY)


def _blocks(
    units: list[LinkedUnit], pool: LinkedUnit, run: UnitRun
) -> tuple[Floats, Floats, Floats]:
    """A column of the MW that must run, and the MW and prices of the rest."""
    lower, upper, price = (np.vstack([getattr(unit, key) for unit in units]) for key in _BLOCK_KEYS)
    price = price + np.tile(run.output_cost, len(units))[:, None]
    if (commitment := pool.terms.commitment) is None:
        forced = np.where(lower == upper, lower, 0.0)
        return forced.sum(axis=1, keepdims=True), lower + upper - 2 * forced, price
    each = [unit.terms.commitment or commitment for unit in units]
    least, no_load = np.repeat(
        [[own.min_mw, own.no_load_cost] for own in each], len(run.output), 0
    ).T
    on_cost = (
        np.outer(_shares(units, pool), run.on_cost - commitment.no_load_cost).ravel() + no_load
    )
    held_on, held_off = np.tile(commitment.held(pool.limits.out), len(units))
    sign = pool.limits.sign
    merit = MeritOrder((upper - lower) * ~held_off[:, None], sign * price)
    least = np.minimum(least, merit.edges[:, -1])

    # Partly on line, it runs what is on line at the output with the least average cost.
    rows, points = np.arange(len(price)), merit.edges.clip(min=least[:, None])
    costs = merit.cost_of(points.ravel(), rows.repeat(points.shape[1])).reshape(points.shape)
    average = np.where(points > 0, (costs + on_cost[:, None]) / np.maximum(points, 1e-9), np.inf)
    best = points.shape[1] - 1 - average[:, ::-1].round(_DECIMALS).argmin(axis=1)
    # With no minimum, it is on line whenever that pays by itself.
    first = points[rows, best] * ~(held_on | ((least == 0) & (on_cost <= 0)))
    forced = least * held_on
    rest = np.diff(merit.edges.clip(min=(first + forced)[:, None]), axis=1)
    prices = np.column_stack([np.where(first > 0, average[rows, best], 0.0), merit.price])
    return sign * forced[:, None], sign * np.column_stack([first, rest]), sign * prices


def _of_store(store: Store, run: StoreRun, paid: Floats, rules: Rules) -> HourlyCosts:
    """It bids its water value, through its efficiency."""
    leg, worth = math.sqrt(store.terms.efficiency), run.water_value * store.terms.hours
    mw = np.column_stack([store.highest, store.lowest])
    price = np.column_stack([store.discharge_cost + worth / leg, worth * leg])
    price += run.output_cost[:, None]
    output, cost = run.sides.sum(axis=1), store.discharge_cost * run.sides[:, 0]
    return _settled(0 * mw[:, :1], mw, price, output, cost, run.level[:, None], paid, rules, 1)


def _settled(
    forced: Floats,
    mw: Floats,
    price: Floats,
    output: Floats,
    cost: Floats,
    state: Floats,
    paid: Floats,
    rules: Rules,
    yields: int,
) -> HourlyCosts:
    """The blocks, cut at the scheduled output and held to either side of the price that it is paid.

    Many blocks tie with that price. This shares the ties as the schedule did, so that at cost each
    period's clearing is the schedule. One that `yields` loses the ties of its unscheduled MW too.
    """
    hair = _INSIDE * (rules.price_cap - rules.price_floor)
    paid, size = paid.round(_DECIMALS)[:, None], np.abs(mw)
    below = MeritOrder(mw, price).injection_at(output - forced[:, 0]) - np.minimum(mw, 0)
    below = np.where(size - below < MW_TOLERANCE, size, below * (below > MW_TOLERANCE))
    price = price.round(_DECIMALS)
    prices = np.hstack([np.minimum(price, paid - hair), np.maximum(price, paid + yields * hair)])
    prices = prices.clip(rules.price_floor, rules.price_cap)
    mw = np.tile(np.sign(mw), 2) * np.hstack([below, size - below])
    stated = MeritOrder(mw, prices).cost_of(output - forced[:, 0], np.arange(len(mw)))
    priced = np.arange(1 + mw.shape[1]) > 0
    blocks = np.hstack([forced, mw]), np.hstack([0 * forced, prices])
    return HourlyCosts(*blocks, priced, cost - stated, output, state)

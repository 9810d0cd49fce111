"""Injections a sliver away from a plan, where the planned prices are the only ones that clear."""

import numpy as np

from nashgrid.agents.response.problem.appraisal import clear_against
from nashgrid.agents.response.problem.plan import Move
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.blocks import Blocks

_TILT = 0.1  # ticks


def toward_indifference(problem: Problem, period: int, move: Move, sliver: float) -> Floats:
    """A share of the way to where prices would not matter: no injection, or the MW sold forward."""
    assets, target = problem.firm.assets, move.injection * (1 - sliver)
    for contract in np.flatnonzero(sliver * assets.sold_forward[period]):
        shift = sliver * assets.sold_forward[period, contract]
        end = (assets.highest if shift > 0 else assets.lowest)[period]
        room = np.abs(end - target) * (move.prices == move.prices[:, [contract]])
        room[room < abs(shift)] = 0.0
        running = room * (np.abs(target) > MW_DUST)
        room = np.where(running.any(axis=1, keepdims=True), running, room)
        target[np.arange(len(room)), room.argmax(axis=1)] += shift * room.any(axis=1)
    return target


def middle_of_region(problem: Problem, period: int, move: Move, others: list[Blocks]) -> Floats:
    """Injections well inside the region of the planned prices, by scenario and asset.

    Offer everything at those prices, tilt them at one bus after another, and the market finds the
    region's corners. This serves where a capacity blocks the way toward indifference.
    """
    assets, count = problem.firm.assets, len(problem.asset_nodes)
    asset, mw = np.tile(np.arange(count), 2), np.r_[assets.highest[period], assets.lowest[period]]
    axes = np.eye(len(problem.nodes))[:, problem.site]
    tilts = _TILT * problem.rules.tick * np.vstack([axes, -axes])
    middles = []
    for prices, them in zip(move.prices, others, strict=True):
        offers = (
            Blocks(problem.asset_nodes[asset], mw, (prices + tilt)[asset], np.ones(len(mw), bool))
            for tilt in tilts
        )
        middles.append(
            np.mean([clear_against(problem, period, own, asset, [them])[0][0] for own in offers], 0)
        )
    return np.array(middles)

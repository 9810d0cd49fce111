"""The `fixed_blocks` strategy."""

import math
from collections.abc import Hashable
from typing import Any

from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.core.strategy import BuiltInStrategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.response.papers.fixed_blocks.delivery import deliver
from nashgrid.agents.response.papers.fixed_blocks.planner import BlockPlanner
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.markets import InputError, Offers
from nashgrid.markets.trade.market import Design


class FixedBlocks(BuiltInStrategy):
    """The best response of Mehdipourpicha and Bo (2021): a price for each block, whose size is fixed.

    A virtual position makes one bid in each period, of any size. Regret is still measured over all
    offers, so it shows what the fixed sizes cost. `time_limit` is in seconds for each response.
    """

    name = "fixed_blocks"

    def __init__(self, time_limit: float = Method.time_limit) -> None:
        self._time_limit = Method(time_limit=time_limit).time_limit
        self._answered: tuple[Hashable, Offers | None] = None, None
        self._gap: float | None = None

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        """It keeps its last offers unless it finds better ones."""
        turn = market.optimiser
        if self._answered[0] != turn.key:
            self._answered = turn.key, self._respond(turn)
        best = self._answered[1]
        return best if best is not None and turn.appraise(best).beats(turn.now) else market.offers

    def decision(self) -> dict[str, Any]:
        return {"gap": self._gap}

    def check_design(self, design: Design) -> None:
        design.require_bounds()

    def _respond(self, turn: Turn) -> Offers | None:
        firm = turn.problem.firm
        if not turn.problem.market.levels.have_one_price:
            raise InputError(
                "`fixed_blocks` needs one price in each period: one island, with no line limits, "
                "links or losses. Use `mpec` on this grid"
            )
        own_kinds = all(isinstance(asset, Unit | VirtualPosition) for asset in firm.assets)
        if not own_kinds or any(firm_period.exposed for firm_period in firm.upper.by_period):
            raise InputError("`fixed_blocks` is for an agent with only units and virtual positions")
        curves = firm.cost_curves()
        blocks = [curves.where(rows) for rows in curves.rows_by_period(firm.periods)]
        budget = turn.budget.at_most(self._time_limit)
        for strict in (False, True):  # the first plan may share a tie in a way that no offers can
            plan, gap = BlockPlanner(turn.problem, turn.situation, blocks, budget, strict).best()
            self._gap = gap if gap < math.inf else None
            if plan and not turn.appraise(offers := deliver(turn, blocks, plan)).at_fault:
                return offers
        return None

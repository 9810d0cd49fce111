"""What offers are worth: found by really clearing them in every scenario."""

from dataclasses import dataclass, field, replace

import numpy as np

from nashgrid.agents.assets.parts.breach import avoidable
from nashgrid.agents.assets.parts.former import renamed
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats, Ints, totals
from nashgrid.markets.numerics.tolerances import money_noise
from nashgrid.markets.trade.ancillary.levels import at_nodes
from nashgrid.markets.trade.blocks import Blocks


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`payoff` is the agent's objective: its blend of `expected_profit` and `cvar`.

    `by_period` splits the expected profit. `profits` and `probabilities` are by scenario of the
    others' prices and by the agent's own outcome. `breaches` lists the limits that are broken.
    """

    payoff: float
    expected_profit: float
    cvar: float
    by_period: Floats
    profits: Floats
    probabilities: Floats
    breaches: tuple[str, ...]
    outcome: Outcome = field(repr=False)

    @classmethod
    @renamed(agent="firm")
    def of(cls, firm: Firm, outcome: Outcome, scenarios: Floats) -> "Appraisal":
        """Settle an outcome in each of the scenarios at the agent's true costs."""
        profit = firm.income(outcome)[..., None] - firm.costs(outcome, scenarios)
        probabilities = np.outer(scenarios, firm.outcomes)
        profits, by_period = profit.sum(axis=1), np.einsum("stw,sw->t", profit, probabilities)
        breaches = (text for s in range(len(scenarios)) for text in firm.breaches(outcome[s]))
        return cls(
            firm.risk.objective(profits, probabilities),
            float(by_period.sum()),
            firm.risk.cvar(profits, probabilities),
            by_period,
            profits,
            probabilities,
            tuple(dict.fromkeys(breaches)),
            outcome,
        )

    def times(self, hours: float) -> "Appraisal":
        """In real money, from the money for an hour in which best responses are worked out."""
        names = ("payoff", "expected_profit", "cvar", "by_period", "profits")
        return replace(self, **{name: getattr(self, name) * hours for name in names})

    @property
    def at_fault(self) -> bool:
        """Whether a limit is broken that the firm could have kept."""
        return any(map(avoidable, self.breaches))

    def beats(self, other: "Appraisal") -> bool:
        """Whether these offers are better: they keep the agent's limits first, and then earn more."""
        if self.at_fault != other.at_fault:
            return not self.at_fault
        return self.payoff > other.payoff + money_noise(other.payoff)


def clear_against(
    problem: Problem, period: int, own: Blocks, asset: Ints, others: list[Blocks]
) -> tuple[Floats, Floats, bool]:
    """One period's injections and prices by scenario and asset, and whether on a knife edge."""
    cleared = [problem.clear(period, Blocks.join([own, blocks])) for blocks in others]
    assets = len(problem.asset_nodes)
    return (
        np.array([totals(asset, each.injection[: len(own)], assets) for each in cleared]),
        np.array([each.prices[problem.asset_nodes] for each in cleared]),
        any(each.knife_edge for each in cleared),
    )


def hourly_outcome(problem: Problem, offers: Offers, situation: Situation) -> Outcome:
    """Clear `offers` in every period and scenario."""
    firm = problem.firm
    offers = at_nodes(problem.market.levels, {firm.name: offers})[firm.name]
    asset = firm.assets.positions(offers)
    periods = zip(
        offers.blocks(problem.market.levels.nodes, firm.periods),
        offers.rows_by_period(firm.periods),
        situation.others,
        strict=True,
    )
    cleared = [
        clear_against(problem, t, own, asset[rows], them)[:2]
        for t, (own, rows, them) in enumerate(periods)
    ]
    return Outcome.hourly(*np.transpose(cleared, (1, 2, 0, 3)))

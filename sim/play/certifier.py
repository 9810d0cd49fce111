"""Regret is measured here, apart from the strategies, so that none of them marks its own work."""

from nashgrid.agents import Markup, Mpec, Strategy
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.searchers.markups.choices import MarkupChoices


class Certifier:
    """Proves one agent's regret: over all offers if the market allows that, or else over markups.

    The `markup` strategy is always measured over its own grid.
    """

    def __init__(self, strategy: Strategy, provable: bool) -> None:
        self.method = strategy.response_method if isinstance(strategy, Mpec) else Method()
        self._markups = None if provable else MarkupChoices()
        if isinstance(strategy, Markup):
            self._markups = strategy.markups

    @property
    def over_all_offers(self) -> bool:
        """Whether the regret is over all offers, and not over markups."""
        return self._markups is None

    def standing(self, turn: Optimiser) -> Standing:
        """The payoff of the agent's last offers, and what others could earn more."""
        return self._markups.standing(turn) if self._markups else turn.standing()

    def standing_so_far(self, turn: Optimiser) -> Standing:
        """The same, without any proof that takes much longer than its search."""
        return self._markups.standing(turn) if self._markups else turn.standing_so_far()

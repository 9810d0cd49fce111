"""Regret is measured here, apart from the strategies, so that none of them marks its own work."""

from nashgrid.agents import Markup, Mpec, Search, Strategy
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.searchers.markups.choices import MarkupChoices


class Certifier:
    """Proves one agent's regret: over all offers if the market allows that, or else over markups.

    The `markup` strategy is always measured over its own grid. `search` has far more choices than
    markups, so where no bound over all offers holds it gets only a gain found.
    """

    def __init__(self, strategy: Strategy, provable: bool) -> None:
        self.method = strategy.response_method if isinstance(strategy, Mpec) else Method()
        self._narrower: MarkupChoices | Search | None = None
        if isinstance(strategy, Markup):
            self._narrower = strategy.markups
        elif not provable:
            self._narrower = strategy if isinstance(strategy, Search) else MarkupChoices()

    @property
    def over_all_offers(self) -> bool:
        """Whether the regret is proved over all offers."""
        return self._narrower is None

    def standing(self, turn: Optimiser) -> Standing:
        """The payoff of the agent's last offers, and what others could earn more."""
        return self._narrower.standing(turn) if self._narrower else turn.standing()

    def standing_so_far(self, turn: Optimiser) -> Standing:
        """The same, without any proof that takes much longer than its search."""
        return self._narrower.standing(turn) if self._narrower else turn.standing_so_far()

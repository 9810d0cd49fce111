"""The Mesa agent that every kind of energy bidder builds on."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ClassVar

import mesa

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.core.former import FormerBidder
from nashgrid.agents.core.strategy import Strategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.beliefs import Beliefs, Risk
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.valid_offers import as_offers
from nashgrid.markets import InputError, Offers


class Bidder(Firm, FormerBidder, mesa.Agent):
    """A firm in a Mesa model. What it offers is up to its `strategy`.

    The market's answer, beliefs, risk, best responses and regret are shared by all kinds.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        """A user's kind may state its offers as a strategy does: in a list, and with no bus."""
        super().__init_subclass__(**options)
        for name in ("offers_at_cost", "cost_curves", "offers_to_mitigate"):
            if name in vars(cls) and not cls.__module__.startswith("nashgrid."):
                setattr(cls, name, _giving_offers(vars(cls)[name]))

    def __init__(
        self,
        model: mesa.Model,
        name: str,
        assets: Sequence[Asset],
        strategy: Strategy,
        beliefs: Beliefs | None = None,
        risk: Risk | None = None,
    ) -> None:
        mesa.Agent.__init__(self, model)
        Firm.__init__(self, name, assets, model.rules, model.periods, beliefs, risk)
        self.strategy = strategy

    def prepare(self, market: MarketView) -> None:
        """Called once before the first round, while everyone's offers are at cost."""


def _giving_offers(method: Callable[[Bidder], object]) -> Callable[[Bidder], Offers]:
    @wraps(method)
    def completed(self: Bidder) -> Offers:
        try:
            return as_offers(self, method(self))
        except InputError as error:
            raise InputError(f"agent '{self.name}', in `{method.__name__}`: {error}") from None

    return completed

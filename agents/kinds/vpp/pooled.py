"""A virtual power plant whose imbalances are settled in a second market."""

import mesa
import numpy as np

from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.core.strategy import Strategy
from nashgrid.agents.firm.beliefs import Beliefs, Risk
from nashgrid.agents.kinds.genco import GenCo
from nashgrid.agents.kinds.vpp.plant import Portfolio


class PooledPlant(GenCo):
    """A shortfall and a surplus have one price there, so each part trades as a unit of its own.

    A wind farm has its mean output, which the market's outcomes then scale.
    """

    kind = "vpp"

    def __init__(
        self,
        model: mesa.Model,
        name: str,
        portfolio: Portfolio,
        strategy: Strategy,
        beliefs: Beliefs,
        risk: Risk,
    ) -> None:
        wind, rules = portfolio.wind, model.rules
        free = np.full((model.periods, 1), min(max(0.0, rules.price_floor), rules.price_cap))
        farms = [
            Unit(farm, bus, (wind.probabilities @ mw)[:, None], free, np.ones(1, bool))
            for farm, bus, mw in zip(wind.names, wind.buses, wind.mw, strict=True)
        ]
        cuts = [Unit(cut.name, cut.bus, cut.mw, cut.price, cut.priced) for cut in portfolio.cuts]
        super().__init__(model, name, [*portfolio.units, *farms, *cuts], strategy, beliefs, risk)

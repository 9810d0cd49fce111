"""A firm as a merit order: all that a best response needs, if only their sizes limit its blocks."""

from dataclasses import dataclass

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.trade.by_period import ByPeriod
from nashgrid.markets.trade.merit_order import MeritOrder


@dataclass(frozen=True, eq=False)
class Supply:
    """What a firm can inject and at what cost. Arrays have a row for each period.

    Each block of `merit` belongs to an `asset`, and adds to that asset's `least` injection.
    `fixed_cost` is the cost of those, less what contracts pay whatever the price. `capacity` is the
    most that the firm can offer. `must_offer` holds the MW that mitigation puts on offer, by price.
    """

    merit: MeritOrder
    fixed_cost: Floats
    asset: Ints
    least: Floats
    capacity: Floats
    sold_forward: Floats
    must_offer: MeritOrder

    @classmethod
    def of(cls, firm: Firm) -> "Supply | None":
        """That of a firm, or None if it has ramps, storage, a budget or an upper level of its own."""
        stated = ("upper", "upper_level", "own_upper_level")
        if any(getattr(type(firm), name) is not getattr(Firm, name) for name in stated):
            return None
        models = [model for asset in firm.assets if (model := asset.model())]
        plain = all(
            m.limits is None and not np.any(m.integer) and m.injection.all() for m in models
        )
        if not plain or len(models) < len(firm.assets) or firm.collateral_budget < np.inf:
            return None
        ends = [
            np.hstack([getattr(m, end) * m.injection for m in models]) for end in ("lower", "upper")
        ]
        least, size = np.minimum(*ends), np.abs(ends[1] - ends[0])
        # Mitigated blocks are taken first, which keeps to the merit order only if there are no others.
        limits = ByPeriod.of(firm.offer_limits, firm.periods)
        if not size.size or (limits.mw.any() and (least < 0).any()):
            return None
        shape = firm.periods, len(firm.outcomes)
        costs = (np.broadcast_to(m.cost, (*shape, len(m.injection))) / m.injection for m in models)
        price = np.hstack([np.einsum("twj,w->tj", own, firm.outcomes) for own in costs])
        owner = np.repeat(np.arange(len(models)), [len(model.injection) for model in models])
        fixed = sum(model.fixed_cost for model in models) - firm.assets.fixed_payment
        return cls(
            MeritOrder(size, price, least.sum(axis=1)),
            (least * price).sum(axis=1) + fixed,
            owner,
            least @ (owner[:, None] == np.arange(len(models))),
            firm.assets.highest.sum(axis=1),
            firm.assets.sold_forward.sum(axis=1),
            MeritOrder(limits.mw, limits.price),
        )

    def by_asset(self, mw: Floats) -> Floats:
        """The cheapest way to share a total injection in every period among the assets."""
        owns = self.asset[:, None] == np.arange(self.least.shape[1])
        return np.asarray(self.least + self.merit.injection_at(mw) @ owns)

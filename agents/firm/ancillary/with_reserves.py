"""A stand-in for a firm, in which each reserve of each asset is an asset of its own.

Best responses work on that, so they choose energy and reserves together with no change to any method.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from nashgrid.agents.assets.blocks import BlockAsset
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.portfolio import Assets
from nashgrid.agents.firm.upper_level import Statement, UpperLevel
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.program import Rows
from nashgrid.markets.trade.ancillary.products import unstated
from nashgrid.markets.trade.offers import ENERGY


@dataclass(frozen=True, eq=False)
class HeldReserve(BlockAsset):
    """One product of the asset whose name it bears."""

    of: str = ENERGY
    is_up: bool = True

    produces = True

    @property
    def product(self) -> str:
        return self.of


class WithReserves(Firm):
    """The assets of `firm` come first. Its offers at cost stay those of energy."""

    costed_by_assets = False

    def __init__(self, firm: Firm) -> None:
        self.firm, self.own_assets, self._own = firm, firm.assets, len(firm.assets)
        self._held = Assets(
            HeldReserve(
                own.asset, own.bus, own.mw[:, [k]], own.price[:, [k]], np.ones(1, bool), *product
            )
            for own in firm.reserve_providers
            for k, product in enumerate(zip(own.products, own.is_up, strict=True))
        )
        super().__init__(
            firm.name,
            [*firm.assets, *self._held],
            firm.rules,
            firm.periods,
            firm.beliefs,
            firm.risk,
        )

    @property
    def outcomes(self) -> Floats:
        return self.firm.outcomes

    def offers_at_cost(self) -> Offers:
        return self.firm.offers_at_cost()

    def cost_curves(self) -> Offers:
        return self.firm.cost_curves() + self.firm.reserves_at_cost()

    def own_upper_level(self) -> UpperLevel:
        """An asset's injection and its reserves each way stay within its range."""
        held = Statement.of([own.model() for own in self._held], len(self.outcomes), np.inf)  # type: ignore[misc]
        statement = self.firm.upper.statement.beside(held)
        parts, every = [statement.limits], sparse.eye_array(self.periods)
        for place, asset in enumerate(self.own_assets):
            for sign, most in ((1.0, asset.highest), (-1.0, -asset.lowest)):
                same = [own.name == asset.name and own.is_up == (sign > 0) for own in self._held]  # type: ignore[attr-defined]
                if any(same):
                    weights = np.r_[sign * (np.arange(self._own) == place), same]
                    matrix = (
                        sparse.kron(every, sparse.csr_array(weights[None])) @ statement.injection
                    )
                    parts.append(Rows(matrix, np.full(self.periods, -np.inf), most))
        return UpperLevel(replace(statement, limits=Rows.stacked(parts, len(statement.lower))))

    def outcome_of(self, clearing: Clearing) -> Outcome:
        energy, awards = self.firm.outcome_of(clearing), clearing.reserves
        assert awards is not None
        own = [awards.holders.index((self.name, asset.name, asset.product)) for asset in self._held]
        held = Outcome.hourly(awards.mw[:, own], awards.prices[:, awards.product[own]])
        return Outcome(
            *(np.hstack([getattr(energy, f.name), getattr(held, f.name)]) for f in fields(Outcome))
        )

    def profit(self, clearing: Clearing) -> float:
        return self.firm.profit(clearing)

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        own, held = self._parts(outcome)
        cost = self._held.cost(held)
        # What reserves earn decides which scenarios are the bad ones, and so how a wary firm is run.
        weighed = replace(own, uplift=own.uplift + (held.revenue - cost)[..., None] / self._own)
        return self.firm.costs(weighed, probabilities) + cost[..., None]

    def true_cost(self, outcome: Outcome) -> Floats:
        own, held = self._parts(outcome)
        return self.firm.true_cost(own) + self._held.cost(held)

    def breaches(self, outcome: Outcome) -> list[str]:
        return self.firm.breaches(self.of_energy(outcome))

    def refine_costs(self, injection: Floats, gap: float) -> bool:
        if refined := self.firm.refine_costs(injection[..., : self._own], gap):
            self.firm.forget_upper_level()
        return refined

    def of_energy(self, outcome: Outcome) -> Outcome:
        """The part of an outcome that concerns the firm's own assets."""
        return self._parts(outcome)[0]

    def _parts(self, outcome: Outcome) -> list[Outcome]:
        arrays = [getattr(outcome, field.name) for field in fields(outcome)]
        spans = slice(self._own), slice(self._own, None)
        return [Outcome(*(array[..., span] for array in arrays)) for span in spans]


def with_reserves(firm: Firm) -> Firm:
    """The stand-in, or the firm itself if it can hold none. It is made anew when the assets change."""
    if not firm.reserve_providers:
        return firm
    known: WithReserves | None = vars(firm).get("_with_reserves")
    if known is None or known.firm is not firm or known.own_assets is not firm.assets:
        known = vars(firm)["_with_reserves"] = WithReserves(firm)
    return known


def stated_in_full(firm: Firm, offers: Offers, withheld: bool) -> Offers:
    """The offers with a row for each reserve that they leave out: at cost, or else of 0 MW.

    The market offers at cost what has no row, so a plan that withholds a reserve must say so.
    """
    if firm.assets[-1].product == ENERGY:
        return offers
    missing = unstated(firm.cost_curves().of_reserves(), offers)
    return offers + (missing.replace(mw=0.0) if withheld and len(missing) else missing)

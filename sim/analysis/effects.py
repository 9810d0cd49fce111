"""What one firm's offers do to the market, read off a real clearing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nashgrid.agents.firm.ancillary.with_reserves import with_reserves
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period

_LAST_MW = 1e-3  # an asset's marginal cost is that of its last kilowatt


@dataclass(frozen=True)
class Purchases:
    """The MW that all buyers take in each period, and what they pay for them by the hour."""

    mw: Floats
    paid: Floats
    mean_price: Floats  # over the buses, for when nothing is bought

    @classmethod
    def of(cls, firms: Iterable[Firm], clearing: Clearing) -> "Purchases":
        """Those of one clearing."""
        mw, paid = np.zeros((2, clearing.periods))
        for outcome in (firm.outcome_of(clearing) for firm in firms if firm.lowest.min() < 0):
            bought = np.maximum(-outcome.injection, 0.0)
            mw, paid = mw + bought.sum(axis=1), paid + (bought * outcome.prices).sum(axis=1)
        return cls(mw, paid, clearing.prices.mean(axis=1))

    @property
    def prices(self) -> Floats:
        """The average price in each period, weighted by what is bought."""
        return np.divide(self.paid, self.mw, out=self.mean_price.copy(), where=self.mw > 0)

    @property
    def totals(self) -> dict[str, float]:
        """Sums over the periods, from which `average_price` follows for any number of windows."""
        sums = {key: float(values.sum()) for key, values in vars(self).items()}
        return sums | {"periods": len(self.mw)}


def average_price(totals: Iterable[Mapping[str, float]]) -> float:
    """That of several `Purchases.totals` together."""
    sums = pd.DataFrame(totals).sum()
    return float(sums.paid / sums.mw if sums.mw else sums.mean_price / sums.periods)


def profits(firm: Firm, clearing: Clearing) -> Floats:
    """The firm's profit in each period, by the hour."""
    outcome = (firm := with_reserves(firm)).outcome_of(clearing)
    return firm.income(outcome) - firm.true_cost(outcome)


def margins(firm: Firm, clearing: Clearing) -> tuple[Floats, Floats]:
    """By period, the sums of `margins_by_asset`."""
    margin, output = margins_by_asset(firm, clearing)
    return margin.sum(axis=1), output.sum(axis=1)


def margins_by_asset(firm: Firm, clearing: Clearing) -> tuple[Floats, Floats]:
    """By period and asset, the Lerner index times the output, and that output.

    The index has no meaning at a price of 0 or less, so output sold at one is left out.
    """
    outcome = firm.outcome_of(clearing)
    counts = (outcome.injection > _LAST_MW) & (outcome.prices > 0)
    index = np.zeros(counts.shape)
    for a in np.flatnonzero(counts.any(axis=0)):
        price = np.where(counts[:, a], outcome.prices[:, a], 1.0)
        index[:, a] = 1 - _marginal_cost(firm, outcome, int(a), counts[:, a]) / price
    output = outcome.injection * counts
    return index.round(8) * output, output


def withheld(firm: Firm, at_cost: Clearing, clearing: Clearing) -> pd.DataFrame:
    """A row for each asset and period in which the output differs from that at cost."""
    before, after = (np.maximum(firm.outcome_of(c).injection, 0.0) for c in (at_cost, clearing))
    table = by_period("asset", [asset.name for asset in firm.assets], "mw_at_cost", before)
    table.insert(2, "bus", [asset.bus for asset in firm.assets] * firm.periods)
    table = table.assign(mw=after.ravel(), withheld_mwh=(before - after).ravel() * firm.rules.hours)
    return table[np.abs(before - after).ravel() > MW_TOLERANCE / 10]


def _marginal_cost(firm: Firm, outcome: Outcome, a: int, running: Bools) -> Floats:
    """What the firm saves on each MW if its asset `a` makes a little less where `running`."""
    less = outcome.injection.copy()
    less[:, a] -= _LAST_MW * running
    if firm.costed_by_assets:
        asset, on = firm.assets[a], np.ones(firm.periods)
        return (asset.cost(outcome.injection[:, a], on) - asset.cost(less[:, a], on)) / _LAST_MW
    return (firm.true_cost(outcome) - firm.true_cost(replace(outcome, injection=less))) / _LAST_MW

"""What a firm states of each of its units, and the offers that follow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.valid_offers import highest_minimum, highest_prices
from nashgrid.markets import Offers
from nashgrid.markets.trade.unit_model import UnitTerms


class Statement(NamedTuple):
    """Factors on a unit's true costs, its stated minimum output, and whether it is on offer."""

    markup: float = 1.0
    start_markup: float = 1.0
    no_load_markup: float = 1.0
    min_mw: float = 0.0
    offered: bool = True

    def applied_to(self, terms: UnitTerms) -> UnitTerms:
        """The terms that the unit states in place of its true ones."""
        if not (true := terms.commitment):
            return terms
        stated = replace(
            true.with_starts_times(self.start_markup),
            min_mw=self.min_mw,
            no_load_cost=true.no_load_cost * self.no_load_markup,
        )
        return replace(terms, commitment=stated)


Statements = Mapping[str, Statement]  # by asset


def stated_terms(firm: Firm, statements: Statements) -> dict[str, UnitTerms]:
    """The terms of those of the firm's units that have any."""
    return {
        name: own.applied_to(firm.terms[name])
        for name, own in statements.items()
        if name in firm.terms
    }


def table_of(statements: Statements) -> pd.DataFrame:
    """A row for each asset."""
    rows = [(name, *own) for name, own in statements.items()]
    return pd.DataFrame(rows, columns=["asset", *Statement._fields])


class Scope:
    """All that a firm may state of the assets that sell, with no factor above `most`.

    `ranges` has, for each asset, the least and the most of every number that can make a difference.
    """

    def __init__(self, firm: Firm, most: float, commits_units: bool) -> None:
        self._firm, self._at_cost = firm, firm.offers_at_cost()
        self._limits = highest_prices(firm, self._at_cost)
        self._sells = self._at_cost.side == "sell"
        self.truth: dict[str, Statement] = {}
        self.ranges: dict[str, dict[str, tuple[float, float]]] = {}
        for name in sorted(set(self._at_cost.asset[self._sells])):
            true = firm.terms[name].commitment if name in firm.terms else None
            self.truth[name] = Statement(min_mw=true.min_mw if true else 0.0)
            ranges = self.ranges[name] = {"markup": (1.0, most)}
            if true and commits_units:
                ranges["min_mw"] = true.min_mw, highest_minimum(firm, name)
                if true.start_cost or true.colder_starts:
                    ranges["start_markup"] = 0.0, most
                if true.no_load_cost:
                    ranges["no_load_markup"] = 0.0, most

    def marked_up(self, factor: float) -> Statements:
        """The truth, but for one markup on every asset."""
        return {name: own._replace(markup=factor) for name, own in self.truth.items()}

    def offers(self, statements: Statements) -> Offers:
        """No price passes the floor, the cap or mitigation's limit. Bids to buy are left alone."""
        at_cost, asset = self._at_cost, self._at_cost.labels("asset")
        each = [statements.get(name, Statement()) for name in asset.names]
        markup = np.array([own.markup for own in each], float)[asset.codes]
        offered = np.array([own.offered for own in each], bool)[asset.codes]
        marked = np.clip(at_cost.price * markup, self._firm.rules.price_floor, self._limits)
        offers = at_cost.replace(
            price=np.where(self._sells & at_cost.priced, marked, at_cost.price)
        )
        return offers.where(offered | ~self._sells).with_terms(stated_terms(self._firm, statements))

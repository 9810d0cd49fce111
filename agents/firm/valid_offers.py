"""The checks that offers must pass before the operator takes them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.firm.ancillary.with_reserves import with_reserves
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.must_offer import MustOffer
from nashgrid.markets import InputError, Offer, Offers
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_DUST, MW_TOLERANCE
from nashgrid.markets.trade.offers import ENERGY
from nashgrid.markets.trade.unit_model import UnitTerms

_ROUNDING = 1e-13  # of a sum of MW


def as_offers(firm: Firm, offers: object) -> Offers:
    """`Offers`, or a list of `Offer`, as offers of the firm's own assets that each name a bus."""
    if isinstance(offers, list | tuple) and all(isinstance(offer, Offer) for offer in offers):
        offers = Offers(offers)
    if not isinstance(offers, Offers):
        raise InputError(f"expected Offers, or a list of Offer, but got {type(offers).__name__}")
    names = [asset.name for asset in firm.assets]
    if strangers := set(offers.labels("asset").names) - set(names):
        raise InputError(unknown("asset", str(min(strangers, key=str)), names))
    if offers.has_reserves:
        known = {(asset.name, asset.product) for asset in firm.assets}
        for name, product in sorted(set(zip(offers.asset, offers.product, strict=True)) - known):
            own = sorted(each for asset, each in known if asset == name)
            raise InputError(f"{name}: {unknown('product', str(product), own)}")
    if None not in offers.labels("bus").names:
        return offers
    unplaced = [bus is None for bus in offers.bus]
    return offers.replace(bus=np.where(unplaced, _homes(firm, offers), offers.bus))


def _homes(firm: Firm, offers: Offers) -> NDArray[Any]:
    return np.array([asset.bus for asset in firm.assets], object)[firm.assets.positions(offers)]


def checked(firm: Firm, stated: object) -> Offers:
    """The offers as the operator takes them, each at its asset's bus; or an error that says why not."""
    firm = with_reserves(firm)
    offers = as_offers(firm, stated)
    rules = firm.rules
    sells = offers.side == "sell"
    faults: list[tuple[Bools, str]] = [
        (
            (offers.period < 1) | (offers.period > firm.periods),
            f"periods are 1 to {firm.periods}",
        ),
        (~sells & (offers.side != "buy"), "the side must be 'sell' or 'buy'"),
        (~np.isfinite(offers.mw) | (offers.mw < 0), "MW must be a number, 0 or more"),
        (~np.isfinite(offers.price), "the price must be a number"),
        (offers.price > rules.price_cap, f"the price is above the cap of {rules.price_cap:g}"),
        (
            offers.price < rules.price_floor,
            f"the price is below the floor of {rules.price_floor:g}",
        ),
        (offers.bus != _homes(firm, offers), "wrong bus"),
    ]
    for wrong, cause in faults:
        if wrong.any():
            offer = next(iter(offers.where(wrong)))
            raise InputError(
                f"{offer.asset} offers to {offer.side} {offer.mw:g} MW at {offer.price:g} "
                f"in period {offer.period}: {cause}"
            )
    offers = _within_capacity(firm, offers, sells)
    extreme = offers.price == np.where(sells, rules.price_floor, rules.price_cap)
    if not (offers.priced | extreme).all():
        offers = offers.replace(priced=offers.priced | ~extreme)
    if (first := sells & ~offers.priced).any():
        # Only output that really must run goes first in a tie.
        true = firm.offers_at_cost()
        allowed = firm.assets.totals(true, true.mw * (~true.priced & (true.side == "sell")))
        excess = firm.assets.totals(offers, offers.mw * first) > allowed + MW_TOLERANCE
        false_claim = first & excess[offers.period - 1, firm.assets.positions(offers)]
        offers = offers.replace(priced=offers.priced | false_claim)
    return mitigated(firm, offers).with_terms({**firm.terms, **_checked_terms(firm, offers)})


def mitigated(firm: Firm, offers: Offers) -> Offers:
    """`offers`, with what is too dear or is withheld offered at the limit of the market's mitigation."""
    if not len(limits := firm.offer_limits):
        return offers
    assets, count = firm.assets, len(firm.assets)
    ruled, stated = ((own.period - 1) * count + assets.positions(own) for own in (limits, offers))
    held = MustOffer.of(ruled, limits.price, limits.mw).hold(stated, offers.injection, offers.price)
    if np.array_equal(held.price, offers.price):
        return offers
    period, asset = np.divmod(held.asset, count)
    return Offers.from_columns(
        period=period + 1,
        asset=np.array([own.name for own in assets], object)[asset],
        bus=np.array([own.bus for own in assets], object)[asset],
        side=np.where(held.mw < 0, "buy", "sell"),
        mw=np.abs(held.mw),
        price=held.price,
        priced=np.r_[offers.priced, True][held.source]
        | (held.price != np.r_[offers.price, np.nan][held.source]),
    ).with_terms(offers.terms)


def highest_prices(firm: Firm, at_cost: Offers) -> Floats:
    """The most that each block may ask: the market's cap, or its limit where its asset is mitigated."""
    rules, assets, limits = firm.rules, firm.assets, firm.offer_limits
    if not rules.mitigation:
        return np.full(len(at_cost), rules.price_cap)
    ruled = assets.totals(limits, limits.mw)[at_cost.period - 1, assets.positions(at_cost)] > 0
    return np.where(ruled, rules.mitigation.limit(at_cost.price, rules.price_cap), rules.price_cap)


def highest_minimum(firm: Firm, name: str) -> float:
    """The most that a unit may state as its minimum output: more would take it out of some period."""
    commitment, a = firm.terms[name].commitment, [asset.name for asset in firm.assets].index(name)
    own = commitment.min_mw if commitment else 0.0
    size = np.maximum(firm.highest[:, a], -firm.lowest[:, a])
    able = size[(size >= own - MW_DUST) & (size > 0)]
    return max(float(able.min()), own) if len(able) else own


def _checked_terms(firm: Firm, offers: Offers) -> Mapping[str, UnitTerms]:
    """A unit may state other costs than its own and a higher minimum output, but no other limits."""

    def limits(terms: UnitTerms) -> UnitTerms:
        free = terms.commitment and replace(
            terms.commitment.with_starts_times(0),
            min_mw=0,
            no_load_cost=0,
            start_cost=0,
            stop_cost=0,
        )
        return replace(terms, commitment=free)

    for name, terms in offers.terms.items():
        if name not in firm.terms or limits(terms) != limits(firm.terms[name]):
            raise InputError(f"{name} states limits that are not its own")
        stated, true = terms.commitment, firm.terms[name].commitment
        if stated and true and stated.min_mw != true.min_mw:
            most = highest_minimum(firm, name)
            if not true.min_mw < stated.min_mw <= most:
                raise InputError(
                    f"{name} states a minimum output of {stated.min_mw:g} MW, but may state only "
                    f"{true.min_mw:g} to {most:g}: from its true one to the least MW that it has"
                )
        if terms.commitment and not np.all(
            ((costs := terms.commitment.switch_costs) >= 0) & (costs < np.inf)
        ):
            raise InputError(
                f"the no-load, start and stop costs of {name} must be numbers, 0 or more"
                + ", and no colder start may be cheaper" * bool(terms.commitment.colder_starts)
            )
    return offers.terms


def _within_capacity(firm: Firm, offers: Offers, sells: Bools) -> Offers:
    """A total that passes an asset's MW by a rounding error is cut back: a trace can set a price."""
    sold, bought = (firm.assets.totals(offers, offers.mw * side) for side in (sells, ~sells))
    for verb, side, offered, most in (
        ("sell", sells, sold, firm.assets.highest),
        ("buy", ~sells, bought, -firm.assets.lowest),
    ):
        for t, a in np.argwhere(offered > most + MW_TOLERANCE):
            raise InputError(
                f"{_named(firm.assets[a])} offers to {verb} {offered[t, a]:g} MW in period {t + 1}, "
                f"but can {verb} at most {most[t, a] + 0:g}"
            )
        if (over := offered > most * (1 + _ROUNDING)).any():
            kept = np.divide(most, offered, out=np.ones(most.shape), where=over)
            kept = kept[offers.period - 1, firm.assets.positions(offers)]
            offers = offers.replace(mw=np.where(side, offers.mw * kept, offers.mw))
    for t, a in np.argwhere((sold > 0) & (bought > 0) & firm.assets.one_sided):
        raise InputError(f"{firm.assets[a].name} both sells and buys in period {t + 1}")
    return offers


def _named(asset: Asset) -> str:
    return asset.name + f", as {asset.product}," * (asset.product != ENERGY)

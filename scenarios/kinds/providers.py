"""Which assets can hold which reserves."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.trade.ancillary.products import Provider
from nashgrid.scenarios.assets.unit import UnitSpec
from nashgrid.scenarios.fields.values import Fault, per_period, require_offerable
from nashgrid.scenarios.kinds.agent import AgentSpec
from nashgrid.scenarios.kinds.consumer import ConsumerSpec
from nashgrid.scenarios.kinds.genco import GenCoSpec
from nashgrid.scenarios.kinds.vpp import VppSpec
from nashgrid.scenarios.sections.market import MarketSpec
from nashgrid.scenarios.sections.operation.reserves import HoldsSpec, ProductSpec

_WEATHER = re.compile(r"wind|solar|renewable|(?<![a-z])(rt)?pv(?![a-z])", re.IGNORECASE)
Stated = Mapping[str, HoldsSpec]


def check_providers(agent: AgentSpec, market: MarketSpec) -> None:
    """Refuse what an agent states of reserves, if the market cannot take it."""
    products, able = {own.name: own for own in market.reserves}, list(_able(agent))
    for key in ("units", "loads") if products else ():
        for position, own in enumerate(_listed(agent, key)):
            if getattr(own, "reserves", None) and not any(own is spec for _, spec in able):
                cause = f"the parts of a {agent.kind} hold no reserves of their own"
                raise Fault(cause, key, position, "reserves")
    for place, spec in able if products else ():
        for name, holds in (spec.reserves or {}).items():
            if name not in products:
                raise Fault(unknown("reserve", name, products), *place, "reserves", name)
            require_offerable(holds.price, market.rules, *place, "reserves", name, "price")
            if (area := products[name].buses) and getattr(spec, "bus", area[0]) not in area:
                raise Fault(
                    f"bus '{spec.bus}' is not in the area of '{name}'", *place, "reserves", name
                )
            if market.costs == "opportunity" and place[:1] not in (("units",), ("storage",)):
                raise Fault(
                    "under `costs: opportunity` only units and stores hold reserves",
                    *place,
                    "reserves",
                )


def providers_of(agent: AgentSpec, firm: Firm, products: Sequence[ProductSpec]) -> list[Provider]:
    """Those among the assets of the `firm` that was built from the `agent`."""
    assets, found = {asset.name: asset for asset in firm.assets}, []
    for _, spec in _able(agent):
        if isinstance(spec, VppSpec):
            found += _of_plant(spec, firm, products)
            continue
        stated = _by_default(spec, products) if spec.reserves is None else spec.reserves
        asset = assets[spec.name]
        most = {own.name: _reach(spec, asset, own) for own in products if own.name in stated}
        found.append(_provider(firm.name, asset, products, stated, most))
    return [provider for provider in found if provider.products]


def _listed(agent: AgentSpec, key: str) -> Sequence[Any]:
    """A plug-in's kind may use the key for something else."""
    return own if isinstance(own := getattr(agent, key, None), list | tuple) else ()


def _able(agent: AgentSpec) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """The place and the keys of all that may state `reserves`."""
    keys = ["units"] * isinstance(agent, GenCoSpec) + ["loads"] * isinstance(agent, ConsumerSpec)
    for key in (*keys, "storage"):
        specs = enumerate(_listed(agent, key)) if agent.trades == "energy" else ()
        yield from (((key, position), own) for position, own in specs if hasattr(own, "reserves"))
    if isinstance(agent, VppSpec):
        yield (), agent


def _by_default(spec: Any, products: Sequence[ProductSpec]) -> Stated:
    """A unit that only sells gives all products, unless its fuel, or else its name, says wind or sun.

    Output that must run cannot be lowered, so a unit that has any gives no downward reserve.
    """
    if not isinstance(spec, UnitSpec) or _WEATHER.search(spec.fuel or spec.name):
        return {}
    if any(block.side != "sell" for block in spec.blocks) or all(b.must_run for b in spec.blocks):
        return {}
    must_run = any(block.must_run for block in spec.blocks)
    return {own.name: HoldsSpec() for own in products if own.direction == "up" or not must_run}


def _reach(spec: Any, asset: Asset, product: ProductSpec) -> Floats:
    """What its ramp reaches in the product's minutes, or else its whole range."""
    ramp = getattr(spec, f"ramp_{product.direction}", None)
    most = np.inf if ramp is None or product.minutes is None else ramp * product.minutes / 60
    return np.minimum(asset.highest - asset.lowest, most)


def _of_plant(spec: VppSpec, firm: Firm, products: Sequence[ProductSpec]) -> list[Provider]:
    """A virtual power plant's reserves are shared among its buses by their units and load cuts."""
    parts, stated, found = (*firm.portfolio.units, *firm.portfolio.cuts), spec.reserves or {}, []  # type: ignore[attr-defined]
    stores = {store.name for store in spec.storage}
    for asset in (own for own in firm.assets if own.highest.any() and own.name not in stores):
        here, everywhere = (
            sum((part.highest for part in parts if part.bus in buses), np.zeros(firm.periods))
            for buses in ([asset.bus], [part.bus for part in parts])
        )
        share = np.divide(here, everywhere, out=np.zeros(firm.periods), where=everywhere > 0)
        own = {
            name: holds.model_copy(
                update={"mw": None if holds.mw is None else np.minimum(share * holds.mw, here)}
            )
            for name, holds in stated.items()
        }
        found.append(_provider(firm.name, asset, products, own, dict.fromkeys(stated, here)))
    return found


def _provider(
    agent: str,
    asset: Asset,
    products: Sequence[ProductSpec],
    stated: Stated,
    by_default: Mapping[str, Floats],
) -> Provider:
    periods, span = len(asset.highest), asset.highest - asset.lowest
    given = [
        own for own in products if own.name in stated and asset.bus in (own.buses or [asset.bus])
    ]
    given.sort(key=lambda own: own.name)
    mw, price = np.zeros((2, periods, len(given)))
    for k, own in enumerate(given):
        holds = stated[own.name]
        mw[:, k] = np.minimum(by_default[own.name] if holds.mw is None else holds.mw, span)
        price[:, k] = per_period(holds.price, periods)
    names, is_up = tuple(own.name for own in given), tuple(own.direction == "up" for own in given)
    return Provider(
        agent, asset.name, asset.bus, asset.lowest, asset.highest, names, is_up, mw, price
    )

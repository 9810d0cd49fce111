"""The second market in each outcome: its grid, and the plants and loads that came."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nashgrid.agents.assets.asset import Asset, Connection
from nashgrid.agents.assets.blocks import BlockAsset
from nashgrid.agents.assets.contract import Contract
from nashgrid.agents.assets.load import Load
from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.kinds.holder import is_sum_of_assets
from nashgrid.agents.response.second.stages import Stage
from nashgrid.markets import Clearing, InputError, Offers
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.fields.values import per_period
from nashgrid.scenarios.sections.operation.real_time import OutcomeSpec
from nashgrid.sim.play.horizon.opening import firms_of


class Scheduled(Firm):
    """A firm with a model of its own, in the second market. It offers its `schedule` at any price."""

    schedule = Offers()

    def offers_at_cost(self) -> Offers:
        return self.schedule


def schedule_of(firm: Firm, first: Clearing) -> Offers:
    """What a firm traded in the first market, as offers with no price."""
    injection, rules = firm.outcome_of(first).injection, firm.rules
    period, asset = np.nonzero(np.abs(injection) > MW_DUST)
    mw = injection[period, asset]
    return Offers.from_columns(
        period=period + 1,
        asset=np.array([own.name for own in firm.assets], object)[asset],
        bus=np.array([own.bus for own in firm.assets], object)[asset],
        side=np.where(mw > 0, "sell", "buy"),
        mw=np.abs(mw),
        price=np.where(mw > 0, rules.price_floor, rules.price_cap),
        priced=False,
    )


def second_markets(scenario: Scenario, firms: Sequence[Firm]) -> list[Stage]:
    """One for each outcome. A market for redispatch has one, in which nothing changes."""
    outcomes = scenario.real_time or [OutcomeSpec.model_construct(probability=1.0)]
    total, stages = sum(outcome.probability for outcome in outcomes), []
    for number, outcome in enumerate(outcomes, 1):
        try:
            stages.append(_stage(scenario, firms, outcome, outcome.probability / total))
        except InputError as error:
            raise InputError(f"{scenario.name}, at real_time[{number}]: {error}") from None
    return stages


def _stage(scenario: Scenario, firms: Sequence[Firm], outcome: OutcomeSpec, chance: float) -> Stage:
    if outcome.changes:
        before, scenario = scenario, changed(scenario, outcome.changes)
        if set(scenario.grid.buses) != set(before.grid.buses):
            raise InputError("`changes` cannot add or remove buses")
        firms = _matched(firms, firms_of(scenario))
    load, wind = (per_period(own, scenario.periods) for own in (outcome.load, outcome.wind))
    farms, has_wind = _wind_farms(scenario), False
    physical: dict[str, Firm] = {}
    for firm in firms:
        setting, assets = (firm.rules, firm.periods), _delivering(firm)
        if not is_sum_of_assets(firm):
            ends = [Connection(own.name, own.bus, own.lowest, own.highest) for own in assets]
            physical[firm.name] = Scheduled(firm.name, ends, *setting)
            continue
        for a, asset in enumerate(assets):
            has_wind |= (is_wind := (firm.name, asset.name) in farms)
            if isinstance(asset, BlockAsset) and (is_wind or isinstance(asset, Load)):
                assets[a] = replace(asset, mw=asset.mw * (wind if is_wind else load)[:, None])
        if assets:
            physical[firm.name] = Firm(firm.name, assets, *setting)
    if (wind != 1).any() and not has_wind:
        raise InputError(
            "`wind` finds nothing to scale. It needs a unit with `wind` in its `fuel`, or a farm of "
            "a virtual power plant that has no `regulation`"
        )
    market = scenario.market.build(scenario.grid, scenario.periods, scenario.grid_levels())
    return Stage(market, physical, chance)


def _delivering(firm: Firm) -> list[Asset]:
    return [own for own in firm.assets if not isinstance(own, Contract | VirtualPosition)]


def _matched(before: Sequence[Firm], after: Sequence[Firm]) -> Sequence[Firm]:
    """The changed firms, which must be the same ones, with the same assets at the same buses."""
    old, new = (
        [(firm.name, [(own.name, own.bus) for own in _delivering(firm)]) for firm in firms]
        for firms in (before, after)
    )
    if old != new:
        raise InputError(
            "`changes` cannot add, remove, rename or move an agent or an asset. "
            "For an outage, set its MW to 0"
        )
    return after


def _wind_farms(scenario: Scenario) -> set[tuple[str, str]]:
    """The owner and name of each."""
    found = set()
    for agent in scenario.agents:
        units = getattr(agent, "units", None) or ()
        by_fuel = [unit for unit in units if "wind" in (getattr(unit, "fuel", "") or "").lower()]
        farms = getattr(agent, "wind", ()) if agent.kind == "vpp" else ()
        found |= {(agent.name, own.name) for own in (*by_fuel, *farms)}
    return found

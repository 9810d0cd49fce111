"""How a window begins, and what its stores must end with."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nashgrid.agents import Bidder, Truthful
from nashgrid.agents.assets.storage import Storage
from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios import Scenario
from nashgrid.sim.mesa_versions import ScenarioModel
from nashgrid.sim.play.horizon.opportunity import OpportunityCosts, linked_assets

# By firm and asset: the values that replace those of a unit's or a store's terms. It is plain JSON.
States = Mapping[str, Mapping[str, dict[str, Any]]]


@dataclass(frozen=True)
class Opening:
    """The `states` that the last window left, the MWh to end with, and any opportunity costs."""

    states: States = field(default_factory=dict)
    targets: States = field(default_factory=dict)
    costs: OpportunityCosts | None = None

    def given_to(self, window: Scenario) -> Scenario:
        """A copy of the window that carries this to the model that is built from it."""
        copy = window.model_copy()
        vars(copy)["opening"] = self
        return copy

    @staticmethod
    def of(scenario: Scenario) -> Opening | None:
        """The one that a window carries."""
        opening: Opening | None = vars(scenario).get("opening")
        return opening

    def apply_to(self, firms: Sequence[Firm]) -> None:
        """Start the firms' units and stores from it."""
        for firm in firms if self.states or self.targets else ():
            states, targets = (own.get(firm.name, {}) for own in (self.states, self.targets))
            firm.hold(
                [
                    _starting_from(asset, states.get(name, {}) | targets.get(name, {}))
                    for (_, name), asset in linked_assets([firm]).items()
                ]
            )
        if self.costs:
            self.costs.give_to(firms)


def firms_of(scenario: Scenario) -> list[Bidder]:
    """The scenario's energy bidders, with no market cleared for them."""
    model: Any = ScenarioModel(scenario)
    vars(model).update(rules=scenario.market.rules, periods=scenario.periods, network=scenario.grid)
    agents = [
        spec.build_whole(model, Truthful()) for spec in scenario.agents if spec.trades == "energy"
    ]
    if opening := Opening.of(scenario):
        opening.apply_to(agents)
    return agents


def states_after_play(firms: Sequence[Firm], clearing: Clearing, periods: int) -> States:
    """Those after the first periods of a real clearing."""
    states: dict[str, dict[str, dict[str, object]]] = {}
    for firm in firms:
        outcome, linked = firm.outcome_of(clearing), linked_assets([firm])
        for asset, mw, on in zip(firm.assets, outcome.injection.T, outcome.on.T, strict=True):
            if isinstance(asset, Storage):
                state: dict[str, object] = {
                    "initial_mwh": float(asset.state(mw).level[periods - 1])
                }
            elif isinstance(asset, Unit) and (firm.name, asset.name) in linked:
                state = _of_committed_unit(asset, mw[:periods], asset.on_line(mw, on)[:periods])
            else:
                continue
            states.setdefault(firm.name, {})[asset.name] = state
    return states


def states_after_schedule(firms: Sequence[Firm], costs: OpportunityCosts) -> States:
    """Those after the schedule behind some opportunity costs, in which a unit may be partly on."""
    states: dict[str, dict[str, dict[str, object]]] = {}
    for (owner, name), asset in linked_assets(firms).items():
        own = costs.by_asset[owner, name]
        state: dict[str, object] = (
            {"initial_mwh": float(own.state[-1, 0])}
            if isinstance(asset, Storage)
            else _of_relaxed_unit(asset, own.output, own.state)
        )
        states.setdefault(owner, {})[name] = state
    return states


def _of_committed_unit(unit: Unit, mw: Floats, on: Floats) -> dict[str, object]:
    if not (commitment := unit.terms.commitment):
        return {"initial_mw": float(mw[-1])}
    changes = np.flatnonzero(np.diff(on, prepend=float(commitment.initially_on)))
    hours = len(on) - changes[-1] if len(changes) else commitment.initial_hours + len(on)
    state = {"initially_on": bool(on[-1]), "initial_hours": int(min(hours, commitment.memory))}
    return {"initial_mw": float(mw[-1] * on[-1]), "commitment": state}


def _of_relaxed_unit(unit: Unit, mw: Floats, switches: Floats) -> dict[str, object]:
    state: dict[str, object] = {"initial_mw": float(mw[-1]) if unit.terms.ramps else None}
    if commitment := unit.terms.commitment:
        longest = max(commitment.min_up, commitment.min_down)
        past = np.zeros((2, longest))
        for row, known in zip(past, (commitment.past_starts, commitment.past_stops), strict=True):
            row[longest - len(known) :] = known
        if commitment.initial_hours < longest:
            past[0 if commitment.initially_on else 1, -max(int(commitment.initial_hours), 1)] = 1.0
        starts, stops = np.hstack([past, switches[:, 1:].T])[:, -longest:][:, 1:].tolist()
        share = {"initially_on": float(switches[-1, 0]), "initial_hours": longest}
        state["commitment"] = share | {"past_starts": starts, "past_stops": stops}
    return state


def _starting_from(asset: Unit | Storage, state: Mapping[str, Any]) -> Unit | Storage:
    if isinstance(asset, Storage):
        terms = replace(asset.terms, **state)
        if terms.final_mwh is not None:
            least, most = terms.reach(asset.lowest, asset.highest)
            terms = replace(terms, final_mwh=min(max(terms.final_mwh, least), most))
        return replace(asset, terms=terms)
    changes = dict(state)
    if "commitment" in state and asset.terms.commitment:
        each: dict[str, Any] = {
            key: tuple(v) if isinstance(v, list) else v for key, v in state["commitment"].items()
        }
        changes["commitment"] = replace(asset.terms.commitment, **each)
    return replace(asset, terms=replace(asset.terms, **changes))

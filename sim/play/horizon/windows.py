"""The windows of a rolling horizon."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.assets.storage import Storage
from nashgrid.agents.assets.unit import Unit
from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.windows import averaged, window_of
from nashgrid.sim.play.horizon.opening import Opening, States, firms_of, states_after_schedule
from nashgrid.sim.play.horizon.opportunity import OpportunityCosts, Owned, linked_assets
from nashgrid.sim.play.price_takers import PriceTakers

_COARSE_PERIODS = 730  # the most periods of the first pass over the whole horizon


@dataclass(frozen=True)
class Window:
    """The periods that are `kept`, and those `in_sight` when they are planned. Both count from 0."""

    kept: range
    in_sight: range


class Horizon:
    """A scenario in `windows` of some length, each of which sees `look_ahead` more periods."""

    def __init__(self, scenario: Scenario, length: int, look_ahead: int) -> None:
        self.scenario, self.look_ahead, last = scenario, look_ahead, scenario.periods
        self.windows = [
            Window(range(t, min(t + length, last)), range(t, min(t + length + look_ahead, last)))
            for t in range(0, last, length)
        ]
        self._firms = firms_of(window_of(scenario, self.windows[0].in_sight))

    @classmethod
    def stated_by(cls, scenario: Scenario) -> Horizon:
        """That of a scenario with a `horizon`, or an error if something in it cannot be rolled."""
        assert scenario.horizon is not None
        horizon = cls(scenario, scenario.horizon.window, scenario.horizon.look_ahead)
        if cause := horizon.obstacle():
            raise InputError(f"{scenario.name}: `horizon` does not work with {cause}")
        return horizon

    def obstacle(self) -> str | None:
        """What has a limit or a state that cannot be carried from window to window, if anything."""
        scenario = self.scenario
        if scenario.schedule.starts > 1:
            return "`starts`"
        if others := [agent for agent in scenario.agents if agent.trades != "energy"]:
            return f"the {others[0].kind} '{others[0].name}'"
        for firm, spec in zip(self._firms, scenario.agents, strict=True):
            if not firm.costed_by_assets:
                return f"the {firm.kind} '{firm.name}', whose state is its own"
            if getattr(getattr(spec, "virtual", None), "budget", None) is not None:
                return f"the collateral budget of '{firm.name}'"
        for (owner, name), asset in linked_assets(self._firms).items():
            commitment = isinstance(asset, Unit) and asset.terms.commitment
            if commitment and commitment.max_starts < math.inf:
                return f"the `max_starts` of {owner}'s unit {name}"
        return None

    @property
    def links_periods(self) -> bool:
        """Whether any unit or store carries a state from one period to the next."""
        return bool(linked_assets(self._firms))

    def part(self, window: Window, states: States) -> Scenario:
        """All that is in a window's sight, beginning from some states."""
        opening = Opening(states, self._targets(window))
        return opening.given_to(window_of(self.scenario, window.in_sight))

    def opportunity_costs(self, states: States, first: int = 0) -> Iterator[tuple[Opening, States]]:
        """For each window from the `first` on: its opening, with the costs, and the states after it."""
        for window in self.windows[first:]:
            opening, states = with_opportunity_costs(self.part(window, states), len(window.kept))
            yield opening, states

    def lead_in(self, first: int, length: int) -> tuple[Window, States]:
        """A window that ends at period `first`, and states for it, where earlier ones are not played.

        Units begin as they began the run. So do stores, unless a plan or a cycle says otherwise.
        """
        start, stop = max(first - length, 0), min(first + self.look_ahead, self.scenario.periods)
        states: dict[str, dict[str, dict[str, object]]] = {}
        for (owner, name), store in self._stores.items():
            mwh = store.terms.mwh / 2 if store.terms.cyclic else store.terms.initial_mwh
            if (planned := self._planned_levels.get((owner, name))) is not None:
                mwh = float(planned[start])
            states.setdefault(owner, {})[name] = {"initial_mwh": mwh}
        return Window(range(start, first), range(start, stop)), states

    def _targets(self, window: Window) -> States:
        """A short store is free to end as it likes, but at the very end. A long one follows the plan."""
        found: dict[str, dict[str, dict[str, object]]] = {}
        first, last = window.in_sight.start == 0, window.in_sight.stop == self.scenario.periods
        for (owner, name), store in self._stores.items() if not (first and last) else ():
            terms, planned = store.terms, self._planned_levels.get((owner, name))
            ends = terms.initial_mwh, terms.final_mwh
            if terms.cyclic:
                ends = (terms.mwh / 2 if planned is None else float(planned[0]),) * 2
            ahead = None if planned is None else float(planned[window.in_sight.stop])
            target: dict[str, object] = {"cyclic": False, "final_mwh": ends[1] if last else ahead}
            found.setdefault(owner, {})[name] = target | ({"initial_mwh": ends[0]} if first else {})
        return found

    @cached_property
    def _stores(self) -> dict[Owned, Storage]:
        return {
            key: own for key, own in linked_assets(self._firms).items() if isinstance(own, Storage)
        }

    @cached_property
    def _planned_levels(self) -> dict[Owned, Floats]:
        """What each store that outlasts the look-ahead holds before each period, and after the last.

        It comes from one schedule at cost of the whole horizon, in coarser periods.
        """
        scenario, in_sight = self.scenario, self.look_ahead * self.scenario.market.rules.hours
        long = [key for key, own in self._stores.items() if own.terms.mwh > in_sight * own.mw.max()]
        if not long:
            return {}
        coarse = averaged(scenario, step := math.ceil(scenario.periods / _COARSE_PERIODS))
        firms = firms_of(coarse)
        for firm in firms:
            short = [
                a for a in firm.assets if isinstance(a, Storage) and (firm.name, a.name) not in long
            ]
            idle = [
                replace(
                    own,
                    mw=0 * own.mw,
                    charge_mw=0 * own.mw,
                    terms=replace(own.terms, final_mwh=None),
                )
                for own in short
            ]
            firm.hold(idle)
        takers = PriceTakers(coarse.build_market(), firms)
        schedule = takers.schedule({firm.name: firm.offers_at_cost() for firm in firms})
        found, ends = {}, np.minimum(step * np.arange(coarse.periods + 1), scenario.periods)
        for (owner, store), mw in zip(takers.stores, schedule.injection, strict=True):
            level = store.state(mw).level
            level = np.r_[level[-1] if store.terms.cyclic else store.terms.initial_mwh, level]
            found[owner.name, store.name] = np.interp(np.arange(scenario.periods + 1), ends, level)
        return {key: found[key] for key in long}


def with_opportunity_costs(part: Scenario, kept: int) -> tuple[Opening, States]:
    """The opening of a window's first periods, with their costs, and the states that they leave."""
    firms = firms_of(part)
    costs = OpportunityCosts.of(part.build_market(), firms, part.reserves_of(firms)).first(kept)
    return Opening(costs=costs), states_after_schedule(firms, costs)

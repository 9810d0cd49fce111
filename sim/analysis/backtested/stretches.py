"""Play only the windows that a fit may see, in stretches that do not depend on each other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from nashgrid.markets.numerics.arrays import Bools
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.windows import window_of
from nashgrid.sim.analysis.backtested.history import DAY, WEEK
from nashgrid.sim.analysis.baseline import played
from nashgrid.sim.play.horizon.opening import Opening, States, states_after_play
from nashgrid.sim.play.horizon.windows import Horizon, Window, with_opportunity_costs
from nashgrid.sim.results.energy import average_by_period
from nashgrid.sim.rolling.run import horizon_of

Stretch = dict[str, Any]


def stretches(scenario: Scenario, needed: Bools, buses: list[str]) -> Iterator[Stretch]:
    """Tasks for `prices_in` that cover the `needed` periods.

    Where periods are linked, a stretch is led in by a day or by the look-ahead, which gives it
    the states to begin from.
    """
    week = max(WEEK // scenario.period_minutes, 1)
    if not (horizon := horizon_of(scenario, week, least=week)):
        yield {"parts": [(scenario, range(scenario.periods), True)], "buses": buses, "states": None}
        return
    for is_needed, group in groupby(horizon.windows, lambda window: needed[window.kept].any()):
        windows = list(group) if is_needed else []
        if windows and horizon.links_periods:
            yield _rolled(horizon, windows) | {"buses": buses}
            continue
        for window in windows:
            part = window_of(horizon.scenario, window.kept), window.kept, True
            yield {"parts": [part], "buses": buses, "states": None}


def _rolled(horizon: Horizon, windows: list[Window]) -> Stretch:
    parts = [(horizon.part(window, {}), window.kept, True) for window in windows]
    states: States = {}
    if first := windows[0].kept.start:
        length = max(horizon.look_ahead, DAY // horizon.scenario.period_minutes, 1)
        lead_in, states = horizon.lead_in(first, length)
        parts.insert(0, (horizon.part(lead_in, {}), lead_in.kept, False))
    return {"parts": parts, "states": states}


def prices_in(stretch: Stretch) -> list[dict[str, Any]]:
    """For each of its windows, the first period and the prices at the buses, or else on average."""
    rows, states = [], stretch["states"]
    for part, kept, counts in stretch["parts"]:
        opportunity = states is not None and part.market.costs == "opportunity"
        if states is not None:
            part = replace(Opening.of(part) or Opening(), states=states).given_to(part)
        if opportunity:
            opening, states = with_opportunity_costs(part, len(kept))
            part = opening.given_to(window_of(part, range(len(kept))))
            if not counts:
                continue
        model = played(part)
        clearing = model.energy_game.clearing
        if states is not None and not opportunity:
            states = states_after_play(model.bidders, clearing, len(kept))
        if counts:
            prices = [clearing.price(bus) for bus in stretch["buses"]]
            table = np.column_stack(prices or [average_by_period(model.bidders, clearing)[0]])
            rows.append({"first": kept.start, "prices": table[: len(kept)]})
    return rows

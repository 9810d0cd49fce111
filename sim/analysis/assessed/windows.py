"""Assess a long run window by window, each from the states in which it begins at cost."""

import time
from collections.abc import Iterator
from typing import Any

from nashgrid.agents.assets.storage import Storage
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.windows import fingerprint, window_of
from nashgrid.sim.analysis.assessed.part import assess_part
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.jobs import Jobs, Task
from nashgrid.sim.play.horizon.opening import Opening, States, states_after_play
from nashgrid.sim.play.horizon.windows import Horizon, Window, with_opportunity_costs
from nashgrid.sim.rolling.run import is_built_in, worth_workers
from nashgrid.sim.sweeps.task import Row


class AssessedWindows:
    """`horizon` is that of a scenario in which everyone is truthful.

    No state depends on what a firm could gain, so the windows are assessed side by side.
    """

    def __init__(self, horizon: Horizon, names: list[str], jobs: Jobs) -> None:
        self._horizon, self._names, self._jobs = horizon, names, jobs
        self._states: list[States] = [{}]  # at the start of each window reached so far

    def parts(self, time_limit: float, search: bool) -> list[Row]:
        """What `assess_part` gives for each window, in order."""
        horizon, jobs = self._horizon, self._jobs
        if not is_built_in(horizon.scenario):
            jobs.stay_here()
        elif not worth_workers(horizon.scenario):
            jobs.stay_here_by_default()
        run = fingerprint(horizon.scenario, self._names)
        keys = [
            jobs.key(run, "searched" if search else "window", window.kept)
            for window in horizon.windows
        ]
        done = {key: rows[0] for key in keys if (rows := jobs.kept(key))}
        done = {key: part for key, part in done.items() if _will_do(part, time_limit)}

        def tasks() -> Iterator[tuple[str, Task]]:
            common = {"names": self._names, "time_limit": time_limit, "search": search}
            for key, window in zip(keys, horizon.windows, strict=True):
                if key in done:
                    self._states.append(done[key]["after"])
                    continue
                scenario, after = _opened(horizon, window, self._states[-1])
                self._states.append(after)
                yield key, common | {"scenario": scenario, "after": after}

        jobs.report("windows", len(done), len(keys))
        for key, [part] in jobs.completed(assess_window, tasks(), len(keys) - len(done)):
            done[key] = part
            jobs.report("windows", len(done), len(keys))
        self._states = [{}, *(done[key]["after"] for key in keys)]
        return [done[key] for key in keys]

    def baseline(self, number: int) -> Baseline:
        """That of one window, once all have been assessed."""
        window = self._horizon.windows[number]
        return Baseline(_opened(self._horizon, window, self._states[number])[0])


def assess_window(task: Task) -> list[Row]:
    """The task of one window. All its work is done in the process that has it."""
    deadline, here = time.monotonic() + task["time_limit"], Jobs(None, 1, None, (), None)
    search = task["time_limit"] if task["search"] else None
    part = assess_part(Baseline(task["scenario"]), task["names"], here, deadline, search=search)
    return [part | {"after": task["after"], "time_limit": task["time_limit"]}]


def _will_do(part: Row, time_limit: float) -> bool:
    """Whether a kept window is proved, or had as much time as it would have now."""
    return part["time_limit"] >= time_limit or all(own["proved"] for own in part["firms"].values())


def _opened(horizon: Horizon, window: Window, states: States) -> tuple[Scenario, States]:
    """A window's own periods as a market, and the states that it leaves at cost.

    The look-ahead decides those states, but is no part of the market, or its gains would count twice.
    So that no gain comes from emptying a store, each must end the window as it does at cost.
    """
    own, periods = window_of(horizon.scenario, window.kept), len(window.kept)
    if not horizon.links_periods:
        return own, {}
    in_sight = horizon.part(window, states)
    if own.market.costs == "opportunity":
        opening, after = with_opportunity_costs(in_sight, periods)
        return opening.given_to(own), after
    at_cost = Baseline(in_sight)
    ends: dict[str, dict[str, dict[str, Any]]] = {}
    for firm in at_cost.firms.values():
        for asset, mw in zip(
            firm.assets, firm.outcome_of(at_cost.clearing).injection.T, strict=True
        ):
            if isinstance(asset, Storage):
                level, terms = asset.state(mw).level, asset.terms
                ends.setdefault(firm.name, {})[asset.name] = {
                    "cyclic": False,
                    "initial_mwh": float(level[-1] if terms.cyclic else terms.initial_mwh),
                    "final_mwh": float(level[periods - 1]),
                }
    after = states_after_play(at_cost.model.bidders, at_cost.clearing, periods)
    return Opening(states, ends).given_to(own), after

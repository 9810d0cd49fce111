"""Play a scenario's windows, on all cores where they allow it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from nashgrid.agents import Strategy
from nashgrid.markets.numerics.cores import as_finished, cores
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.scenarios.windows import fingerprint, window_of
from nashgrid.sim.play.horizon.opening import States
from nashgrid.sim.play.horizon.windows import Horizon
from nashgrid.sim.results.caveats.warnings import on_prices
from nashgrid.sim.results.results import Results
from nashgrid.sim.rolling.journal import Journal
from nashgrid.sim.rolling.stitch import stitched
from nashgrid.sim.rolling.window import Job, play

# Called with the windows that are finished, all of them, and the periods up to the first that is not.
OnWindow = Callable[[int, int, int], None]
_MONTH = (
    744  # periods: a run with no horizon is cut into these, if it is long and nothing links them
)
_WORTH_WORKERS = 20_000  # assets x periods
_MANY_BUSES = 20


@dataclass(frozen=True)
class Rolling:
    """Where and how windows are played. `journal` is the folder that keeps them, if any."""

    with_range: bool = False
    strategies: Mapping[str, Strategy] | None = None
    journal: Path | None = None
    scheduler: str | None = None
    on_window: OnWindow | None = None
    tables: tuple[str, ...] | None = None


def horizon_of(scenario: Scenario, length: int = _MONTH, least: int = 2 * _MONTH) -> Horizon | None:
    """The stated one, or some `length` for a long run whose periods are separate games anyway."""
    if scenario.horizon:
        return Horizon.stated_by(scenario)
    if scenario.second_market:
        return None
    market, schedule = scenario.market, scenario.schedule
    plain = (
        market.clearing == "hourly" and schedule.mode != "repeated" and schedule.on_cycle != "mix"
    )
    by_period = all(
        not agent.strategy.plays or agent.strategy.use == "mpec" for agent in scenario.agents
    )
    wary = any(getattr(agent, "risk", None) and agent.risk.beta for agent in scenario.agents)  # type: ignore[attr-defined]
    if scenario.periods <= least or not (plain and by_period and is_built_in(scenario)) or wary:
        return None
    if schedule.time_limit != ScheduleSpec().time_limit:  # one that was stated is for the whole run
        share = schedule.time_limit * min(cores() * length / scenario.periods, 1)
        scenario = scenario.model_copy(
            update={"schedule": schedule.model_copy(update={"time_limit": share})}
        )
    horizon = Horizon(scenario, length, 0)
    return None if horizon.obstacle() or horizon.links_periods else horizon


def is_built_in(scenario: Scenario) -> bool:
    """Whether another process knows all of the scenario's kinds of agent and strategies."""
    parts = [*scenario.agents, *(agent.strategy.build() for agent in scenario.agents)]
    return all(type(part).__module__.startswith("nashgrid.") for part in parts)


def worth_workers(scenario: Scenario) -> bool:
    """Whether its windows are likely to take longer than starting processes does."""
    size = scenario.periods * sum(len(getattr(agent, "units", ())) + 1 for agent in scenario.agents)
    return size >= _WORTH_WORKERS or len(scenario.grid.buses) >= _MANY_BUSES


def run_windows(scenario: Scenario, horizon: Horizon, how: Rolling) -> tuple[Results, Journal]:
    """The results, whose tables are read from the journal when they are asked for."""
    start, count = time.monotonic(), len(horizon.windows)
    key = (
        fingerprint(scenario, version("nashgrid"), how.with_range, how.tables)
        if how.journal
        else ""
    )
    journal = Journal(None if how.strategies else how.journal, key)
    done = {number for number in range(count) if journal.record(number)}

    def report() -> None:
        first_open = next((own for n, own in enumerate(horizon.windows) if n not in done), None)
        if how.on_window:
            how.on_window(
                len(done), count, first_open.kept.start if first_open else scenario.periods
            )

    in_turn = horizon.links_periods and scenario.market.costs != "opportunity"
    here = in_turn or how.strategies or not is_built_in(scenario)
    workers = 1 if here or not worth_workers(scenario) else None
    report()
    jobs = _jobs(horizon, how, journal, done)
    for number, packed in as_finished(play, jobs, workers, None if here else how.scheduler):
        journal.keep(number, packed)
        done.add(number)
        report()
    apart = not horizon.links_periods
    results = stitched(scenario, journal, count, time.monotonic() - start, apart)
    if "average_prices" in results.tables:
        rules = scenario.market.rules
        results.summary["warnings"] += on_prices(
            results.summary, results.average_prices, rules.price_cap, rules.hours
        )
    return results, journal


def _jobs(
    horizon: Horizon, how: Rolling, journal: Journal, done: set[int]
) -> Iterator[tuple[int, Job]]:
    """Where play decides how a window begins, its job is made only once the last one is kept."""
    scenario = horizon.scenario
    opportunity = scenario.market.costs == "opportunity" and horizon.links_periods
    states: States = {}
    for number, window in enumerate(horizon.windows):
        if number not in done:
            after = None
            if opportunity:
                opening, after = next(horizon.opportunity_costs(states, number))
                part = opening.given_to(window_of(scenario, window.kept))
            elif horizon.links_periods:
                part = horizon.part(window, states)
            else:
                part = window_of(scenario, window.kept)
            yield (
                number,
                Job(
                    part,
                    window.kept.start,
                    len(window.kept),
                    how.with_range,
                    after,
                    how.strategies,
                    how.tables,
                ),
            )
            if after is not None:
                states = after
                continue
        if horizon.links_periods:
            states = (journal.record(number) or {})["after"]

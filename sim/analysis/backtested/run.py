"""The whole back-test: the fit, if one is asked for, and then the run over all periods."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.scenarios.sections.operation.real_time import refuse_mixes
from nashgrid.sim import runner
from nashgrid.sim.analysis.backtested import fit as fitting
from nashgrid.sim.analysis.backtested.evidence import AS_GOOD, Evidence
from nashgrid.sim.analysis.backtested.fitted_file import fitted_file
from nashgrid.sim.analysis.backtested.history import History
from nashgrid.sim.analysis.backtested.page import page
from nashgrid.sim.analysis.backtested.ranges import checked_ranges
from nashgrid.sim.analysis.backtested.tables import Modelled, prices_of
from nashgrid.sim.analysis.backtested.trials import Trials
from nashgrid.sim.analysis.backtested.wording import sentences
from nashgrid.sim.analysis.findings import Findings, check_destination
from nashgrid.sim.analysis.jobs import Jobs, Progress
from nashgrid.sim.results.results import Results
from nashgrid.sim.rolling.run import Rolling, horizon_of, run_windows

_JOURNAL, _FITTED = "backtest-runs", "fitted.yaml"
_TABLES = ("prices", "errors", "output", "trials", "profiles")
_OF_THE_RUN = ("prices", "competitive_prices", "average_prices")
_SMALL = 2_000  # buses times periods: such a market is played as quickly as it is sent to a worker


def backtest(
    scenario: Source,
    out: str | Path | None = None,
    fit: Mapping[str, tuple[float, float]] | None = None,
    held_out: Sequence[str] = (),
    runs: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    on_progress: Progress | None = None,
) -> Findings:
    """Set a scenario's run, and its run at cost, against its `observed` prices.

    `fit` gives ranges by path, as in `{"plants.contract_cover": (0, 1)}`. Those numbers are first
    fitted to the least mean absolute error, in about so many `runs`. The fit never sees the periods
    that are `held_out`, as in `["2019-07-01..2019-12-31"]`: by default every second week.
    The other arguments are as for `assess`.
    """
    start, folder = time.monotonic(), Path(out, _JOURNAL) if out else None
    journal = Jobs(folder, workers, scheduler, plugins, on_progress)
    scenario = load_scenario(scenario)
    refuse_mixes(scenario.second_market, {"`backtest`": True})
    if not any(agent.trades == "energy" for agent in scenario.agents):
        raise InputError(f"{scenario.name}: nobody trades energy, so there are no prices to test")
    history = History.of(scenario, [held_out] if isinstance(held_out, str) else held_out or ())
    if runs is not None and runs < 1:
        raise InputError(f"`runs` must be 1 or more, not {runs}")
    if out:
        check_destination(Path(out), [*(f"{name}.csv" for name in _TABLES), *[_FITTED] * bool(fit)])
    of_the_fit: dict[str, Any] = {"fitted": {}}
    tables: dict[str, pd.DataFrame] = {}
    if fit:
        observed, ranges = history.for_fitting(), checked_ranges(scenario, fit)
        players = Jobs(None, workers, scheduler, plugins, None)
        if len(scenario.grid.buses) * scenario.periods <= _SMALL:
            players.stay_here_by_default()
        trials = Trials(scenario, ranges, observed, history.buses, players, journal)
        of_the_fit, tables = _fit(trials, runs or fitting.RUNS_A_NUMBER * len(ranges), history)
        scenario = trials.scenario_at(tuple(of_the_fit["fitted"].values()))
    modelled = _modelled(scenario, history, folder, scheduler, journal.report)
    tables = {"prices": modelled.price_table(), "errors": modelled.error_table()} | tables
    if scenario.observed and scenario.observed.output:
        tables["output"] = modelled.output_table()
    summary = _summary(modelled, tables) | of_the_fit | {"seconds": time.monotonic() - start}
    summary["sentences"] = sentences(summary)
    findings = Findings(
        summary, tables, page, {_FITTED: partial(fitted_file, scenario)} if fit else {}
    )
    if out:
        findings.save(out)
    return findings


def _fit(
    trials: Trials, runs: int, history: History
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    profiles, best = fitting.fit(trials, runs), trials.best
    alike = Evidence(trials, profiles, history.minutes).alike()
    if trials.best.mae < (1 - AS_GOOD) * best.mae:  # a trade-off has led along a narrow valley
        profiles = fitting.gone_on(trials, trials.best, profiles)
    best, evidence = trials.best, Evidence(trials, profiles, history.minutes)
    chosen = evidence.chosen()
    details = {
        "runs": len(trials.done),
        "values": evidence.by_path(),
        "alike": alike,
        "least_error_at": trials.by_path(best.values),
    }
    tried = [
        trials.by_path(own.values) | {"mae": own.mae, "as_good": evidence.is_as_good(own)}
        for own in trials.done.values()
    ]
    along = [
        {"path": trials.ranges[number].path, "value": own.values[number], "mae": own.mae}
        for number, line in enumerate(profiles.lines)
        for own in line
    ]
    tables = {"trials": pd.DataFrame(tried), "profiles": pd.DataFrame(along)}
    return {"fitted": trials.by_path(chosen.values), "fit": details}, tables


def _modelled(
    scenario: Scenario,
    history: History,
    folder: Path | None,
    scheduler: str | None,
    report: Progress,
) -> Modelled:
    def played(own: Scenario, what: str, tables: tuple[str, ...]) -> Results:
        if not (horizon := horizon_of(own)):
            return runner.run(own)
        how = Rolling(False, None, folder, scheduler, lambda n, of, _: report(what, n, of), tables)
        return run_windows(own, horizon, how)[0]

    with_output = bool(scenario.observed and scenario.observed.output)
    at_cost = run = played(
        scenario, "windows of the run", _OF_THE_RUN + ("dispatch",) * with_output
    )
    # Where play decides how each window begins, the run at cost takes another course.
    in_turn = scenario.horizon and scenario.market.costs != "opportunity"
    replays = any(agent.with_real_offers for agent in scenario.agents)
    if (run.status != "cleared" or replays) and (in_turn or scenario.schedule.mode == "repeated"):
        at_cost = played(runner.at_cost(scenario), "windows at cost", _OF_THE_RUN)
    prices = {
        "competitive": prices_of(at_cost, history, "competitive_"),
        "strategic": prices_of(run, history),
    }
    return Modelled(scenario, history, run, prices)


def _summary(modelled: Modelled, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    history, run, naive = modelled.history, modelled.run.summary, modelled.history.naive()
    observed = {name: tables[name].observed for name in ("prices", "output") if name in tables}
    return {
        "analysis": "backtest",
        "scenario": modelled.scenario.name,
        "period_minutes": history.minutes,
        **{key: run[key] for key in ("status", "windows", "warnings", "notes") if key in run},
        "errors": {case: history.errors(prices) for case, prices in modelled.prices.items()},
        "naive": naive and {"lag": naive[0], **history.errors(naive[1])},
        "gaps": {name: int(np.isnan(own).sum()) for name, own in observed.items()},
    }

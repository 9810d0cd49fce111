"""Runs of the fitted periods at trial values. Each is kept, so that a stopped fit can go on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.windows import fingerprint
from nashgrid.sim.analysis.backtested.history import DAY, WEEK
from nashgrid.sim.analysis.backtested.ranges import Range
from nashgrid.sim.analysis.backtested.stretches import Stretch, prices_in, stretches
from nashgrid.sim.analysis.jobs import Jobs

Values = tuple[float, ...]
_LONG, _SAMPLED = 16, 4  # of at least so many fitted weeks, every so many make a sample
_TASKS_A_WORKER = 8  # trials are played together until they give each worker so many stretches


@dataclass(frozen=True, eq=False)
class Trial:
    """`point` has each value's share of its range. `errors` are by observed price, in order of time."""

    values: Values
    point: Floats
    errors: Floats

    @property
    def mae(self) -> float:
        """The mean absolute error."""
        return float(np.abs(self.errors).mean())


class Trials:
    """`observed` is NaN wherever a fit must not look. `workers` play, and `journal` keeps."""

    def __init__(
        self,
        scenario: Scenario,
        ranges: Sequence[Range],
        observed: Floats,
        buses: list[str],
        workers: Jobs,
        journal: Jobs,
    ) -> None:
        self.ranges, self.done = ranges, dict[Values, Trial]()
        self.expected, self._what = 0, "runs of the fit"  # for the progress bar
        self._scenario, self._observed, self._buses = scenario, observed, buses
        self._workers, self._journal, self._known = workers, journal, ~np.isnan(observed)
        self.periods = np.nonzero(self._known)[0]  # of each of a trial's errors
        self._needed = np.isin(np.arange(len(observed)), self.periods)
        self._name = fingerprint(scenario, buses, self._known.tobytes(), [r.path for r in ranges])

    @property
    def best(self) -> Trial:
        """That of the least error, or the first of equal ones."""
        return min(self.done.values(), key=lambda trial: trial.mae)

    def sample(self) -> Trials:
        """Trials on a part of a long history's weeks, or else these."""
        week = np.arange(len(self._observed)) * self._scenario.period_minutes // WEEK
        if (
            len(weeks := np.unique(week[self._needed])) < _LONG
            or self._scenario.period_minutes >= DAY
        ):
            return self
        observed = np.where(np.isin(week, weeks[1::_SAMPLED])[:, None], self._observed, np.nan)
        found = Trials(
            self._scenario, self.ranges, observed, self._buses, self._workers, self._journal
        )
        found._what = "runs on a sample of the weeks"
        return found

    def at(self, points: Iterable[Floats]) -> list[Trial]:
        """The trial at each point, in which each value is a share of its range."""
        wanted = [tuple(map(Range.value_at, self.ranges, point.clip(0, 1))) for point in points]
        waiting: dict[Values, list[Stretch]] = {}
        for values in dict.fromkeys(own for own in wanted if own not in self.done):
            if kept := self._journal.kept(self._journal.key(self._name, values)):
                self._play(
                    waiting
                )  # first, so that the trials' order never depends on what was kept
                self._take(values, np.array(kept[0]["prices"]))
                continue
            scenario = self.scenario_at(values)
            waiting[values] = list(stretches(scenario, self._needed, self._buses))
            if sum(map(len, waiting.values())) >= _TASKS_A_WORKER * self._workers.workers:
                self._play(waiting)
        self._play(waiting)
        return [self.done[values] for values in wanted]

    def by_path(self, values: Values) -> dict[str, float]:
        """The same values, as changes to the scenario."""
        return {own.path: value for own, value in zip(self.ranges, values, strict=True)}

    def scenario_at(self, values: Values) -> Scenario:
        """The scenario with some values put in."""
        try:
            return changed(self._scenario, self.by_path(values))
        except InputError as error:
            where = ", ".join(f"{path}={value:g}" for path, value in self.by_path(values).items())
            raise InputError(f"with {where}: {error}. Narrow the ranges of --fit") from None

    def _play(self, waiting: dict[Values, list[Stretch]]) -> None:
        tasks = {f"{v} {n}": own for v, each in waiting.items() for n, own in enumerate(each)}
        done = self._workers.finish("", prices_in, tasks)
        for values, each in waiting.items():
            prices = np.full(self._observed.shape, np.nan)
            for row in (row for n in range(len(each)) for row in done[f"{values} {n}"]):
                prices[row["first"] :][: len(row["prices"])] = row["prices"]
            kept = {"values": self.by_path(values), "prices": prices[self._known].tolist()}
            self._journal.keep(self._journal.key(self._name, values), [kept])
            self._take(values, prices[self._known])
        waiting.clear()

    def _take(self, values: Values, prices: Floats) -> None:
        point = np.array(list(map(Range.share_of, self.ranges, values)))
        self.done[values] = Trial(values, point, prices - self._observed[self._known])
        self._journal.report(self._what, len(self.done), max(self.expected, len(self.done)))

"""How far the fitted periods determine each value, and which values can stand in for each other."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.sim.analysis.backtested.fit import STEP, Profiles
from nashgrid.sim.analysis.backtested.history import DAY, WEEK
from nashgrid.sim.analysis.backtested.trials import Trial, Trials

AS_GOOD, _WORSE = 0.01, 0.1  # of the least error
_ENOUGH_BLOCKS = 8
_WIDE = 1 / 3  # of a range: values as good as the best that span more are not determined
_RELATED, _ALIKE = 0.5, 0.9  # cosines between two values' effects on prices


class Evidence:
    """Judges trials against the best of them so far."""

    def __init__(self, trials: Trials, profiles: Profiles, minutes: int) -> None:
        self._trials, self._best, self._centre = trials, trials.best, profiles.centre
        self._block = _blocks(trials.periods, minutes)
        self._effects = [self._effect(number, line) for number, line in enumerate(profiles.lines)]

    def is_as_good(self, trial: Trial) -> bool:
        """Whether it is worse than the best by at most 1%, or by two standard errors.

        Errors in neighbouring periods go together, so the standard error is over whole weeks or days.
        One week of spikes makes it large too, so a trial that is a tenth worse never counts.
        """
        worse = np.abs(trial.errors) - np.abs(self._best.errors)
        sums = np.bincount(self._block, worse - worse.mean())
        spread = np.sqrt((sums**2).sum() * len(sums) / max(len(sums) - 1, 1)) / len(worse)
        least = self._best.mae
        return bool(worse.mean() <= np.clip(2 * spread, AS_GOOD * least, _WORSE * least))

    def chosen(self) -> Trial:
        """The best trial, with the scenario's own value for each that the data give no cause to move.

        That is one that is not determined, and that raises the error by at most 1%.
        """
        found, values = self._best, self.by_path()
        for number, own in enumerate(self._trials.ranges):
            if own.stated is not None and not values[own.path]["determined"]:
                point = found.point.copy()
                point[number] = own.share_of(own.stated)
                (trial,) = self._trials.at([point])
                found = trial if trial.mae <= (1 + AS_GOOD) * self._best.mae else found
        return found

    def alike(self) -> list[dict[str, Any]]:
        """The pairs whose effects on prices are nearly the same, or opposite, or that trade off.

        For each related pair, one value is moved and the other set to make up for it, and that is run.
        """
        found, ranges = [], self._trials.ranges
        for (a, first), (b, second) in combinations(enumerate(self._effects), 2):
            sizes = float(np.linalg.norm(first)), float(np.linalg.norm(second))
            if min(sizes) == 0 or abs(cosine := first @ second / sizes[0] / sizes[1]) < _RELATED:
                continue
            weak, strong = (a, b) if sizes[0] < sizes[1] else (b, a)
            way = np.zeros(len(ranges))
            way[weak], way[strong] = 1.0, -cosine * min(sizes) / max(sizes)
            moved = self._trials.at(self._best.point + step * way for step in (-2 * STEP, 2 * STEP))
            far = (t for t in moved if abs(t.point[weak] - self._best.point[weak]) >= STEP)
            if abs(cosine) >= _ALIKE or any(map(self.is_as_good, far)):
                found.append({"paths": [ranges[a].path, ranges[b].path], "similarity": abs(cosine)})
        return found

    def by_path(self) -> dict[str, dict[str, Any]]:
        """For each value: its range, and the part of that which gave trials as good as the best."""
        good = np.array([own.values for own in self._trials.done.values() if self.is_as_good(own)])
        found = {}
        for own, value, least, most in zip(
            self._trials.ranges, self._best.values, good.min(axis=0), good.max(axis=0), strict=True
        ):
            found[own.path] = {
                "range": [own.low, own.high],
                "as_good": [float(least), float(most)],
                "determined": bool(most - least <= _WIDE * (own.high - own.low)),
                "at_an_end": not 0.01 < own.share_of(value) < 0.99,
            }
        return found

    def _effect(self, number: int, line: list[Trial]) -> Floats:
        """How prices change along one value, across its nearest trials. Spikes are cut off."""
        place = line.index(self._centre)
        before, after = line[max(place - 1, 0)], line[min(place + 1, len(line) - 1)]
        change = after.errors - before.errors
        if not change.any():
            return change
        most = np.quantile(np.abs(change[change != 0]), 0.99)
        return np.asarray(change.clip(-most, most) / (after.point[number] - before.point[number]))


def _blocks(periods: Ints, minutes: int) -> Ints:
    """For each error its week, or in a short run its day or its period."""
    for length in (WEEK, DAY, minutes):
        distinct, block = np.unique(periods * minutes // length, return_inverse=True)
        if len(distinct) >= _ENOUGH_BLOCKS:
            break
    return block

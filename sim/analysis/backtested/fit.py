"""Find the values of least error, in few runs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.sim.analysis.backtested.trials import Trial, Trials

RUNS_A_NUMBER = 25  # by default, for each fitted number
STEP = 0.12  # of a range: how far a value is moved to see what it does to prices
_FIRST_STEP, _LAST_STEP, _SIMPLEX = 0.15, 0.01, 0.04  # shares of each range
_WORTH_HAVING = 0.002  # of the error
_LAST_RUNS = 2  # for each number, once the search has gone from a sample to all fitted periods


class Profiles(NamedTuple):
    """Along each value, the trials with the other values held at those of the `centre`."""

    centre: Trial
    lines: list[list[Trial]]


def fit(trials: Trials, runs: int) -> Profiles:
    """Search in about so many `runs`, and draw profiles through the best trial or near it.

    A long history is searched on a sample of its weeks, and only the last steps take them all.
    """
    count, sample = len(trials.ranges), trials.sample()
    sample.expected, trials.expected = (
        runs,
        (runs if sample is trials else _LAST_RUNS * count) + 4 * count,
    )
    _search(sample, runs)
    (start,) = trials.at([sample.best.point])
    profiles = _profiles(trials, start)
    if sample is not trials or trials.best.mae < (1 - _WORTH_HAVING) * start.mae:
        return gone_on(trials, start, profiles)
    return _near_the_best(trials, profiles)


def gone_on(trials: Trials, start: Trial, profiles: Profiles) -> Profiles:
    """Take a few more steps from a trial, and draw the profiles again if that leads far from them."""
    steps = {"initial_tr_radius": STEP, "final_tr_radius": _LAST_STEP}
    _minimise(trials, start.point, "COBYQA", (2 + _LAST_RUNS) * len(start.point) + 1, **steps)
    return _near_the_best(trials, profiles)


def _near_the_best(trials: Trials, profiles: Profiles) -> Profiles:
    is_near = np.abs(trials.best.point - profiles.centre.point).max() <= STEP
    return profiles if is_near else _profiles(trials, trials.best)


def _search(trials: Trials, runs: int) -> None:
    """Spread some trials over the ranges, and go on from the best.

    COBYQA fits quadratic models, and needs few runs where the error is smooth. A mean absolute error
    has creases too, which Nelder and Mead's simplex then follows.
    """
    from scipy.stats import qmc  # slow to import

    count = len(trials.ranges)
    spread = qmc.Sobol(count, scramble=False).random_base2(math.ceil(math.log2(4 * count)) + 1)
    trials.at(spread[1 : 1 + max(min(4 * count - 1, runs // 3), 1)])
    steps = {"initial_tr_radius": _FIRST_STEP, "final_tr_radius": _LAST_STEP}
    _minimise(trials, trials.best.point, "COBYQA", runs + 1 - len(trials.done), **steps)
    start, left = trials.best.point, runs + 1 - len(trials.done)
    simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -_SIMPLEX, _SIMPLEX))])
    close = {"xatol": _SIMPLEX, "fatol": _WORTH_HAVING * trials.best.mae}
    _minimise(trials, start, "Nelder-Mead", left, initial_simplex=simplex, **close)


def _minimise(trials: Trials, start: Floats, method: str, calls: int, **options: object) -> None:
    from scipy import optimize

    def error(point: Floats) -> float:
        return trials.at([point])[0].mae

    if calls > 1 and trials.best.mae > 0:
        bounds = [(0.0, 1.0)] * len(start)
        optimize.minimize(
            error, start, method=method, bounds=bounds, options={"maxfev": calls, **options}
        )


def _profiles(trials: Trials, centre: Trial) -> Profiles:
    points = [
        [_moved(centre.point, number, share) for share in _shares_around(own)]
        for number, own in enumerate(centre.point)
    ]
    trials.at([point for line in points for point in line])
    return Profiles(centre, [list(dict.fromkeys(trials.at(line))) for line in points])


def _shares_around(share: float) -> Floats:
    near = share + STEP * np.array([-1, 1])
    return np.unique(np.r_[0.0, near[(near > STEP / 3) & (near < 1 - STEP / 3)], share, 1.0])


def _moved(point: Floats, number: int, share: float) -> Floats:
    return np.where(np.arange(len(point)) == number, share, point)

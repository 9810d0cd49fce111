"""Find the values of least error, in few runs."""

from __future__ import annotations

import math

import numpy as np

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.sim.analysis.backtested.trials import Trial, Trials

RUNS_A_NUMBER = 25  # by default, for each fitted number
_FIRST_STEP, _LAST_STEP = 0.15, 0.01  # shares of each range
_SIMPLEX = 0.04
_WORTH_HAVING = 0.002  # of the error
STEP = 0.12  # of a range: how far a value is moved to see what it does to prices


def fit(trials: Trials, runs: int) -> None:
    """Spread some trials over the ranges, and search from the best, in about so many `runs`.

    COBYQA fits quadratic models, and needs few runs where the error is smooth. A mean absolute error
    has creases too, which Nelder and Mead's simplex then follows.
    """
    from scipy import optimize  # these are slow to import
    from scipy.stats import qmc

    count = len(trials.ranges)
    trials.expected = runs + 4 * count
    spread = qmc.Sobol(count, scramble=False).random_base2(math.ceil(math.log2(4 * count)) + 1)
    trials.at(spread[1 : 1 + max(min(4 * count - 1, runs // 3), 1)])

    def error(point: Floats) -> float:
        return trials.at([point])[0].mae

    def search(method: str, **options: object) -> None:
        if (left := runs - len(trials.done)) > 0 and trials.best.mae > 0:
            bounds, options["maxfev"] = [(0.0, 1.0)] * count, left + 1
            optimize.minimize(
                error, trials.best.point, method=method, bounds=bounds, options=options
            )

    search("COBYQA", initial_tr_radius=_FIRST_STEP, final_tr_radius=_LAST_STEP)
    start = trials.best.point
    simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -_SIMPLEX, _SIMPLEX))])
    close = {"xatol": _SIMPLEX, "fatol": _WORTH_HAVING * trials.best.mae}
    search("Nelder-Mead", initial_simplex=simplex, **close)


def profiles(trials: Trials) -> tuple[Trial, list[list[Trial]]]:
    """The best trial, and along each value those with the others held at their best.

    If one of those proves much better, the profiles are drawn once more through it.
    """
    for _ in range(2):
        centre = trials.best
        points = [
            [_moved(centre.point, number, share) for share in _shares_around(own)]
            for number, own in enumerate(centre.point)
        ]
        trials.at([point for line in points for point in line])
        if trials.best.mae >= (1 - _WORTH_HAVING) * centre.mae:
            break
    return centre, [list(dict.fromkeys(trials.at(line))) for line in points]


def _shares_around(share: float) -> Floats:
    near = share + STEP * np.array([-1, 1])
    return np.unique(np.r_[0.0, near[(near > STEP / 3) & (near < 1 - STEP / 3)], share, 1.0])


def _moved(point: Floats, number: int, share: float) -> Floats:
    return np.where(np.arange(len(point)) == number, share, point)

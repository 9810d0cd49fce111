"""The forward cover under which a firm's real offers come nearest to a best response.

Under a cover, any offers earn their profit with none, plus the cover times what full cover would pay
at their prices. So each best response that is found gives a line over all covers, and the gain is the
upper envelope of such lines. It is convex. Responses are sought at its lowest point and at both ends
of the range around that, until those three stay where they are.
"""

import copy

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.sim.analysis import deviation
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.effects import profits
from nashgrid.sim.analysis.jobs import Jobs, Task
from nashgrid.sim.play.competitive import sell_forward
from nashgrid.sim.sweeps.task import Row

_COVERS = np.arange(101) / 100


def all_at_cost(baseline: Baseline) -> Clearing:
    """The clearing with everyone at cost, of whose output a cover is a share."""
    return baseline.market.clear(baseline.model.energy_game.at_cost())


def implied_covers(
    baseline: Baseline, names: list[str], jobs: Jobs, common: Task
) -> dict[str, Row]:
    """Each firm's least and greatest cover, and the gain that is left at the best of them."""
    at_cost = all_at_cost(baseline)
    searches = {name: _Search(baseline, name, at_cost) for name in names}
    while wanted := [(name, at) for name, own in searches.items() for at in own.open_points()]:
        points = {jobs.key(common["key"], "cover", *point): point for point in wanted}
        tasks = {k: common | {"agent": n, "cover": _COVERS[at]} for k, (n, at) in points.items()}
        for key, [row] in jobs.finish("implied cover", respond, tasks).items():
            searches[points[key][0]].add(points[key][1], np.array(row["ends"]))
    return {name: own.figures() for name, own in searches.items()}


def respond(task: Task) -> list[Row]:
    """What the best offers under one cover earn in each period: with no cover, and with all."""
    baseline, name = deviation.baseline_of(task), task["agent"]
    firm, at_cost = baseline.firms[name], all_at_cost(baseline)
    covered = baseline.with_firm(_covered(firm, task["cover"], at_cost))
    offers = deviation.best_offers(covered, name, task["tolerance"])
    return [{"ends": _ends(firm, at_cost, baseline.cleared_with(name, offers, {})).tolist()}]


class _Search:
    """`_gains` are the most that the offers tried so far gain, by cover and period. Money is hourly."""

    def __init__(self, baseline: Baseline, name: str, at_cost: Clearing) -> None:
        firm, tolerance = baseline.firms[name], baseline.scenario.schedule.tolerance
        problem = baseline.problem(name, range(firm.periods), tolerance)
        self._real, self._apart = _ends(firm, at_cost, baseline.clearing), problem.separable
        payoffs = _between(self._real).sum(axis=1)
        self._allowance = np.array([problem.allowance(payoff) for payoff in payoffs])
        self._gains = np.zeros((len(_COVERS), firm.periods if self._apart else 1))
        self._tried: set[int] = set()
        self._hours = firm.rules.hours

    def add(self, point: int, ends: Floats) -> None:
        """Take in the response at one of the covers. If periods are apart, each may keep its best."""
        gains = _between(ends - self._real)
        self._gains = np.maximum(self._gains, gains if self._apart else gains.sum(1, keepdims=True))
        self._tried.add(point)

    def open_points(self) -> list[int]:
        """The covers at which a response is still to be sought."""
        return sorted(set(self._points()) - self._tried)

    def figures(self) -> Row:
        """The firm's columns."""
        low, best, high = self._points()
        gain = float(self._gains[best].sum())
        return {
            "implied_cover_low": float(_COVERS[low]),
            "implied_cover_high": float(_COVERS[high]),
            "implied_cover_gain": gain * self._hours,
            "cover_explains": bool(gain <= self._allowance[best]),
        }

    def _points(self) -> tuple[int, int, int]:
        """The least cover that is within the allowance of the best, the best, and the greatest."""
        gains = self._gains.sum(axis=1)
        least = np.flatnonzero(gains <= gains.min() + self._allowance / 1000).tolist()
        near = np.flatnonzero(gains <= gains.min() + self._allowance)
        return int(near[0]), min(least, key=lambda point: point not in self._tried), int(near[-1])


def _covered(firm: Firm, cover: float, at_cost: Clearing) -> Firm:
    """The firm with this cover in place of its own. Its stated contracts stay."""
    variant = copy.copy(firm)
    variant.cover_share = cover - firm.cover_share
    if variant.cover_share:
        sell_forward(variant, at_cost)
    return variant


def _ends(firm: Firm, at_cost: Clearing, clearing: Clearing) -> Floats:
    return np.array([profits(_covered(firm, cover, at_cost), clearing) for cover in (0.0, 1.0)])


def _between(ends: Floats) -> Floats:
    return np.asarray(ends[0] + _COVERS[:, None] * (ends[1] - ends[0]))

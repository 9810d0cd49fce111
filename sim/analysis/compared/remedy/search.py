"""Play the sales that the screen ranks best, to find the smallest that restores the price."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.changes import changed
from nashgrid.sim.analysis.baseline import truthful
from nashgrid.sim.analysis.compared.cases import has_range, orders_of, variant
from nashgrid.sim.analysis.compared.change import Change, Pair
from nashgrid.sim.analysis.compared.ownership import Ownership
from nashgrid.sim.analysis.compared.playing import Outcomes, Player, in_order, lowest
from nashgrid.sim.analysis.compared.remedy.lots import Lot, lots_of
from nashgrid.sim.analysis.compared.remedy.screen import ALIKE, Sale, Screen
from nashgrid.sim.play.horizon.opening import firms_of
from nashgrid.sim.report.wording import SETTLED, whole
from nashgrid.sim.sweeps.task import Row

_PERIODS = 4  # that the screen looks at: those in which the merger raises the price most
_STEP = 1.2  # a try aims at no more than this many times more MW than the last, or fewer
_ROUNDING = 1e-9
_COLUMNS = ["rank", "sold", "units", "mw", "average_price", "rise", "status", "restores"]


@dataclass(frozen=True)
class Remedy:
    """`tried` ranks the sales that were played, and `scenario` is the market after the best."""

    summary: dict[str, Any]
    tried: pd.DataFrame
    scenario: Scenario | None = None


class RemedySearch:
    """What cannot be searched is refused here, before any market is played."""

    def __init__(
        self, pair: Pair, change: Change, player: Player, within: float, tries: int
    ) -> None:
        self._pair, self._change, self._player = pair, change, player
        self._within, self._tries = within, tries
        if not has_range(pair.after):
            raise InputError(
                "--find-remedy restores the low end of the range of equilibria, but the market has "
                "none: it has no `mpec` agent, or is repeated"
            )
        [self._parties] = pair.owners.parts.values()
        self._unmerged = changed(pair.before, change.values)
        if change.buyer in self._parties:
            raise InputError(f"the buyer '{change.buyer}' is one of the merging firms")
        if change.buyer is not None:
            Ownership(self._unmerged.to_dict()).generating_company(change.buyer)
        self._firms = {firm.name: firm for firm in firms_of(truthful(self._unmerged))}
        self._lots = lots_of(self._unmerged, self._firms, self._parties)

    def found(self, outcomes: Outcomes) -> Remedy:
        """`outcomes` are those of the merger with no remedy."""
        before, after = outcomes["before", "low"], outcomes["after", "low"]
        price = before["average_price"]
        target = price + self._within * abs(price)
        summary: dict[str, Any] = {"price_before": price, "within": self._within}
        summary |= {"target_price": target, "buyer": self._change.buyer}
        if _restores(after, target):
            nothing = {"units": [], "sold": [], "mw": 0.0, "average_price": after["average_price"]}
            return Remedy(summary | nothing | {"tried": 0}, pd.DataFrame(columns=_COLUMNS))
        played = self._played(before, after, target)

        def rank(sale: Sale) -> tuple[bool, float, float]:
            price = round(played[sale]["average_price"], 6)
            restores = _restores(played[sale], target)
            return (False, sale.mw, price) if restores else (True, price, sale.mw)

        ranked = sorted(played, key=rank)
        rows = [self._row(sale, played[sale], price, target) for sale in ranked]
        tried = pd.DataFrame(
            [
                row | {"rank": place, **{key: ",".join(row[key]) for key in ("sold", "units")}}
                for place, row in enumerate(rows, 1)
            ],
            columns=_COLUMNS,
        )
        summary["tried"] = len(rows)
        if not (rows and rows[0].pop("restores")):
            nearest = {"nearest": rows[0]} if rows else {}
            return Remedy(summary | dict.fromkeys(("units", "sold", "mw")) | nearest, tried)
        best = self._after(ranked[0])
        at_high_end = variant(best, "high", orders_of(best, "high", 1)[0])
        [high] = self._player.play({"the best sale, high end": at_high_end}, None)
        summary |= rows[0] | {"hhi": high["hhi"]}
        summary["high"] = {key: high[key] for key in ("status", "average_price")}
        return Remedy(summary, tried, variant(best, "low", played[ranked[0]]["order"]))

    def _played(self, before: Row, after: Row, target: float) -> dict[Sale, Row]:
        """The low end after each sale that is tried."""
        if len(self._lots) < 2:
            return {}
        rise = np.subtract(after["prices"], before["prices"])
        worst = np.argsort(-rise.round(6), kind="stable")[:_PERIODS].tolist()
        periods = [t for t in worst if rise[t] > _ROUNDING] or worst[:1]
        screen = Screen(
            self._unmerged.build_market().levels,
            self._firms,
            self._parties,
            self._change.buyer,
            self._lots,
            {t: before["prices"][t] for t in periods},
        )
        sales = screen.best_of_each_size()
        undoing = screen.sales([own] if (own := self._all_but_the_largest()) else [])
        spread = np.ptp([row["average_price"] for row in before["orders"]])
        played: dict[Sale, Row] = {}
        verdicts: dict[Sale, bool] = {}
        while len(played) < self._tries:
            self._player.jobs.report("sales tried", len(played), self._tries)
            last_chance = len(played) == self._tries - 1 > 0
            if not (sale := _next(sales, undoing, verdicts, last_chance)):
                break
            played[sale] = self._low_end(sale, target, spread)
            verdicts[sale] = _restores(played[sale], target)
        self._player.jobs.report("sales tried", len(played), len(played))
        return played

    def _low_end(self, sale: Sale, target: float, spread: float) -> Row:
        """In the first order of moves, and in others too while it misses by no more than they move."""
        scenario, rows = self._after(sale), []
        names = ", ".join(lot.name for lot in self._lots_in(sale))
        for turn, order in enumerate(orders_of(scenario, "low", self._player.orders)):
            name = f"selling {names} ({whole(sale.mw)} MW){in_order(order) * bool(turn)}"
            [row] = self._player.play({name: variant(scenario, "low", order)}, None)
            rows.append(row | {"order": order})
            if _restores(best := lowest(rows), target) or best["average_price"] > target + spread:
                break
        return lowest(rows)

    def _after(self, sale: Sale) -> Scenario:
        units = [unit for lot in self._lots_in(sale) for unit in lot.units]
        return replace(self._change, values={}, divest=units).made_to({}, self._unmerged).after

    def _lots_in(self, sale: Sale) -> list[Lot]:
        return [self._lots[place] for place in sorted(sale.lots)]

    def _all_but_the_largest(self) -> frozenset[int]:
        """The sale that comes nearest to undoing the merger, unless it would leave nothing."""
        mw = dict.fromkeys(self._parties, 0.0)
        for lot in self._lots:
            mw[lot.plants[0][0]] += lot.mw
        largest = max(mw, key=mw.__getitem__)
        return frozenset(i for i, lot in enumerate(self._lots) if lot.plants[0][0] != largest)

    def _row(self, sale: Sale, outcome: Row, before: float, target: float) -> Row:
        lots, price = self._lots_in(sale), outcome["average_price"]
        return {
            "sold": [lot.name for lot in lots],
            "units": [unit for lot in lots for unit in lot.units],
            "mw": sale.mw,
            "average_price": price,
            "rise": (price - before) / abs(before) if before else np.nan,
            "status": outcome["status"],
            "restores": _restores(outcome, target),
        }


def _restores(outcome: Row, target: float) -> bool:
    """A cycle counts if all its prices do. Play that was cut short says nothing of where it ends."""
    if outcome["status"] in SETTLED:
        return bool(outcome["average_price"] <= target + _ROUNDING)
    return bool(outcome["band"] and outcome["band"]["average_price"][1] <= target + _ROUNDING)


def _next(
    sales: list[Sale], undoing: list[Sale], verdicts: dict[Sale, bool], last_chance: bool
) -> Sale | None:
    """The sale to play next, given which of those played restore the price.

    It begins with the smallest that leaves no temptation, and closes in on the least MW that will do,
    along the sales that no smaller one beats. As more MW do not always give a lower price, the tries
    that are left go to the most promising of all the smaller sales.
    """
    best = min((sale.mw for sale, restores in verdicts.items() if restores), default=np.inf)
    failed = max((sale.mw for sale in verdicts if sale.mw < best), default=0.0)
    unbeaten: list[Sale] = []
    for sale in sales:
        if not unbeaten or sale.temptation < unbeaten[-1].temptation - ALIKE:
            unbeaten.append(sale)
    between = [sale for sale in unbeaten if failed < sale.mw < best]
    if between and not verdicts:
        return next((sale for sale in between if sale.temptation <= 0), between[-1])
    left = [sale for sale in undoing if sale not in verdicts and sale.mw < best]
    if left and best == np.inf and (last_chance or not between):
        return left[0]
    if between:
        aim = _STEP * failed if best == np.inf else max((failed + best) / 2, best / _STEP)
        return min(between, key=lambda sale: abs(sale.mw - aim))

    def is_new(sale: Sale) -> bool:
        """Not a played one with lots added, or swapped for their like, to no purpose."""
        within = (own for own in verdicts if own.lots <= sale.lots or own.mw == sale.mw)
        return all(sale.temptation < own.temptation - ALIKE for own in within)

    smaller = [sale for sale in sales if sale.mw < best and sale not in verdicts]
    return min(smaller, key=lambda sale: (not is_new(sale), sale.temptation), default=None)

"""Play the markets of a comparison, and tell of each as it ends."""

from collections.abc import Callable, Mapping, Sequence

from nashgrid.scenarios import Scenario
from nashgrid.scenarios.windows import fingerprint
from nashgrid.sim.analysis.compared.cases import TITLES, cases_of, orders_of, variant
from nashgrid.sim.analysis.compared.change import Pair
from nashgrid.sim.analysis.jobs import Jobs, Task
from nashgrid.sim.report.wording import SETTLED, money
from nashgrid.sim.rolling.run import is_built_in
from nashgrid.sim.sweeps.task import Row, Work

Outcomes = Mapping[tuple[str, str], Row]  # by side and case
_SMALL = 50  # buses times periods: such a market is played before a process could start


class Player:
    """`work` plays one market. The low end is played in so many `orders` of moves."""

    def __init__(
        self, work: Work, jobs: Jobs, orders: int, on_case: Callable[[str], None] | None
    ) -> None:
        self._work, self.jobs, self.orders = work, jobs, orders
        self._tell = on_case or (lambda _: None)

    def compared(self, pairs: Sequence[Pair]) -> list[Outcomes]:
        """Those of each pair. Further orders come last, so that a first answer comes soon."""
        sides = [side for pair in pairs for side in pair.sides.values()]
        if all(len(side.grid.buses) * side.periods <= _SMALL for side in sides):
            self.jobs.stay_here_by_default()
        plays = [
            (turn, number, side, case, order)
            for number, pair in enumerate(pairs)
            for case in cases_of(sides)
            for side, scenario in pair.sides.items()
            for turn, order in enumerate(orders_of(scenario, case, self.orders))
        ]
        plays.sort(key=lambda play: play[0])
        markets = {}
        for turn, number, side, case, order in plays:
            setting = f"{pairs[number].label}: " * (len(pairs) > 1)
            name = f"{setting}{side}, {TITLES[case]}{in_order(order) * bool(turn)}"
            markets[name] = variant(pairs[number].sides[side], case, order)
        limit = max(side.schedule.time_limit for side in sides)
        each = "window" if any(side.horizon for side in sides) else "market"
        self._tell(f"{len(markets)} markets to play, with up to {limit:,g} s for each {each}.")
        found: list[dict[tuple[str, str], list[Row]]] = [{} for _ in pairs]
        for (_, number, side, case, order), row in zip(plays, self.play(markets), strict=True):
            found[number].setdefault((side, case), []).append(row | {"order": order})
        return [{place: lowest(rows) for place, rows in own.items()} for own in found]

    def play(
        self, markets: Mapping[str, Scenario], stage: str | None = "markets played"
    ) -> list[Row]:
        """The row of each named market. Equal ones are played once, and each is kept as it ends."""
        keys, tasks = [], {}
        names: dict[str, list[str]] = {}
        for name, scenario in markets.items():
            key, task = self._task(scenario)
            tasks[key] = task
            keys.append(key)
            names[key] = [*names.get(key, ()), name]

        def tell(key: str, rows: list[Row]) -> None:
            row = rows[0]
            status = "out of time" if row["timed_out"] else row["status"]
            for name in names[key]:
                price = money(row["average_price"])
                self._tell(f"{name}: average price {price} ({status}, {row['seconds']:.1f} s)")

        done = self.jobs.finish(stage, self._work, tasks, tell)
        return [done[key][0] for key in keys]

    def _task(self, scenario: Scenario) -> tuple[str, Task]:
        """A worker loads plug-ins only once it has its task, so their kinds must come as plain data."""
        task: Task = {"scenario": scenario, "folder": self.jobs.shared_folder}
        if is_built_in(scenario):
            return self.jobs.key(fingerprint(scenario, scenario.notes)), task
        return self.jobs.key("played", data := scenario.to_dict()), task | {"scenario": data}


def lowest(rows: Sequence[Row]) -> Row:
    """Of one market in several orders, that with the lowest price. `orders` are those that count.

    Play that is cut short may stop below every equilibrium, so the settled ones go first.
    """
    settled = [row for row in rows if row["status"] in SETTLED]
    counted = settled or [row for row in rows if not row["timed_out"]] or list(rows)
    return min(counted, key=lambda row: round(row["average_price"], 6)) | {"orders": counted}


def in_order(order: str | None) -> str:
    """The words that follow the name of a case, for an order of moves."""
    return f", {str(order).replace('_', ' ')}"

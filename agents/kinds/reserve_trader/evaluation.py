"""What the provinces' days cost once the wind is known: alone, with their trades, and run as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nashgrid.agents.kinds.reserve_trader.province import Province
from nashgrid.agents.kinds.reserve_trader.scheduling import ProvinceModel, Schedule, commit
from nashgrid.agents.kinds.reserve_trader.trader import ReserveTrader, net_purchases
from nashgrid.markets import Clearing
from nashgrid.markets.designs.reserve.trading import Tie, Trade
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE

ALONE, TRADING, CENTRAL, SAME_TIES = "no trading", "trading", "central", "central, traded room"


def wind_scenarios(
    traders: Sequence[ReserveTrader], draws: int, scenarios: int, seed: int
) -> tuple[Floats, Floats]:
    """Probabilities, and each province's wind by period: normal draws, cut down by k-means."""
    from scipy.cluster.vq import kmeans, vq  # slow to import

    provinces, rng = [trader.province for trader in traders], np.random.default_rng(seed)
    forecast = np.array([province.wind.sum(axis=1) for province in provinces])
    most = np.array([[province.wind_capacity.sum()] for province in provinces])
    drawn = rng.normal(forecast, [p.wind_sigma for p in provinces], (draws, *forecast.shape))
    points = np.clip(drawn, 0, most).reshape(draws, -1)
    centres = kmeans(points, min(scenarios, draws), 5, 1e-9, True, seed=rng)[0]
    counts = np.bincount(vq(points, centres)[0], minlength=len(centres))
    return counts / draws, centres.reshape(-1, *forecast.shape)


class Evaluation:
    """Redispatch with each province's commitments fixed. The cases differ in what the ties carry.

    Energy beyond the contracts is paid at `energy_price`. Reserve is deployed, and costs what it did
    the day before. With `hold_again`, each scenario holds it afresh, as in Xu et al.: a province
    counts what it has traded, and a central operator places the same total where it likes.

    `schedules` are the provinces' on the day before, in each case. With `commit_again`, each province
    makes a new one after trading, and a central operator one for all of them, on the wind's forecast.
    """

    def __init__(
        self,
        traders: Sequence[ReserveTrader],
        ties: Sequence[Tie],
        trades: Sequence[Trade],
        energy: Clearing,
        energy_price: float,
        hold_again: bool = False,
        commit_again: bool = False,
    ) -> None:
        self._traders, self._ties, self._trades = traders, ties, trades
        self._energy, self._energy_price = energy, energy_price
        self._hold_again = hold_again
        self._forecast = np.array([trader.province.wind.sum(axis=1) for trader in traders])
        self._central = (CENTRAL, SAME_TIES) if hold_again else (CENTRAL,)
        first = [trader.schedule for trader in traders]
        self.schedules = dict.fromkeys((ALONE, TRADING, *self._central), first)
        if commit_again:
            last = self.schedules[TRADING] = [trader.schedule_after(trades) for trader in traders]
            pooled = np.sum([own.reserve.sum(axis=1) for own in last], axis=0)
            for case in reversed(self._central):  # each has more freedom than the last
                last = self.schedules[case] = self._committed_as_one(case, pooled, last)

    def costs(self, probabilities: Floats, winds: Floats) -> pd.DataFrame:
        """A row for each scenario, case and province. Scenario 0 is the forecast itself."""
        table = pd.DataFrame(
            {"scenario": number, "probability": probability, **row}
            for number, (probability, wind) in enumerate(
                zip([0.0, *probabilities], [self._forecast, *winds], strict=True)
            )
            for row in self._cases(wind)
        )
        table[list(table.filter(like="_cost"))] *= self._traders[0].province.hours
        return table.assign(total=table.filter(like="_cost").sum(axis=1))

    def _cases(self, winds: Floats) -> list[dict[str, object]]:
        rows = self._redispatch(ALONE, winds)[0]
        traded, held = self._redispatch(TRADING, winds)
        rows += traded
        for case in self._central:
            rows += self._redispatch(case, winds, held)[0]
        return rows

    def _committed_as_one(self, case: str, pooled: Floats, known: list[Schedule]) -> list[Schedule]:
        """An operator's schedules, which hold the `pooled` reserve and are no worse than the `known`."""
        program = Program()
        models = {own.name: ProvinceModel(program, own.province) for own in self._traders}
        self._add_reserve(program, models, case, pooled)
        self._add_ties(program, models, case)
        gap = min(trader.gap for trader in self._traders)
        seconds = max(trader.time_limit for trader in self._traders)
        best = commit(program, list(models.values()), gap, seconds, [own.on for own in known])
        return [own.read(best.require("committing as one"), best.gap) for own in models.values()]

    def _redispatch(
        self, case: str, winds: Floats, pooled: Floats | None = None
    ) -> tuple[list[dict[str, object]], Floats]:
        """A row for each province, and the reserve that they hold in all, by direction and period."""
        program, models = Program(), {}
        schedules = self.schedules[case]
        for trader, wind, schedule in zip(self._traders, winds, schedules, strict=True):
            model = models[trader.name] = ProvinceModel(program, _blowing(trader, wind))
            program.constrain((1, model.on), lower=schedule.on, upper=schedule.on)
        if self._hold_again:
            self._add_reserve(program, models, case, pooled)
        extra = self._add_ties(program, models, case)
        grids = [model.grid for model in models.values()]
        values = solve_within_limits(Solver(program), grids).require("redispatching the provinces")
        imported = dict.fromkeys(models, 0.0)
        for tie, mw in zip(self._ties, values[extra].sum(axis=1), strict=True):
            imported[tie.provinces[0]] -= mw
            imported[tie.provinces[1]] += mw
        rows: list[dict[str, object]] = []
        for trader, schedule in zip(self._traders, schedules, strict=True):
            name, province, found = trader.name, trader.province, models[trader.name].read(values)
            paid = sum(
                t.price * t.mw * ((t.buyer == name) - (t.seller == name)) for t in self._trades
            )
            rows.append(
                {
                    "case": case,
                    "agent": name,
                    "operating_cost": found.operating_cost.sum(),
                    "reserve_cost": (found if self._hold_again else schedule).reserve_cost,
                    "trade_cost": paid if case == TRADING else 0.0,
                    "transfer_cost": self._energy_price * imported[name],
                    "curtailment_cost": province.curtailment_cost * found.curtailed.sum(),
                    "shedding_cost": province.shedding_cost * found.shed.sum(),
                }
            )
        return rows, np.sum([values[own.reserve].sum(axis=1) for own in models.values()], axis=0)

    def _add_reserve(
        self, program: Program, models: dict[str, ProvinceModel], case: str, pooled: Floats | None
    ) -> None:
        """Each province meets its own need, or an operator holds the `pooled` total."""
        trades = self._trades if case == TRADING else ()
        for name, model in models.items():
            model.hold_reserve()
            if pooled is None:
                model.need_reserve(net_purchases(name, trades, self._energy.periods))
        if pooled is not None:
            total = program.rows(pooled.shape, pooled - MW_TOLERANCE)
            for model in models.values():
                program.put(total[:, None], model.reserve)

    def _add_ties(self, program: Program, models: dict[str, ProvinceModel], case: str) -> Ints:
        """Each tie's flow beyond its contract. Two provinces' ties together keep within their trades."""
        periods = self._energy.periods
        room = np.reshape([tie.room(self._energy) for tie in self._ties], (-1, 2, periods))
        parts = program.columns(room.shape, 0.0, room)
        program.gain(parts, -1e-4)  # so that nothing flows for no reason
        extra = program.columns((len(self._ties), periods), -np.inf)
        program.constrain((-1, extra), (1, parts[:, 0]), (-1, parts[:, 1]), lower=0, upper=0)
        paths: dict[tuple[str, str], Ints] = {}
        for tie, own, both in zip(self._ties, extra, parts, strict=True):
            contract = program.columns(periods, tie.mw, tie.mw)
            for name, bus, sign in zip(tie.provinces, tie.buses, (-1, 1), strict=True):
                models[name].inject([bus, bus], np.column_stack([own, contract]), sign)
            for path, columns in zip((tie.provinces, tie.provinces[::-1]), both, strict=True):
                if path not in paths:
                    paths[path] = program.rows(periods, upper=self._band(path, case))
                program.put(paths[path], columns)
        return extra

    def _band(self, path: tuple[str, str], case: str) -> Floats:
        band = np.full(self._energy.periods, np.inf if case == CENTRAL else 0.0)
        for trade in self._trades if case in (TRADING, SAME_TIES) else ():
            band[trade.period - 1] += trade.mw * (trade.path == path)
        return band


def _blowing(trader: ReserveTrader, total: Floats) -> Province:
    """The province with another total of wind. Farms share a fall by output, and a rise by room."""
    province = trader.province
    error = (total - province.wind.sum(axis=1))[:, None]
    weights = np.where(error < 0, province.wind, province.wind_capacity - province.wind)
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
    return replace(province, wind=np.maximum(province.wind + error * shares, 0))

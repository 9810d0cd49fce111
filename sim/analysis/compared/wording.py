"""A comparison in plain sentences, and its table as text."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pandas as pd

from nashgrid.markets.errors import listed
from nashgrid.sim.analysis.compared.cases import AT_COST, ENDS, TITLES
from nashgrid.sim.analysis.compared.playing import Outcomes
from nashgrid.sim.analysis.compared.table import MEASURES
from nashgrid.sim.report.overview import Grid
from nashgrid.sim.report.wording import SETTLED, money, percent, whole

_AT = {AT_COST: "at cost", "low": "at the low end", "high": "at the high end"}


def sentences(table: pd.DataFrame, outcomes: Outcomes) -> list[str]:
    """What happens to the price and to concentration, and then each reason for doubt."""
    prices = table[table.measure == "average_price"]
    found = [
        f"{_where(row.case).capitalize()}, the average price {_moves(row)}."
        for row in prices.itertuples()
    ]
    found += _on_ends(table, [outcomes])
    found.append(f"The HHI of capacity {_moves(next(table[table.measure == 'hhi'].itertuples()))}.")
    return [*found, *_doubts(table, outcomes)]


def sentences_by_setting(table: pd.DataFrame, outcomes: Sequence[Outcomes]) -> list[str]:
    """What happens to the price with each of several values on both sides."""
    prices, found = table[table.measure == "average_price"], []
    played = prices[(prices.case != AT_COST) | (prices.case.nunique() == 1)]
    for setting, rows in played.groupby("setting", sort=False):
        each = (
            f"{_where(row.case)} {_moves(row)}{', but did not settle' * (not row.settled)}"
            for row in rows.itertuples()
        )
        found.append(f"With {setting}, the average price {'; and '.join(each)}.")
    return found + _on_ends(table, outcomes)


def grid_by_setting(table: pd.DataFrame) -> Grid:
    """The average price in each case, with each of several values on both sides."""
    prices = table[table.measure == "average_price"]
    paths = {setting.partition("=")[0] for setting in prices.setting}
    rows = [
        [row.setting.removeprefix(f"{min(paths)}="), TITLES[row.case], *_cells(row)]
        for row in prices.itertuples()
    ]
    for row, above in zip(rows[:0:-1], rows[-2::-1], strict=True):
        row[0] *= row[0] != above[0]
    return Grid([min(paths), "Case", "Price before", "After", "Change", "Remark"], rows, left=2)


def grid(table: pd.DataFrame, most_firms: int | None = None, always: Collection[str] = ()) -> Grid:
    """The market's figures, and the profits of the firms in `always` and those that change most."""
    size = table.change.abs().groupby(table.agent).max().drop(["", *always], errors="ignore")
    most = len(size) if most_firms is None else max(most_firms - len(always), 0)
    kept = table.agent.isin(["", *always, *size.nlargest(most).index])
    place = (table.agent != "").astype(int) + ~table.agent.isin(["", *always])
    repeats = (table.measure == "hhi") & (table.case != AT_COST)
    unserved = table.measure == "unserved_mwh"
    idle = unserved & ~table.loc[unserved, ["before", "after"]].round(2).to_numpy().any()
    rows, last = [], None
    for row in table.loc[
        place[kept & ~repeats & ~idle].sort_values(kind="stable").index
    ].itertuples():
        case = "" if row.measure == "hhi" else TITLES[row.case]
        label = _label(row)
        rows.append([label * (label != last), case, *_cells(row)])
        last = label
    return Grid(["Figure", "Case", "Before", "After", "Change", "Remark"], rows, left=2)


def _cells(row: Any) -> list[str]:
    """Before, after, the change and the remark."""
    amount = money if row.measure == "average_price" else whole
    change = "+" * (round(row.change, 2) > 0) + amount(round(row.change, 2))
    before, after = amount(row.before), amount(row.after)
    if row.only:
        return [*((before, "-") if row.only == "before" else ("-", after)), "-", f"only {row.only}"]
    return [before, after, change, _remark(row)]


def _on_ends(table: pd.DataFrame, outcomes: Sequence[Outcomes]) -> list[str]:
    if not set(ENDS) <= set(table.case):
        return []
    found = ["The ends are the most and the least competitive equilibria found. Others may exist."]
    if (most := max(len(row["orders"]) for own in outcomes for row in own.values())) > 1:
        spread = table.spread[table.measure == "average_price"].max()
        moves = (
            f"move its price by up to {money(spread)}" if round(spread, 2) else "all give one price"
        )
        found.append(f"The low end is the lowest of {most} orders of moves, which {moves}.")
    return found


def _where(case: str) -> str:
    return _AT.get(case, TITLES[case])


def _label(row: Any) -> str:
    return f"Profit of {row.agent}" if row.agent else MEASURES[row.measure]


def _moves(row: Any) -> str:
    amount = money if row.measure == "average_price" else whole
    before, after = amount(row.before), amount(row.after)
    if before == after:
        return f"stays at {before}"
    if row.within_allowance:
        return f"goes from {before} to {after}, which is within the allowances"
    share = (
        f" ({percent(row.change / row.before)})" if row.before > 0 and row.measure != "hhi" else ""
    )
    if row.within_spread:
        return f"goes from {before} to {after}{share}, which the order of moves alone could explain"
    return f"{'rises' if row.change > 0 else 'falls'} from {before} to {after}{share}"


def _remark(row: Any) -> str:
    if not row.settled:
        return "not settled"
    if row.within_allowance and round(row.change, 2):
        return "in allowances"
    if row.within_spread and round(row.change, 2):
        return "in spread"
    return "sign differs" if row.sign_depends_on_end and row.case in ENDS else ""


def _doubts(table: pd.DataFrame, outcomes: Outcomes) -> Iterator[str]:
    def figures(rows: pd.DataFrame) -> str:
        labels = dict.fromkeys(_label(row) for row in rows.itertuples())
        return listed([label[0].lower() + label[1:] for label in labels])

    if names := figures(table[table.sign_depends_on_end]):
        yield f"The sign of the change depends on the end of the range for: {names}."
    for case, rows in table[table.within_allowance & (table.change.round(2) != 0)].groupby("case"):
        yield (
            f"{_where(case).capitalize()}, these changes are within the allowances, so they may be "
            f"no change at all: {figures(rows)}."
        )
    by_order = table.within_spread & ~table.within_allowance & (table.measure != "average_price")
    if names := figures(table[by_order]):
        yield f"At the low end, the order of moves alone moves these by as much: {names}."
    for side, rows in table[(table.only != "") & (table.agent != "")].groupby("only"):
        names = listed(list(dict.fromkeys(rows.agent)))
        yield f"Only the market {side} the change has {names}, so no change of profit is given there."
    for (side, case), own in outcomes.items():
        if own["status"] not in SETTLED:
            prices = (own["band"] or {}).get("average_price")
            band = " Its average price moves between {} and {}." if prices else ""
            yield (
                f"The market {side} the change did not settle {_where(case)} ({own['status']}), so "
                f"those figures are not an equilibrium's.{band.format(*map(money, prices or ()))}"
            )

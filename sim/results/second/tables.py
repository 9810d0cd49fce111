"""The tables of a second market."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period
from nashgrid.markets.trade.labels import Labels
from nashgrid.sim.play.second.settlement import Settlement
from nashgrid.sim.results.energy import offer_table, stacked


def second_tables(firms: Sequence[Firm], settled: Settlement) -> dict[str, pd.DataFrame]:
    """The outcomes, the spreads, and the first market's tables again with a row for each outcome."""
    first, second, outcomes = settled.first, settled.second, range(len(settled.second))
    buses, expected = list(first.network.buses), expected_prices(settled)
    spreads = by_period("bus", buses, "first_price", first.prices)
    each = {
        "prices": [own.price_table() for own in second],
        "dispatch": [_dispatch(firms, settled, w) for w in outcomes],
        "offers": [offer_table(own) for own in second],
        "settlement": [_payments(firms, settled, w) for w in outcomes],
    }
    if len(buses) > 1:
        each["flows"] = [own.flow_table() for own in second]
        each["constraints"] = [own.constraint_table() for own in second]
    return {
        "outcomes": pd.DataFrame(
            {"outcome": np.add(outcomes, 1), "probability": settled.probabilities}
        ),
        "spreads": spreads.assign(
            second_price=expected.ravel(), spread=(first.prices - expected).ravel()
        ),
        **{f"second_{name}": _by_outcome(parts) for name, parts in each.items()},
    }


def expected_prices(settled: Settlement) -> Floats:
    """Those of the second market, by period and by the first market's buses."""
    buses = settled.first.network.buses
    each = [own.prices[:, [own.network.index[bus] for bus in buses]] for own in settled.second]
    return np.tensordot(settled.probabilities, each, 1)


def redispatch_table(firms: Sequence[Firm], settled: Settlement) -> pd.DataFrame:
    """A row for each asset and period whose MW change in a market for redispatch."""
    parts = {}
    for firm in firms:
        own = settled.account(firm)
        period, asset = moved = np.nonzero(np.abs(own.change[0]) > MW_TOLERANCE)
        change = own.change[0][moved]
        parts[firm.name] = pd.DataFrame(
            {
                "period": period + 1,
                "asset": np.array([a.name for a in firm.assets], object)[asset],
                "bus": np.array([a.bus for a in firm.assets], object)[asset],
                "auction_mw": own.scheduled[moved],
                "up_mw": np.maximum(change, 0.0),
                "down_mw": np.maximum(-change, 0.0),
                "payment": change * own.prices[0][moved] * firm.rules.hours + 0.0,
            }
        )
    return stacked(parts)


def _dispatch(firms: Sequence[Firm], settled: Settlement, outcome: int) -> pd.DataFrame:
    accounts, periods = [settled.account(firm) for firm in firms], settled.first.periods
    names = [asset.name for firm in firms for asset in firm.assets]
    table = by_period("asset", names, "mw", np.hstack([own.injection[outcome] for own in accounts]))
    owners = Labels.repeated([firm.name for firm in firms], [len(firm.assets) for firm in firms])
    table.insert(1, "agent", owners.tiled(periods).column())
    table["change_mw"] = np.hstack([own.change[outcome] for own in accounts]).ravel() + 0.0
    contracts = np.concatenate([firm.assets.contracts for firm in firms])
    return table[np.tile(~contracts, periods)]


def _payments(firms: Sequence[Firm], settled: Settlement, outcome: int) -> pd.DataFrame:
    accounts, hours = [settled.account(firm) for firm in firms], firms[0].rules.hours
    revenue = np.column_stack([own.revenue[outcome] for own in accounts]) * hours
    profit = np.column_stack([own.second[outcome] for own in accounts]) * hours
    table = by_period("agent", [firm.name for firm in firms], "revenue", revenue)
    return table.assign(profit=profit.ravel() + 0.0)


def _by_outcome(parts: list[pd.DataFrame]) -> pd.DataFrame:
    numbered = [part.assign(outcome=number) for number, part in enumerate(parts, 1)]
    table = pd.concat([part for part in numbered if len(part)] or numbered[:1])
    table.insert(1, "outcome", table.pop("outcome"))
    return table.sort_values("period", kind="stable", ignore_index=True)

"""Storage: batteries, pumped hydro and reservoirs."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.parts.breach import Breach
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.agents.assets.parts.state_of_charge import StateOfCharge, state_of_charge
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period
from nashgrid.markets.trade.storage_model import StorageTerms, Store, add_storage
from nashgrid.markets.trade.unit_model import UnitTerms


@dataclass(frozen=True, eq=False)
class Storage(Asset):
    """It discharges up to `mw`, at `discharge_cost` for each MWh, and charges up to `charge_mw`.

    What its energy is worth depends on the rest of the market. So its offers at cost, `bids`,
    are set once everyone else's are known.
    """

    mw: Floats
    charge_mw: Floats
    terms: StorageTerms
    discharge_cost: float = 0.0
    bids: Offers = field(default_factory=Offers)

    produces = energy_limited = True
    consumes = False

    def __post_init__(self) -> None:
        for name in ("mw", "charge_mw"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    @property
    def lowest(self) -> Floats:
        return -self.charge_mw

    @property
    def highest(self) -> Floats:
        return self.mw

    def offers_at_cost(self, rules: Rules) -> Offers:
        return self.bids

    def offers_with_terms(self, rules: Rules) -> Offers:
        """All its MW at their running cost, for an operator who keeps its state of charge."""
        prices = np.clip([self.discharge_cost, 0.0], rules.price_floor, rules.price_cap)
        return self._both_sides(*prices).with_terms({self.name: UnitTerms(storage=self.terms)})

    def cost_curve(self, rules: Rules) -> Offers:
        """Planned MW take any price: to miss them in one period would upset all that follow."""
        return self._both_sides(rules.price_floor, rules.price_cap)

    def _both_sides(self, sell: float, buy: float) -> Offers:
        periods = len(self.mw)
        offers = Offers.from_columns(
            period=np.repeat(np.arange(periods) + 1, 2),
            asset=self.name,
            bus=self.bus,
            side=np.tile(["sell", "buy"], periods),
            mw=np.column_stack([self.mw, self.charge_mw]).ravel(),
            price=np.tile([sell, buy], periods),
        )
        return offers.where(offers.mw > 0)

    def model(self) -> AssetModel:
        """The discharge, minus the charge, the state of charge and the spill."""
        program, ends = Program(), np.column_stack([self.highest, self.lowest])
        blocks = program.columns(ends.shape, np.minimum(ends, 0), np.maximum(ends, 0))
        store = add_storage(program, self.terms, blocks, [False, True])
        columns, rows = np.column_stack([blocks, store.level, store.spill]), program.constraints()
        lower, upper, _ = program.column_bounds()
        return AssetModel(
            lower[columns],
            upper[columns],
            np.array([1.0, 1.0, 0.0, 0.0]),
            np.array([[[self.discharge_cost, 0.0, 0.0, 0.0]]]),
            limits=rows._replace(matrix=rows.matrix[:, columns.ravel()]),
        )

    def state(self, injection: Floats) -> StateOfCharge:
        """How it is run to deliver one clearing."""
        key = injection.tobytes()
        return self._states.get(key) or self._states.keep(
            key, state_of_charge(self.terms, self.lowest, self.highest, injection)
        )

    @cached_property
    def _states(self) -> Memo[StateOfCharge]:
        return Memo(32)

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        if not self.discharge_cost:
            return np.zeros(injection.shape)
        discharge = np.apply_along_axis(lambda mw: self.state(mw).discharge, -1, injection)
        return self.discharge_cost * discharge

    def breaches(self, injection: Floats, on: Floats) -> list[str]:
        return [Breach(f"{self.name} {what}", t + 1) for t, what in self.state(injection).faults]

    def store(self) -> Store:
        return Store(self.bus, self.lowest, self.highest, self.discharge_cost, self.terms)

    def notes(self, injection: Floats) -> list[str]:
        state = self.state(injection)
        both = np.flatnonzero(np.minimum(state.charge, state.discharge) > MW_TOLERANCE)
        return [
            f"storage {self.name} charges and discharges at once in {len(both)} of the periods, "
            f"first in period {first + 1}. That wastes energy, which pays at a price below zero."
            for first in both[:1]
        ]

    def tables(self, injection: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        state = self.state(injection)
        table = by_period("asset", [self.name], "charge_mw", state.charge[:, None])
        figures = {"discharge_mw": state.discharge, "stored_mwh": state.level}
        figures |= {"spilled_mw": state.spill, "price": prices}
        return {"storage": table.assign(**{name: own + 0.0 for name, own in figures.items()})}

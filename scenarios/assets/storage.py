"""The keys of storage."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, ValidationInfo, model_validator

from nashgrid.agents.assets.storage import Storage
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.storage_model import StorageTerms
from nashgrid.scenarios.assets.blocks import CountedSpec
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Bus,
    Fault,
    Name,
    Number,
    context_of,
    per_period,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.sections.operation.reserves import HoldsSpec


class StorageSpec(CountedSpec):
    """A battery, pumped hydro or a reservoir.

    `efficiency` is for the round trip. `inflow` is in MW, `standing_loss` is the share lost in an
    hour, and `cost` is for each MWh discharged.
    """

    counts_as: ClassVar = limits.BLOCKS_IN_A_STORE
    name: Name
    bus: Bus
    mw: Amounts
    mwh: Amount
    efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0
    charge_mw: Amounts | None = None
    initial_mwh: Amount = 0.0
    final_mwh: Amount | None = None
    cyclic: bool = False
    inflow: Amounts = 0.0
    standing_loss: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    cost: Amount = 0.0
    reserves: dict[Name, HoldsSpec] | None = None

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        kept = (1 - self.standing_loss) ** context_of(info).rules.hours
        for key, share in (("initial_mwh", kept), ("final_mwh", 1.0)):
            if (mwh := getattr(self, key)) is not None and share * mwh > self.mwh + MW_DUST * (
                share < 1
            ):
                raise Fault(f"{mwh:g} is more than the {self.mwh:g} MWh that it can hold", key)
        if self.cyclic and (self.initial_mwh or self.final_mwh is not None):
            raise Fault(
                "a cyclic store ends where it began, at the level that suits it best. "
                "To fix that level, leave out `cyclic` and give `initial_mwh` and `final_mwh`",
                "cyclic",
            )
        if self.final_mwh is not None:
            context = context_of(info)
            store = self.build(context.periods, context.rules.hours)
            least, most = store.terms.reach(store.lowest, store.highest)
            if not least - MW_DUST <= self.final_mwh <= most + MW_DUST:
                cause = (
                    f"{self.final_mwh:g} MWh is out of reach: it can end with {least:g} to {most:g}"
                )
                raise Fault(cause, "final_mwh")
        return self

    def build(self, periods: int, hours: float) -> Storage:
        """The store, for periods of some `hours` each."""
        inflow = tuple(per_period(self.inflow, periods).tolist())
        levels = self.initial_mwh, self.final_mwh, self.cyclic
        terms = StorageTerms(self.mwh, inflow, self.efficiency, *levels, self.standing_loss, hours)
        charge = per_period(self.mw if self.charge_mw is None else self.charge_mw, periods)
        return Storage(self.name, self.bus, per_period(self.mw, periods), charge, terms, self.cost)

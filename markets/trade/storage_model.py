"""The limits of one store of energy: the one model behind all storage in nashgrid."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program


@dataclass(frozen=True)
class StorageTerms:
    """`efficiency` is for the round trip. `standing_loss` is the share lost in an hour.

    `inflow` is in MW, for each period of `hours`, and may be spilled. A `cyclic` store ends where
    it began, wherever that is. Any other begins at `initial_mwh`, and ends at `final_mwh` if given.
    """

    mwh: float
    inflow: tuple[float, ...]
    efficiency: float = 1.0
    initial_mwh: float = 0.0
    final_mwh: float | None = None
    cyclic: bool = False
    standing_loss: float = 0.0
    hours: float = 1.0

    @property
    def kept(self) -> float:
        """The share of what is stored that is still there a period later."""
        return float((1 - self.standing_loss) ** self.hours)

    def stored_by(self, injection: Floats) -> Floats:
        """The MWh that each injection adds, if the store never charges and discharges at once."""
        leg = math.sqrt(self.efficiency)
        return -self.hours * injection * np.where(injection < 0, leg, 1 / leg)

    def reach(self, lowest: Floats, highest: Floats) -> tuple[float, float]:
        """The least and the most that it can end with, if its injections keep to a range."""
        least = most = self.initial_mwh
        steps = self.stored_by(highest), self.stored_by(lowest), self.inflow
        for down, up, inflow in zip(*steps, strict=True):
            least = max(self.kept * least + down, 0.0)
            most = min(self.kept * most + up + self.hours * inflow, self.mwh)
        return least, most


class Store(NamedTuple):
    """What a schedule needs to know of one store. Its injection lies in `lowest` to `highest`."""

    bus: str
    lowest: Floats
    highest: Floats
    discharge_cost: float
    terms: StorageTerms


class StorageColumns(NamedTuple):
    """The MWh held at the end of each period, the MW spilled, and the rows that balance them."""

    level: Ints
    spill: Ints
    balance: Ints


def add_storage(
    program: Program, terms: StorageTerms, blocks: Ints, charges: ArrayLike
) -> StorageColumns:
    """level[t] = kept x level[t-1] + hours x (leg x charge - discharge / leg + inflow - spill).

    `leg` is the square root of the efficiency. `blocks` are injections by period and block, of
    which those that `charges` marks are negative.
    """
    periods, leg, hours = len(blocks), math.sqrt(terms.efficiency), terms.hours
    inflow = np.array(terms.inflow, float)
    least, most = np.zeros(periods), np.full(periods, terms.mwh)
    if terms.final_mwh is not None:
        least[-1] = most[-1] = terms.final_mwh
    level, spill = program.columns(periods, least, most), program.columns(periods, 0.0, inflow)
    given = hours * inflow
    given[0] += 0.0 if terms.cyclic else terms.kept * terms.initial_mwh
    balance = program.constrain((1.0, level), (hours, spill), lower=given, upper=given)
    program.put(balance[:, None], blocks, hours * np.where(charges, leg, 1 / leg))
    first = 0 if terms.cyclic else 1
    program.put(balance[first:], np.roll(level, 1)[first:], -terms.kept)
    return StorageColumns(level, spill, balance)

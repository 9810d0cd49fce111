"""Equal units at one node, which a program can commit by their number."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nashgrid.markets.designs.commitment.day import Day, OfferedUnit
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.ancillary.in_program import Holding
from nashgrid.markets.trade.unit_model import Commitment

# A unit holds no reserve; or all its headroom, for one product and at no cost; or anything else.
Holds = Literal["nothing", "headroom", "other"]


@dataclass(frozen=True, eq=False)
class Pool:
    """`members` are places in the day's units. Each is like `unit`, and has the same `holding`."""

    members: list[int]
    unit: OfferedUnit
    commitment: Commitment
    holding: Holding | None

    def states(self, counts: Floats) -> Floats:
        """Which members are on, by member and period, given how many are.

        Of those that may switch, it takes the ones that did so last: they are the warmest, and the
        least likely to have ramped up.
        """
        own = self.commitment
        on = np.full(len(self.members), bool(own.initially_on))
        periods_in_state, found = np.full(len(on), float(own.initial_hours)), []
        for count in counts.round().astype(int):
            change = count - on.sum()
            held = periods_in_state < np.where(on, own.min_up, own.min_down)
            chosen = np.lexsort((periods_in_state, held, on == (change > 0)))[: abs(change)]
            on[chosen], periods_in_state[chosen] = change > 0, 0
            periods_in_state += 1
            found.append(on * 1.0)
        return np.array(found).T


def pools_of(day: Day, together: bool = True) -> list[Pool]:
    """Those of the day's ordinary units. Unless they go `together`, each is a pool of its own."""
    members: dict[Hashable, list[int]] = defaultdict(list)
    for number, unit in enumerate(day.units):
        if _is_ordinary(unit):
            kind = holds(unit, holding := day.holdings.get(number))
            product = holding.product.tobytes() if holding else None
            alike = unit.node, unit.terms, unit.mw.tobytes(), unit.price.tobytes(), kind, product
            members[alike if together and kind != "other" else number].append(number)
    return [
        Pool(numbers, unit, commitment, day.holdings.get(numbers[0]))
        for numbers in members.values()
        if (commitment := (unit := day.units[numbers[0]]).terms.commitment)
    ]


def holds(unit: OfferedUnit, holding: Holding | None) -> Holds:
    """What kind of reserves a unit offers."""
    if holding is None or not holding.mw.any():
        return "nothing"
    capacity, commitment = unit.limits.capacity, unit.terms.commitment
    span = capacity - (commitment.min_mw if commitment else 0.0)
    free = holding.is_up.tolist() == [True] and not holding.price.any()
    whole = (span - MW_DUST <= holding.mw.T).all() and (
        abs(holding.highest - capacity) <= MW_DUST
    ).all()
    return "headroom" if free and whole else "other"


def _is_ordinary(unit: OfferedUnit) -> bool:
    """A committed seller with the same MW in each period, which begins in its range and can switch."""
    own, limits = unit.terms.commitment, unit.limits
    if not own or unit.terms.storage or own.max_starts < np.inf or own.initially_on not in (0, 1):
        return False
    if own.past_starts or own.past_stops or limits.sign < 0 or limits.out.any():
        return False
    least, most = own.min_mw * own.initially_on, limits.capacity[0] * own.initially_on
    in_range = limits.initial is None or least - MW_DUST <= limits.initial <= most + MW_DUST
    switches = min(limits.start.min(), limits.stop.min()) >= own.min_mw - MW_DUST
    return bool(in_range and switches and unit.mw.any() and (unit.mw == unit.mw[0]).all())

"""What every importer gives, in the scenario format's own terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nashgrid.markets.grid.branches import loses_all
from nashgrid.scenarios.files import limits

Data = dict[str, Any]
LOSSLESS = (
    "branches that get no losses, as they have no real rating, a negative resistance or MW that "
    "they must carry"
)
_LEAST_UNLIMITED_MW = 10_000.0
_NAMED = 5  # in one sentence


@dataclass
class Holdings:
    """`units` and `storage`, by name, can be handed to owners. `agents` hold the loads."""

    units: dict[str, Data]
    agents: list[Data]
    storage: dict[str, Data] = field(default_factory=dict)


def fixed_load(name: str, bus: str, mw: float) -> Data:
    """A load with no price. A negative one is output that must run."""
    return {"name": name, "bus": bus, "blocks": [{"mw": abs(mw), "side": side_of(-mw)}]}


def side_of(injection: float) -> str:
    """The side of the market on which some MW stand."""
    return "sell" if injection > 0 else "buy"


def unlimited_mw(reach: float) -> float:
    """What stands in for an infinite limit, in a case whose buses can take `reach` MW."""
    return min(max(2 * reach, _LEAST_UNLIMITED_MW), limits.MAGNITUDE)


def unique(name: str, kind: str, taken: set[str]) -> str:
    """A name that is not yet `taken`, as PyPSA lets components of two kinds share one."""
    while name in taken:
        name = f"{name} ({kind})"
    taken.add(name)
    return name


def limited(least: float, most: float) -> tuple[Data, float]:
    """A branch's limits by direction, and the MW that must flow in any case, which they leave out."""
    forced = min(max(least, 0.0), most)
    forward, back = (min(mw, limits.MAGNITUDE) for mw in (most - forced, forced - least))
    found = {"limit": forward} if forward < limits.MAGNITUDE else {}
    return found | ({"reverse_limit": back} if back != forward else {}), forced


def transfer(branch: Data, taken: float, delivered: float) -> list[Data]:
    """Fixed MW from one end of a branch to the other, as a pair of loads."""
    ends = (("from", taken), ("to", -delivered))
    return [fixed_load(f"{branch['name']} {end}", branch[end], mw) for end, mw in ends if mw]


def lossy_link(forward: float, back: float, lost: float) -> Data:
    """The keys of a link that loses a share of what enters it, with limits at its first bus.

    Our links have their flow and their limits at the middle, and half of the loss on each side.
    """
    slope = 2 * lost / (2 - lost)
    keys: Data = {"limit": forward / (1 + slope / 2)}
    if (reverse := back / (1 - slope / 2)) != keys["limit"]:
        keys["reverse_limit"] = reverse
    return keys | ({"losses": [{"slope": slope}]} if lost else {})


def give_resistance(branch: Data, resistance: float, forced: float = 0.0) -> bool:
    """Add a resistance, per unit on 100 MVA. Returns False if no loss can be cut from it."""
    if not resistance:
        return True
    ends = branch.get("limit", limits.MAGNITUDE), branch.get("reverse_limit", 0.0)
    limit = max(float(np.max(mw)) for mw in ends)
    if resistance < 0 or forced or limit >= limits.MAGNITUDE or loses_all(resistance, limit):
        return False
    branch["resistance"] = resistance
    return True


def counted(names: Sequence[str]) -> str:
    """A count and the first few names, for a note: `7: G1, G2, G3, G4, G5 and 2 more`."""
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return f"{len(names):,}: {', '.join(names[:_NAMED])}{more}"

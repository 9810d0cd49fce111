"""What the merging firms can sell: whole stations, and the plants that belong to none."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nashgrid.agents.firm.firm import Firm
from nashgrid.scenarios import Scenario


class Lot(NamedTuple):
    """`plants` are pairs of an owner and an asset, and `units` the same as `--divest` names them."""

    name: str
    plants: tuple[tuple[str, str], ...]
    units: tuple[str, ...]
    mw: float


def lots_of(scenario: Scenario, firms: Mapping[str, Firm], sellers: Sequence[str]) -> list[Lot]:
    """Those of the `sellers`, the largest first. A plant's MW are the most that it ever has."""
    owned = [
        (agent.name, plant)
        for agent in scenario.agents
        if agent.kind == "genco"
        for key in ("units", "storage")
        for plant in getattr(agent, key)
    ]
    uses = Counter(plant.name for _, plant in owned)
    mw = {(name, a.name): max(a.highest.max(), 0.0) for name in sellers for a in firms[name].assets}
    groups: dict[tuple[str, bool], dict[str, tuple[str, str]]] = {}
    for owner, plant in owned:
        if owner in sellers:
            unit = plant.name if uses[plant.name] == 1 else f"{owner}/{plant.name}"
            station = getattr(plant, "station", None)
            groups.setdefault((station or unit, bool(station)), {})[unit] = owner, plant.name
    lots = [
        Lot(name, tuple(own.values()), tuple(own), float(sum(mw[plant] for plant in own.values())))
        for (name, _), own in groups.items()
    ]
    return sorted((lot for lot in lots if lot.mw > 0), key=lambda lot: (-lot.mw, lot.name))

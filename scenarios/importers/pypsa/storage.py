"""PyPSA's storage units and stores, as storage.

Ours lose the same share on each leg. One whose legs differ trades the same MW if its MWh are scaled,
and so does one whose snapshots count for other hours than in the objective.
"""

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.importers.imported import Data, unique
from nashgrid.scenarios.importers.pypsa.components import Components, Source, as_series
from nashgrid.scenarios.importers.pypsa.snapshots import weighting

_OTHER_COSTS = ("marginal_cost_quadratic", "marginal_cost_storage")


def storage_units(
    source: Source, buses: dict[str, int], taken: set[str]
) -> tuple[dict[str, Data], dict[str, Data]]:
    """The storage and any units that go with it, by names which differ from those `taken`."""
    own = Components(source, "storage_units")
    if not own.names:
        return {}, {}
    size = _finite(own, "p_nom", own.capacity("p_nom"))
    out, back = own.series("p_max_pu", 1.0) * size, -own.series("p_min_pu", -1.0) * size
    own.unmodelled("p_min_pu", back < 0)
    own.unmodelled("p_max_pu", out < 0)
    leg_in, leg_out = (own.constant(f"efficiency_{leg}", 1.0) for leg in ("store", "dispatch"))
    odd = (leg_out <= 0) | (leg_in < 0) | (leg_in * leg_out > 1)
    own.unmodelled("efficiency_store", odd & ((leg_in < 0) | (leg_in > 1)))
    own.unmodelled("efficiency_dispatch", odd & ((leg_out <= 0) | (leg_out > 1)))
    wasted, back = np.where(leg_in == 0, back, 0.0), np.where(leg_in > 0, back, 0.0)
    leg_out = np.where(odd, 1.0, leg_out)
    leg_in = np.where(odd, 1.0, np.where(leg_in > 0, leg_in, np.minimum(leg_out, 1 / leg_out)))
    cost, inflow = own.constant("marginal_cost", 0.0), own.series("inflow", 0.0)
    own.unmodelled("marginal_cost", cost < 0)
    own.unmodelled("inflow", inflow < 0)
    own.unmodelled("spill_cost", (own.series("spill_cost", 0.0) != 0) & (inflow > 0))
    _require_defaults(own, _OTHER_COSTS, ("p_set", "p_dispatch_set", "p_store_set"))

    legs = np.sqrt(leg_out / leg_in)
    mwh = _finite(own, "max_hours", size * own.number("max_hours", 1.0))
    cyclic = own.number("cyclic_state_of_charge", 0.0) != 0
    levels = _levels(own, "state_of_charge", np.zeros(len(size)), mwh, cyclic, legs)
    found, units = {}, {}
    for i, (name, bus) in enumerate(zip(own.names, own.buses("bus", buses), strict=True)):
        name = unique(name, own.kind, taken)
        found[name] = {
            "name": name,
            "bus": bus,
            "mw": as_series(out[:, i].clip(0)),
            "charge_mw": as_series(back[:, i].clip(0)),
            "efficiency": float(leg_in[i] * leg_out[i]),
            "inflow": as_series(inflow[:, i].clip(0) * legs[i]),
            "cost": max(float(cost[i]), 0.0),
            **levels[i],
        }
        if (wasted[:, i] > 0).any():
            block = {"mw": as_series(wasted[:, i].clip(0)), "price": 0.0, "side": "buy"}
            unit = unique(f"{name} charging", own.kind, taken)
            units[unit] = {"name": unit, "bus": bus, "blocks": [block]}
    what = "storage_units that keep nothing of what they take buy as units, at a price of 0 or less"
    source.note(what, list(units))
    own.note_unused()
    return found, units


def stores(source: Source, buses: dict[str, int], taken: set[str]) -> dict[str, Data]:
    """A store has no limit on its MW, so ours get enough to fill or empty in one period."""
    own = Components(source, "stores")
    if not own.names:
        return {}
    size = _finite(own, "e_nom", own.capacity("e_nom"))
    least, most = own.constant("e_min_pu", 0.0) * size, own.constant("e_max_pu", 1.0) * size
    for name in own.named(least > most)[:1]:
        raise source.tables.fault(f"stores '{name}': e_min_pu is above e_max_pu")
    own.unmodelled("e_min_pu", (least != 0) & (own.series("standing_loss", 0.0) != 0))
    source.note("stores whose MWh are counted from their e_min_pu", own.named(least != 0))
    _require_defaults(own, ("marginal_cost", *_OTHER_COSTS), ("p_set",))
    levels = _levels(own, "e", least, most, own.number("e_cyclic", 0.0) != 0, np.ones(len(size)))
    found = {}
    for name, bus, keys in zip(own.names, own.buses("bus", buses), levels, strict=True):
        mw = min(keys["mwh"] / source.hours, limits.MAGNITUDE)
        name = unique(name, own.kind, taken)
        found[name] = {"name": name, "bus": bus, "mw": mw, **keys}
    own.note_unused()
    return found


def _finite(own: Components, attribute: str, values: Floats) -> Floats:
    own.unmodelled(attribute, values > limits.MAGNITUDE)
    return np.minimum(values, limits.MAGNITUDE)


def _require_defaults(own: Components, costs: tuple[str, ...], fixed: tuple[str, ...]) -> None:
    own.require_default("sign", 1.0)
    for name in costs:
        own.require_default(name, 0.0)
    for name in fixed:
        own.unmodelled(name, ~np.isnan(own.set_points(name)))


def _levels(
    own: Components, level: str, least: Floats, most: Floats, cyclic: Bools, legs: Floats
) -> list[Data]:
    """The keys for what each can hold, loses, and holds first and last. PyPSA calls it `level`."""
    source = own.source
    weights = weighting(source.tables, "stores")[source.window]
    if not np.allclose(weights, weights[0]):
        source.unmodelled["snapshot_weightings"] = [f"{w:g}" for w in np.unique(weights)]
    scale = legs * source.hours / weights.mean()
    what = f"{own.kind} whose MWh are scaled, so that they trade as in PyPSA"
    source.note(what, own.named(~np.isclose(scale, 1)))
    loss = own.constant("standing_loss", 0.0)
    own.unmodelled("standing_loss", odd := (loss < 0) | (loss >= 1))
    kept = np.where(odd, 1.0, 1 - loss) ** weights.mean()  # over one snapshot
    mwh = (most - least) * scale
    fixed = np.broadcast_to(own.series(f"{level}_set", np.nan), (source.periods, len(mwh)))
    own.unmodelled(f"{level}_set", ~np.isnan(fixed[:-1]))
    first = np.where(cyclic, 0.0, own.number(f"{level}_initial", 0.0) - least) * scale
    own.unmodelled(f"{level}_initial", (first < -MW_DUST) | (first > mwh + MW_DUST))
    columns = {
        "mwh": mwh,
        "standing_loss": 1 - kept ** (1 / source.hours),
        # PyPSA takes no standing loss from the initial level, so begin with that much more.
        "initial_mwh": first.clip(0, mwh) / kept,
    }
    found = []
    for i, last in enumerate(((fixed[-1] - least) * scale).tolist()):
        keys: Data = {key: float(values[i]) for key, values in columns.items()}
        if np.isnan(last):
            keys["cyclic"] = bool(cyclic[i])
        else:
            keys |= {"final_mwh": last} | ({"initial_mwh": last} if cyclic[i] else {})
        found.append(keys)
    return found

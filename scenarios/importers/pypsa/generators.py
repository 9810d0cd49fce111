"""PyPSA's generators, as units."""

import numpy as np

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.pypsa.components import Components, Source, as_series
from nashgrid.scenarios.importers.pypsa.operation import Operation


def units(source: Source, buses: dict[str, int], steps: int, unlimited: float) -> dict[str, Data]:
    """The units by name. A quadratic cost is cut into `steps` equal blocks."""
    own = Components(source, "generators")
    size, sign = own.capacity("p_nom"), own.number("sign", 1.0)
    endless = size > limits.MAGNITUDE
    source.note(f"generators of infinite size are given {unlimited:,.0f} MW", own.named(endless))
    own.unmodelled("sign", sign == 0)
    sign = np.where(sign == 0, 1.0, sign)
    size = np.where(endless, unlimited / np.abs(sign), size)
    shares = own.series("p_min_pu", 0.0), own.series("p_max_pu", 1.0)
    low, high, fixed, price, curve = np.broadcast_arrays(
        *(np.where(endless, np.sign(share), share) * size for share in shares),
        own.set_points("p_set"),
        own.series("marginal_cost", 0.0) / sign,
        own.series("marginal_cost_quadratic", 0.0) / sign**2,
    )
    committed = own.number("committable", 0.0) != 0
    own.unmodelled("committable", odd := committed & ((low < 0).any(axis=0) | (sign != 1)))
    committed, low = committed & ~odd, np.where(odd, np.minimum(low, high), low)
    own.unmodelled("p_set", ~np.isnan(fixed) & committed)
    own.unmodelled("p_max_pu", committed & (high < 0))
    low, high = np.where(committed, 0.0, low), np.where(committed, np.maximum(high, 0.0), high)
    low, high = (np.where(np.isnan(fixed) | committed, mw, fixed) for mw in (low, high))
    for name in own.named(low > high + MW_TOLERANCE)[:1]:
        raise source.tables.fault(f"generators '{name}': p_min_pu is above p_max_pu")
    for name, default in (("e_sum_min", -np.inf), ("e_sum_max", np.inf), ("maintainable", 0.0)):
        own.require_default(name, default)
    own.unmodelled("marginal_cost_quadratic", curve < 0)
    source.note(f"quadratic costs are cut into {steps} equal steps", own.named(curve > 0))
    operation = Operation(own, size, committed, low, high)
    low, high = np.sort([operation.low * sign, operation.high * sign], axis=0)
    found: dict[str, Data] = {}
    for i, (name, bus) in enumerate(zip(own.names, own.buses("bus", buses), strict=True)):
        blocks = _blocks(low[:, i], high[:, i], price[:, i], np.maximum(curve[:, i], 0), steps)
        found[name] = {"name": name, "bus": bus, "blocks": blocks}
    for name, keys in operation.ramps(sign).items():
        found[name] |= keys
    for name, keys in operation.commitments().items():
        found[name]["commitment"] = keys
    for name, tonnes in zip(own.names, _emissions(own).tolist(), strict=True):
        found[name] |= {"emissions": tonnes} if 0 < tonnes < np.inf else {}
    for name, carrier in zip(own.names, own.text("carrier"), strict=True):
        found[name] |= {"fuel": carrier} if carrier.strip() else {}
    own.note_unused()
    return found


def _blocks(low: Floats, high: Floats, price: Floats, curve: Floats, steps: int) -> list[Data]:
    """From 0 to the injection nearest to it must run. The free MW beyond that sell or buy."""
    forced, blocks = np.clip(0.0, low, high), []
    cuts = np.linspace(0, 1, steps + 1 if curve.any() else 2)[:, None]
    for side, way, end in (("sell", 1, high), ("buy", -1, low)):
        inner = way * np.maximum(way * forced, 0)
        outer = way * np.maximum(way * end, 0)
        # In a period in which it must be on one side, it has no room on the other.
        edges = np.vstack([0 * inner, inner + cuts * (outer - inner)])
        for k in np.flatnonzero(np.diff(edges, axis=0).any(axis=1)):
            mw, cost = np.abs(edges[k + 1] - edges[k]), price + curve * (edges[k] + edges[k + 1])
            block = {"mw": as_series(mw), "price": as_series(cost), "side": side}
            blocks.append(block | {"must_run": not k})
    return blocks or [{"mw": 0.0, "price": as_series(price)}]


def _emissions(own: Components) -> Floats:
    """For each MWh made: the carrier's for each MWh of fuel, over the mean efficiency."""
    carriers = Components(own.source, "carriers")
    of_fuel = dict(zip(carriers.names, carriers.number("co2_emissions", 0.0), strict=True))
    if not any(of_fuel.values()):
        return np.zeros(len(own.names))
    with np.errstate(all="ignore"):
        efficiency = own.series("efficiency", 1.0).mean(axis=0)
        return np.array([of_fuel.get(name, 0.0) for name in own.text("carrier")]) / efficiency

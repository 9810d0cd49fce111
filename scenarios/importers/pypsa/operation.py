"""What links a generator's periods: its ramps and its commitment.

Our units let a fall in their own MW override both, and PyPSA's do not. So the MW are cut to what
PyPSA's ramps can reach, and any case in which an override is left is refused.
"""

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_DUST, MW_TOLERANCE
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.pypsa.components import Components

_COSTS = {
    "no_load_cost": "stand_by_cost",
    "start_cost": "start_up_cost",
    "stop_cost": "shut_down_cost",
}


def ramp_limits(own: Components, way: str, switch: str) -> tuple[Floats, Floats]:
    """The shares of the size by which a snapshot may change, and at a `switch` such as `start_up`.

    PyPSA sets no limit if neither is given, and takes 1 for the other if one is.
    """
    ramp, switching = (
        own.constant(f"ramp_limit_{way}", np.nan),
        own.number(f"ramp_limit_{switch}", np.nan),
    )
    default = np.where(np.isnan(ramp) & np.isnan(switching), np.inf, 1.0)
    return np.where(np.isnan(ramp), default, ramp), np.where(
        np.isnan(switching), default, switching
    )


class Operation:
    """`low` and `high` are each generator's range by period, before its `sign`.

    A generator that is `committed` has a `low` of 0, as it may be off.
    """

    def __init__(
        self, own: Components, size: Floats, committed: Bools, low: Floats, high: Floats
    ) -> None:
        self._own, self._size, self.low, self.high = own, size, low, high
        self._least = np.where(committed, own.constant("p_min_pu", 0.0, committed) * size, 0.0)
        up_for, down_for = own.number("up_time_before", 1.0), own.number("down_time_before", 0.0)
        self._was_on = ~committed | ((up_for > 0) & (down_for <= 0))
        self._held = np.where(down_for > 0, down_for, up_for)
        self._initial = np.where(self._was_on, own.number("p_init", np.nan), 0.0)
        shares = np.array(
            [*ramp_limits(own, "up", "start_up"), *ramp_limits(own, "down", "shut_down")]
        )
        is_free = np.isinf(shares) | np.isinf(own.number("p_nom", 0.0))
        self._up, self._start, self._down, self._stop = np.where(
            is_free, np.inf, np.nan_to_num(shares, posinf=0) * size
        )
        self.committed = committed
        self._cut_to_ramps()
        self._refuse_overrides()
        never_on = committed & self._out(self.high).all(axis=0)
        pays_to_stop = own.series("shut_down_cost", 0.0)[0] != 0
        own.unmodelled("p_max_pu", never_on & self._was_on & pays_to_stop)
        self.committed, self.high = committed & ~never_on, np.where(never_on, 0.0, self.high)
        self._initial = np.where(never_on, np.nan, self._initial)

    def ramps(self, sign: Floats) -> dict[str, Data]:
        """The keys of each unit that has a ramp. PyPSA's are for a snapshot, and ours for an hour."""
        own, low, high = self._own, self.low.min(axis=0), self.high.max(axis=0)
        span = np.fmax(high, self._initial) - np.fmin(low, self._initial)
        up, down = (
            np.where(
                (ramp < span) | ~np.isnan(own.series(f"ramp_limit_{way}", np.nan)[0]), ramp, np.inf
            )
            for way, ramp in (("up", self._up), ("down", self._down))
        )
        has_ramps = np.isfinite(np.minimum(up, down))
        switches = self.committed & (has_ramps | (np.minimum(self._start, self._stop) < span))
        is_limited = has_ramps | switches
        varies = np.ptp(self.high, axis=0) > 0
        outside = (self._initial < low) | ((self._initial > high + MW_DUST) & ~varies)
        own.unmodelled("p_init", is_limited & outside)
        per_hour = np.abs(sign) / own.source.hours
        columns = {
            "ramp_up": np.where(sign > 0, up, down) * per_hour,
            "ramp_down": np.where(sign > 0, down, up) * per_hour,
            "start_ramp": np.where(
                switches, np.minimum(self._start, np.fmax(span, self._size)), np.nan
            ),
            "stop_ramp": np.where(
                switches, np.minimum(self._stop, np.fmax(span, self._size)), np.nan
            ),
            "initial_mw": np.where(outside, np.nan, self._initial * sign),
        }
        return {
            own.names[i]: {key: float(v[i]) for key, v in columns.items() if np.isfinite(v[i])}
            for i in np.flatnonzero(is_limited)
        }

    def commitments(self) -> dict[str, Data]:
        """The keys of each unit's `commitment`. PyPSA counts times in snapshots."""
        own, committed, hours = self._own, self.committed, self._own.source.hours
        module = own.number("p_nom_mod", 0.0)
        own.unmodelled("p_nom_mod", committed & (module > 0) & ~np.isclose(module, self._size))
        columns = {"min_mw": self._least}
        for key, attribute in _COSTS.items():
            own.unmodelled(
                attribute, committed & ((cost := own.constant(attribute, 0.0, committed)) < 0)
            )
            columns[key] = cost.clip(0)
        columns |= {
            "min_up": own.number("min_up_time", 0.0) * hours,
            "min_down": own.number("min_down_time", 0.0) * hours,
            "initially_on": self._was_on,
        }
        return {
            own.names[i]: {key: values[i].item() for key, values in columns.items()}
            | ({"initial_hours": float(self._held[i] * hours)} if self._held[i] > 0 else {})
            for i in np.flatnonzero(committed)
        }

    def _out(self, high: Floats) -> Bools:
        return self.committed & (high < self._least - MW_DUST)

    def _cut_to_ramps(self) -> None:
        """Going back in time, keep only the MW from which the next period's range can be reached."""
        low, high = self.low.copy(), self.high.copy()
        stop = np.where(self.committed, self._stop, -np.inf)
        if not np.isfinite([self._up, self._down]).any():
            return
        for t in reversed(range(len(high) - 1)):
            stays_on = np.where(self._out(high[t + 1]), -np.inf, high[t + 1] + self._down)
            high[t] = np.minimum(high[t], np.maximum(stays_on, stop))
            low[t] = np.maximum(low[t], low[t + 1] - self._up)
        fits = (low <= high + MW_TOLERANCE).all(axis=0)
        self._own.source.note(
            "generators whose MW are cut to what their ramps allow before a later limit",
            self._own.named(fits & ((high < self.high) | (low > self.low))),
        )
        self.low, self.high = np.where(fits, low, self.low), np.where(fits, high, self.high)

    def _refuse_overrides(self) -> None:
        own, committed, out = self._own, self.committed, self._out(self.high)
        available = np.where(out, 0.0, self.high)
        fall = -np.diff(available, axis=0, prepend=self._initial[None])
        rise = np.diff(self.low, axis=0, prepend=self._initial[None])
        own.unmodelled("ramp_limit_up", rise > self._up + MW_TOLERANCE)
        own.unmodelled("ramp_limit_down", ~out & (fall > self._down + MW_TOLERANCE))
        own.unmodelled("ramp_limit_shut_down", committed & (fall > self._stop + MW_TOLERANCE))
        min_up = own.number("min_up_time", 0.0)
        own.unmodelled("min_up_time", out[1:] & ~out[:-1] & (min_up > 1))
        own.unmodelled("min_up_time", out[0] & self._was_on & (self._held < min_up))
        # PyPSA's rows for a rise also hold at a stop, and those for a fall at a start. They keep a
        # unit above its limit for that switch, less its ramp.
        least = np.fmin(self._least, np.where(self._was_on, self._initial, np.nan)) + MW_TOLERANCE
        own.unmodelled("ramp_limit_start_up", committed & (self._start > self._up + least))
        least = self._least + MW_TOLERANCE
        own.unmodelled("ramp_limit_shut_down", committed & (self._stop > self._down + least))

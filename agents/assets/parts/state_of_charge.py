"""From the MW that a store cleared to what it holds."""

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, SOLVER_TOLERANCE
from nashgrid.markets.trade.storage_model import StorageTerms, add_storage

_SPILL, _HELD = 1e-2, 1e-6  # what a MW spilled and a MWh held weigh against a MW sent round
_ROUNDING = 10.0  # the same for a MWh that is put down to rounding


@dataclass(frozen=True, eq=False)
class StateOfCharge:
    """MW by period, and the MWh held at the end of each. `faults` are periods from 0, with words."""

    charge: Floats
    discharge: Floats
    level: Floats
    spill: Floats
    faults: tuple[tuple[int, str], ...] = ()


def state_of_charge(
    terms: StorageTerms, lowest: Floats, highest: Floats, injection: Floats
) -> StateOfCharge:
    """The plainest way to deliver `injection`; or if there is none, where the store fails."""
    plain = _followed(terms, injection)
    if not plain.faults:
        return plain
    return _with_waste(terms, lowest, highest, injection) or plain


def _followed(terms: StorageTerms, injection: Floats) -> StateOfCharge:
    """Period by period: never charge and discharge at once, and spill only when full."""
    inflow, kept = terms.hours * np.array(terms.inflow), terms.kept
    added = (terms.stored_by(injection) + inflow).tolist()
    start = terms.initial_mwh
    if terms.cyclic:  # the least that lasts the day
        start = 0.0
        for mwh in reversed(added):
            start = min(max(start - mwh, 0.0) / kept, terms.mwh)
    held, level, spill = start, np.zeros(len(added)), np.zeros(len(added))
    faults, noise = [], MW_TOLERANCE * len(added)  # each period's error stays in the store
    for t, mwh in enumerate(added):
        held = kept * held + mwh
        spill[t] = min(max(held - terms.mwh, 0.0), inflow[t])
        if held < -noise:
            faults.append((t, f"delivers {-held:.6g} MWh of stored energy that it does not hold"))
        elif (excess := held - spill[t] - terms.mwh) > noise:
            faults.append((t, f"takes in {excess:.6g} MWh more than it can hold"))
        level[t] = held = min(max(held, 0.0), terms.mwh)
    end = start if terms.cyclic else terms.final_mwh
    if end is not None and abs(held - end) > noise:
        faults.append((len(added) - 1, f"ends with {held:.6g} MWh, and not with {end:.6g}"))
    sides = np.maximum(-injection, 0), np.maximum(injection, 0)
    return StateOfCharge(*sides, level, spill / terms.hours, tuple(faults))


def _with_waste(
    terms: StorageTerms, lowest: Floats, highest: Floats, injection: Floats
) -> StateOfCharge | None:
    """Spill early, start a cycle elsewhere, or last of all charge and discharge at once."""
    program, ends = Program(), np.column_stack([highest, lowest])
    injection = np.clip(injection, lowest, highest)
    blocks = program.columns(ends.shape, np.minimum(ends, 0), np.maximum(ends, 0))
    program.constrain((1, blocks[:, 0]), (1, blocks[:, 1]), lower=injection, upper=injection)
    store = add_storage(program, terms, blocks, [False, True])
    rounding = program.columns((2, len(blocks)), 0.0, MW_TOLERANCE)
    program.put(store.balance, rounding, [[1.0], [-1.0]])
    for columns, weight in ((blocks[:, 0], 1), (store.spill, _SPILL), (store.level, _HELD)):
        program.gain(columns, -weight)
    program.gain(rounding, -_ROUNDING)
    if (x := Solver(program).relaxation().values) is None:
        return None
    x = np.where(np.abs(x) < SOLVER_TOLERANCE, 0.0, x)
    return StateOfCharge(-x[blocks[:, 1]], x[blocks[:, 0]], x[store.level], x[store.spill])

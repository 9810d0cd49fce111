"""Real grids beside other solvers, in CPU time. The data does not ship: see docs/performance.md.

python benchmarks/real_grids.py replay SCENARIO     against a plain LP, solved from cold each period
python benchmarks/real_grids.py pypsa FOLDER        against PyPSA
python benchmarks/real_grids.py assess SCENARIO FIRM,FIRM
"""

import logging
import math
import sys
import time
import warnings

import numpy as np
from measuring import cpu_timed, require
from scipy import sparse
from scipy.optimize import linprog

from nashgrid.markets import Offers
from nashgrid.markets.grid.branches import limits_of
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.sim import MarketModel, assess, backtest, clear


def plain_rows(scenario):
    """Balances and Ohm's law over bus angles, with a column for each piece of each branch each way."""
    grid, count = scenario.grid, scenario.network.loss_pieces
    specs, buses = [*scenario.network.lines, *scenario.network.links], len(grid.buses)
    entries, bounds = [], [(None, None)] * buses
    for number, (branch, spec) in enumerate(zip(grid.branches, specs, strict=True)):
        start, end = grid.index[branch.from_bus], grid.index[branch.to_bus]
        ohm, is_line = buses + number, number < len(grid.lines)
        if is_line:
            entries += [(ohm, start, -1 / branch.reactance), (ohm, end, 1 / branch.reactance)]
        pieces = count if spec.resistance else 1
        width = max(limits_of(branch)) / pieces
        for way, limit in zip((1, -1), limits_of(branch), strict=True):
            for piece in range(pieces):
                half, column = spec.resistance * width * (2 * piece + 1) / 200, len(bounds)
                entries += [(start, column, -way - half), (end, column, way - half)]
                entries += [(ohm, column, way)] * is_line
                bounds.append((0, np.clip(limit - piece * width, 0, width)))
    rows, columns, values = zip(*entries, strict=True)
    return sparse.csc_array((values, (rows, columns))), bounds


def plain_prices(scenario, offers):
    """The duals of one LP for each period."""
    (matrix, bounds), index = plain_rows(scenario), scenario.grid.index
    found = []
    for period in range(scenario.periods):
        own = offers.in_period(period)
        places = [index[bus] for bus in own.bus], np.arange(len(own))
        blocks = sparse.csc_array((np.ones(len(own)), places), (matrix.shape[0], len(own)))
        solved = linprog(
            np.r_[np.zeros(len(bounds)), own.price],
            A_eq=sparse.hstack([matrix, blocks]),
            b_eq=np.zeros(matrix.shape[0]),
            bounds=bounds + [sorted((0, mw)) for mw in own.injection],
        )
        found.append(solved.eqlin.marginals[: len(index)])
    return np.array(found)


def replay(file):
    ours, findings = cpu_timed(lambda: backtest(file))
    scenario, prices = load_scenario(file), findings.prices
    offers = Offers.join(list(MarketModel(scenario).operator.offers.values()))
    theirs, duals = cpu_timed(lambda: plain_prices(scenario, offers))
    duals = duals[prices.period - 1, [scenario.grid.index[bus] for bus in prices.bus]]
    apart = np.abs(duals - prices.strategic)
    require(np.median(apart) < 0.001, "the plain LP's prices")
    print(f"Read, clear and compare: {ours:.1f} s. The plain LP: {theirs:.1f} s.")
    print(f"They differ by {apart.mean():.4f} on average.", findings.summary["errors"]["strategic"])
    print(
        prices[["observed", "strategic"]].mean(),
        (prices.strategic - prices.observed).abs().median(),
    )


def pypsa(folder):
    import pypsa

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    ours, results = cpu_timed(lambda: clear(folder))
    reading, grid = cpu_timed(lambda: pypsa.Network(folder))
    options = {"solver_name": "highs", "solver_options": {"output_flag": False}, "progress": False}
    solving, _ = cpu_timed(lambda: grid.optimize(**options))
    cost = results.summary["production_cost"]
    require(math.isclose(cost, grid.objective, rel_tol=1e-6), "PyPSA's objective")
    print(f"Read and clear: {ours:.1f} s. PyPSA: {reading + solving:.1f} s. Both cost {cost:,.0f}.")


def assessed(file, firms):
    def report(what, done, tasks):
        if done == tasks > 0:
            print(f"{what}: {time.process_time() - start:.0f} s", flush=True)

    scenario, start = changed(load_scenario(file), {"periods": 4}), time.process_time()
    found = assess(scenario, firms=firms.split(","), time_limit=120, workers=1, on_progress=report)
    print(found.firms[["agent", "gain", "gain_bound", "pivotal_mwh", "price_rise"]])


if __name__ == "__main__":
    {"replay": replay, "pypsa": pypsa, "assess": assessed}[sys.argv[1]](*sys.argv[2:])

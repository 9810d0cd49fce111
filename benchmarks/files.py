"""The time to read users' files, as a Markdown table.

python benchmarks/files.py
"""

import logging
import math
import tempfile
import warnings
from pathlib import Path

import jobs
import numpy as np
import pandas as pd
import pypsa
from measuring import header, measure, require, row


def year_of_quarter_hours(folder, columns=200):
    """A scenario with a load for each column of one file."""
    times = pd.date_range("2025-01-01", periods=35_040, freq="15min", name="time")
    mw = np.random.default_rng(0).uniform(10, 100, (len(times), columns)).round(2)
    table = pd.DataFrame(mw, times).add_prefix("town")
    table.to_csv(file := str(folder / "load.csv"))
    loads = [{"name": name, "blocks": [{"mw": {"csv": file, "column": name}}]} for name in table]
    agents = [{"name": "towns", "kind": "consumer", "loads": loads}]
    return {"start": "2025-01-01 00:00", "periods": 8760, "agents": agents}


def national_grid(buses=585, units=1400, hours=24):
    """A ring with chords to near buses. Two thirds of the units follow the weather."""
    rng, grid = np.random.default_rng(0), pypsa.Network()
    grid.set_snapshots(pd.date_range("2025-01-01", periods=hours, freq="h"))
    grid.add("Bus", names := np.arange(buses).astype(str), v_nom=380)
    start = np.r_[:buses, rng.integers(buses, size=buses // 2)]
    end = (start + np.r_[np.ones(buses, int), rng.integers(2, 60, buses // 2)]) % buses
    sizes = {"x": rng.uniform(2, 30, len(start)), "s_nom": rng.uniform(200, 900, len(start))}
    grid.add("Line", np.arange(len(start)).astype(str), bus0=names[start], bus1=names[end], **sizes)
    grid.add("Load", names, bus=names, p_set=rng.uniform(50, 130, (hours, buses)))
    thermal = np.arange(units) % 3 == 0
    grid.add(
        "Generator",
        np.arange(units).astype(str),
        bus=rng.choice(names, units),
        p_nom=rng.uniform(20, 120, units) * np.where(thermal, 3, 1),
        marginal_cost=rng.uniform(8, 100, units) * thermal,
        p_max_pu=np.maximum(rng.uniform(0, 0.8, (hours, units)), thermal),
    )
    return grid


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    header("Work", "nashgrid")
    with tempfile.TemporaryDirectory() as name:
        ours = measure(jobs.read, year_of_quarter_hours(Path(name)))
        row("Read a year of quarter-hours in 200 columns", ours)
        (grid := national_grid()).export_to_netcdf(file := Path(name, "grid.nc"))
        ours = measure(jobs.read_and_play, file)
        grid.optimize(solver_name="highs", solver_options={"output_flag": False}, progress=False)
        cost = ours.answer["production_cost"]
        require(math.isclose(cost, grid.objective, rel_tol=1e-6), "PyPSA's objective")
        work = "Import and clear a PyPSA day of 585 buses and 1,400 units"
        row(work, ours)

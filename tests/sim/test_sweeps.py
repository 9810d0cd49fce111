"""Sweeps: in one process, in several, and on a real Dask cluster on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
import yaml
from games import consumer, genco, market, unit

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import sweep
from nashgrid.sim.sweeps import grid

PLUGIN = """
import os, time
from nashgrid.agents import Strategy
from sweep_helper import LOG

class Swept(Strategy):
    name = "swept"
    def __init__(self, factor=1):
        self.factor = factor
    def bid(self, agent, market):
        with open(LOG, "a") as log:
            print(os.getpid(), file=log)
        time.sleep(0.3)
        if self.factor == 13:
            os._exit(1)
        return agent.offers_at_cost().scaled(self.factor + 0 / (self.factor - 7))
"""
FACTOR = "agents.a.strategy.factor"


@pytest.fixture
def files(tmp_path):
    load = {"name": "D", "blocks": [{"mw": {"csv": "load.csv", "column": "mw"}}]}
    scenario = market(genco("a", unit("A", (100, 10)), strategy="swept"), consumer(load))
    scenario["schedule"] = {"mode": "repeated", "max_rounds": 1, "load": {"noise": 0.1}}
    (tmp_path / "game.yaml").write_text(yaml.safe_dump(scenario))
    (tmp_path / "load.csv").write_text("mw\n50\n")
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (tmp_path / "sweep_helper.py").write_text(f"LOG = {str(tmp_path / 'log')!r}")
    (tmp_path / "log").touch()
    yield {"scenario": tmp_path / "game.yaml", "plugins": [tmp_path / "plugin.py"]}
    sys.modules.pop("sweep_helper", None)
    sys.path[:] = [entry for entry in sys.path if entry != str(tmp_path)]


def calls(folder):
    return (folder / "log").read_text().split()


@pytest.mark.slow
def test_the_command_gives_a_row_for_each_failure(nashgrid, files):
    settings = ("--set", f"{FACTOR}=2,7,13,3", "--set", "market.price_cap=200,-1")
    printed = nashgrid("sweep", "game.yaml", "--plugin", "plugin.py", *settings, "--workers", 2)
    table = pd.read_csv("results/sweep/sweep.csv")
    assert "6 error, 2 completed" in printed
    assert table.query("agent == 'a'").average_price.tolist() == [20, 30]
    errors = table.dropna(subset="error").set_index([FACTOR, "market.price_cap"]).error
    assert "ZeroDivisionError" in errors[7, 200]
    assert "died" in errors[13, 200]
    assert "the cap must be above the floor" in errors[2, -1]


def test_a_stopped_sweep_goes_on(files, tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    options = files | {
        "values": {FACTOR: [2, 3]},
        "seeds": [0, 1],
        "out": tmp_path / "o",
        "workers": 1,
    }
    with pytest.raises(KeyboardInterrupt):
        sweep(**options, on_progress=stop)
    table = sweep(**options)
    assert len(calls(tmp_path)) == 4
    assert table.query("agent == 'a'").profit.nunique() == 4
    (tmp_path / "load.csv").write_text("mw\n60\n")
    assert not sweep(**options).equals(table)


def test_the_finished_runs_of_the_first_release_are_kept(tmp_path, monkeypatch):
    """These files are named as that release named them. Its failure is tried again."""
    monkeypatch.setattr(grid, "_version", lambda: "9.0")
    (journal := tmp_path / "sweep-runs").mkdir()
    row = {"status": "equilibrium", "rounds": 1, "agent": "north", "profit": 1799.982}
    (journal / "e9c703843880b0cd74f9430f.json").write_text(json.dumps([row]))
    (journal / "36ffd05ed6caf84cc7b8c09a.json").write_text('[{"status": "error", "error": "old"}]')
    scenario = Path(__file__).parents[1] / "data" / "format-1" / "scenario.yaml"
    table = sweep(scenario, {"market.price_cap": [100, -1, 150]}, out=tmp_path, workers=1)
    assert table.version.tolist() == ["0.1.0", *["9.0"] * 4]
    assert (table.profit[0], "above the floor" in table.error[1]) == (1799.982, True)
    monkeypatch.setattr(grid, "_version", lambda: "10.0")
    table = sweep(scenario, {"market.price_cap": [100, 150]}, out=tmp_path, workers=1)
    assert table.version.tolist() == ["0.1.0", *["9.0"] * 3]


def test_a_scenario_of_the_first_release_keeps_its_digest():
    """A new key at its default, or a changed default, would throw away users' finished runs."""
    data = load_scenario(Path(__file__).parents[1] / "data" / "format-1.yaml").to_dict()
    data.pop("notes", None)
    assert grid.digest(data) == "d7dccf6b91efb18968d5f9fb"


@pytest.mark.parametrize(
    ("path", "message"),
    [("market.pricecap", "Did you mean 'price_cap'"), ("agents.b.kind", "item 'b'")],
)
def test_a_misspelt_path_stops_the_sweep(files, path, message):
    with pytest.raises(InputError, match=message):
        sweep(**files, values={path: [1, 2]})


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_serial_table(files, tmp_path):
    options = files | {"values": {FACTOR: [2, 3, 7, 4]}, "seeds": range(4)}
    (elsewhere := tmp_path / "cluster").mkdir()
    with ExitStack() as stack:

        def start(*arguments, env=None):
            command = [Path(sys.executable).with_name("dask"), *arguments, "--host", "127.0.0.1"]
            quiet = [
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                "s.json",
            ]
            process = stack.enter_context(
                subprocess.Popen([*command, *quiet], cwd=elsewhere, env=env)
            )
            stack.callback(process.kill)
            return process

        (tmp_path / "bare" / "nashgrid").mkdir(parents=True)  # the scheduler needs no nashgrid
        (tmp_path / "bare" / "nashgrid" / "__init__.py").write_text("raise ImportError")
        start("scheduler", "--port", "0", env=os.environ | {"PYTHONPATH": str(tmp_path / "bare")})
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        deadline = time.monotonic() + 120
        while not (
            (elsewhere / "s.json").exists() and (elsewhere / "s.json").read_text().endswith("}")
        ):
            assert time.monotonic() < deadline
            time.sleep(0.2)

        def kill_one(done, total):
            if done == 5:
                next(w for w in workers if str(w.pid) == calls(tmp_path)[-1]).kill()

        address = json.loads((elsewhere / "s.json").read_text())["address"]
        table = sweep(**options, scheduler=address, on_progress=kill_one)
        assert sum(worker.poll() is not None for worker in workers) == 1
    assert str(os.getpid()) not in calls(tmp_path)
    pd.testing.assert_frame_equal(table, sweep(**options, workers=1))

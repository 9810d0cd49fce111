"""What each command does."""

from pathlib import Path

import numpy as np
from rich.console import Console

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios import Scenario, builtins, load_scenario
from nashgrid.sim import runner
from nashgrid.sim.display import show_study, show_summary, table
from nashgrid.sim.folder import check_writable, write_folder
from nashgrid.sim.model import MarketModel
from nashgrid.sim.plugins import load_plugin
from nashgrid.sim.results import Results, check_destination
from nashgrid.sim.studies import STUDIES, run_study
from nashgrid.sim.wording import money

output = Console(markup=False, highlight=False, emoji=False)
progress = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def load(source: str, plugins: list[Path] | None, cost_steps: int | None = None) -> Scenario:
    """Load the plug-ins, and then the scenario that may name their strategies."""
    for plugin in plugins or ():
        load_plugin(plugin)
    scenario = load_scenario(source, cost_steps)
    for note in scenario.notes:
        progress.print(f"note: {note}")
    return scenario


def run(scenario: Scenario, out: Path | None) -> None:
    """Play, with a line of progress for each round."""
    if out:
        check_destination(out)

    def on_round(model: MarketModel) -> None:
        if regrets := model.regrets:
            worst = max(regrets, key=regrets.__getitem__)
            progress.print(f"round {model.steps}: largest regret {money(regrets[worst])} ({worst})")
        spinner.update(f"round {model.steps + 1}")

    with progress.status("round 1") as spinner:
        results = runner.run(scenario, on_round=on_round)
    _finish(results, out)


def clear(scenario: Scenario, out: Path | None) -> None:
    """Clear once."""
    if out:
        check_destination(out)
    with progress.status("clearing"):
        results = runner.clear(scenario)
    if scenario.description:
        output.print(scenario.description)
    _finish(results, out)


def list_builtins() -> None:
    """Show each built-in with its description."""
    rows = ([name, load_scenario(path).description] for name, path in builtins().items())
    listing = table(["Name", "What it is"], rows, left=2)
    listing.columns[0].no_wrap = True
    output.print(listing)
    output.print(f"\nStudies: {', '.join(STUDIES)}")


def new(name: str, folder: Path) -> None:
    """Copy a built-in, never over another file."""
    if name not in builtins():
        raise InputError(unknown("built-in", name, builtins()))
    source = builtins()[name]
    if (target := folder / source.name).exists():
        raise InputError(f"{target}: the file exists already")
    write_folder(folder, {source.name: source.read_bytes()})
    output.print(f"Wrote {target}. Play it with: nashgrid run {target}", soft_wrap=True)


def check(scenario: Scenario) -> None:
    """Say what a valid scenario holds."""
    model = MarketModel(scenario)
    counts = {
        "periods": model.periods,
        "buses": len(model.network.buses),
        "lines": len(model.network.lines),
        "islands": model.network.islands,
        "agents": len(scenario.agents),
        "strategic": sum(agent.strategy.use != "truthful" for agent in scenario.agents),
    }
    model.network.flows(np.zeros(len(model.network.buses)))  # fails if the reactances cancel
    described = ", ".join(f"{what} {count:,}" for what, count in counts.items())
    output.print(f"{scenario.name} is valid: {described}", soft_wrap=True)


def study(name: str, out: Path) -> None:
    """Run a study, and print the paper's findings beside ours."""
    check_writable(out)
    with progress.status(name):
        done = run_study(name, progress.print)
    show_study(output, done)
    done.save(out)
    output.print(f"\nTables and figures are in {out}", soft_wrap=True)


def _finish(results: Results, out: Path | None) -> None:
    show_summary(output, results.summary)
    if out:
        results.save(out)
        output.print(f"\nResults are in {out}", soft_wrap=True)

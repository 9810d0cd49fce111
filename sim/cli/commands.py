"""What each command does."""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from nashgrid.agents.response.problem.progress import shown_by
from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios import Scenario, builtins, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.export import as_tables
from nashgrid.scenarios.scenario import yaml_text
from nashgrid.scenarios.schema import json_schema
from nashgrid.sim import runner, sweeps
from nashgrid.sim.cli.display import show_range, show_study, show_summary
from nashgrid.sim.cli.progress_line import ProgressLine, WindowProgress
from nashgrid.sim.dashboard import server
from nashgrid.sim.model import MarketModel
from nashgrid.sim.play.horizon.windows import Horizon
from nashgrid.sim.plugins import load_plugin
from nashgrid.sim.report.wording import money
from nashgrid.sim.results.caveats.notes import on_agents, on_angle_limits
from nashgrid.sim.results.folder import check_writable, write_folder
from nashgrid.sim.results.results import REPORT, Format, Results, check_destination
from nashgrid.sim.results.tables import csv_bytes
from nashgrid.sim.rolling.journal import FOLDER
from nashgrid.sim.rolling.run import Rolling, horizon_of, run_windows
from nashgrid.sim.studies import run_study
from nashgrid.sim.sweeps.arguments import parse_seeds, parse_values

_BYTES_A_BLOCK, _LARGE = 300, 100e6  # of CSV, for each unit and period; and of a large folder

output = Console(markup=False, highlight=False, emoji=False)
progress = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def load(
    source: str,
    plugins: list[Path] | None,
    cost_steps: int | None = None,
    ignore: list[str] | None = None,
) -> Scenario:
    """Load the plug-ins, and then the scenario that may name their strategies."""
    for plugin in plugins or ():
        load_plugin(plugin)
    return load_scenario(source, cost_steps, ignore or ())


def run(
    scenario: Scenario,
    out: Path | None,
    format: str,
    starts: int | None,
    with_range: bool,
    scheduler: str | None,
) -> None:
    """Play, with a line of progress for each round."""
    scenario = changed(scenario, {"schedule.starts": starts}) if starts else scenario
    if _in_windows(scenario, out, format, with_range, scheduler):
        return

    def on_round(model: MarketModel) -> None:
        quiet = scenario.schedule.mode == "repeated" and model.steps % (
            scenario.schedule.max_rounds // 10 or 1
        )
        if (regrets := model.regrets) and not quiet:
            worst = max(regrets, key=regrets.__getitem__)
            said = f"largest regret {money(regrets[worst])} ({worst})"
            if regrets[worst] == math.inf and (gains := model.gains_found):
                worst = max(gains, key=gains.__getitem__)
                said = f"largest gain found {money(gains[worst])} ({worst})"
            progress.print(f"round {model.steps}: {said}")

    def on_result(own: Results) -> None:
        spinner.stop()
        show_summary(output, own.summary)
        spinner.update("playing both ends of the range (--no-range skips this)")
        spinner.start()

    with progress.status("round 1") as spinner, shown_by(ProgressLine(progress, spinner)):
        results = runner.run(
            scenario, on_round=on_round, with_range=with_range, on_result=on_result
        )
    if "range" in results.summary:
        show_range(output, results.summary)
    _save(results, out, format)


def clear(scenario: Scenario, out: Path | None, format: str, scheduler: str | None) -> None:
    """Clear once."""
    if _in_windows(runner.at_cost(scenario), out, format, False, scheduler):
        return
    with progress.status("clearing"):
        results = runner.clear(scenario)
    if scenario.description:
        output.print(scenario.description)
    show_summary(output, results.summary)
    _save(results, out, format)


def new(name: str, folder: Path) -> None:
    """Copy a built-in, never over another file."""
    if name not in builtins():
        raise InputError(unknown("built-in", name, builtins()))
    source = builtins()[name]
    if (target := folder / source.name).exists():
        raise InputError(f"{target}: the file exists already")
    files, notice = {source.name: source.read_bytes()}, source.with_name("NOTICE.txt")
    if notice.name.encode() in files[source.name] and not (folder / notice.name).exists():
        files[notice.name] = notice.read_bytes()
    write_folder(folder, files)
    output.print(f"Wrote {target}. Play it with: nashgrid run {target}", soft_wrap=True)


def convert(scenario: Scenario, out: Path) -> None:
    """Write the scenario and its tables, never over another file."""
    data, tables = as_tables(scenario)
    files = {name: csv_bytes(table) for name, table in tables.items()}
    files["scenario.yaml"] = yaml_text(data).encode()
    for name in files:
        if (out / name).exists():
            raise InputError(f"{out / name}: the file exists already. Choose another folder")
    write_folder(out, files)
    for note in scenario.notes:
        output.print(f"Note: {note}", soft_wrap=True)
    output.print(f"Wrote {', '.join(files)}. Play them with: nashgrid run {out}", soft_wrap=True)


def check(scenario: Scenario) -> None:
    """Say what a valid scenario holds."""
    horizon = Horizon.stated_by(scenario) if scenario.horizon else None
    model = MarketModel(horizon.part(horizon.windows[0], {}) if horizon else scenario)
    counts = {
        "periods": scenario.periods,
        "buses": len(model.network.buses),
        "lines": len(model.network.lines),
        "islands": model.network.islands,
        "agents": len(scenario.agents),
        "strategic": sum(agent.strategy.plays for agent in scenario.agents),
    }
    model.network.flows(np.zeros(len(model.network.buses)))  # fails if the reactances cancel
    described = ", ".join(f"{what} {count:,}" for what, count in counts.items())
    output.print(f"{scenario.name} is valid: {described}", soft_wrap=True)
    unmeant = on_agents(model.network, model.bidders, model.traders)
    for note in (*scenario.notes, *unmeant, *on_angle_limits(scenario)):
        output.print(f"Note: {note}", soft_wrap=True)


def study(name: str, out: Path, quick: bool = False) -> None:
    """Run a study, and print the paper's findings beside ours."""
    check_writable(out)
    with progress.status(name):
        done = run_study(name, progress.print, quick)
    show_study(output, done)
    done.save(out)
    output.print(f"\nTables and figures are in {out}", soft_wrap=True)


def serve(source: str, plugins: list[Path], host: str, port: int, mesa: bool) -> None:
    """Serve the dashboard until interrupted. It reads the scenario's files anew at each reset."""
    name, announce = load(source, plugins).name, lambda text: output.print(text, soft_wrap=True)
    with suppress(KeyboardInterrupt):
        server.serve(name, source, plugins, host, port, announce, mesa)


def report(folder: Path, out: Path | None, hour: str | None, firm: str | None) -> None:
    """Write the page of a result folder."""
    from nashgrid.sim.report.figures.common import times_of  # Matplotlib is slow to import
    from nashgrid.sim.report.html import write_report

    write_report(results := Results.load(folder), out := out or folder / REPORT, hour, firm)
    if hour and hour.isdecimal() and (times := times_of(results)) is not None:
        begins = times[int(hour)][:16]
        output.print(
            f"Period {hour} begins at {begins}. For a time, write it as in --hour 17:00.",
            soft_wrap=True,
        )
    output.print(f"The report is {out}", soft_wrap=True)


def sweep(
    scenario: Scenario, settings: list[str], seeds: str | None, out: Path, options: dict[str, Any]
) -> None:
    """Sweep, with a progress bar."""
    grid = parse_values(settings), None if seeds is None else parse_seeds(seeds)
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=progress) as bar:
        task = bar.add_task("runs")

        def on_progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        table = sweeps.sweep(scenario, *grid, out, on_progress=on_progress, **options)
    counts = table.groupby("run").status.first().value_counts()
    output.print(", ".join(f"{count} {status}" for status, count in counts.items()))
    for note in scenario.notes:
        output.print(f"Note: {note}", soft_wrap=True)
    output.print(f"The table is {out / 'sweep.csv'}", soft_wrap=True)


def schema(plugins: list[Path]) -> None:
    """Print the schema, with the kinds of agent that the plug-ins add."""
    for plugin in plugins:
        load_plugin(plugin)
    print(json.dumps(json_schema(), indent=1))


def _in_windows(
    scenario: Scenario, out: Path | None, format: str, with_range: bool, scheduler: str | None
) -> bool:
    """Check where results are to go. Then, if the run has windows, play them all and return True."""
    if format not in get_args(Format):
        raise InputError(unknown("format", format, get_args(Format)))
    if out:
        check_destination(out)
        blocks = sum(len(getattr(agent, "units", ())) + 1 for agent in scenario.agents)
        if format == "csv" and (size := _BYTES_A_BLOCK * blocks * scenario.periods) > _LARGE:
            advice = "`--format parquet` writes far less, and sooner"
            progress.print(f"The tables will take some {size / 1e6:,.0f} MB as CSV. {advice}.")
    if not (horizon := horizon_of(scenario)):
        if scheduler:
            raise InputError("`--scheduler` shares out windows, so the scenario needs a `horizon`")
        return False
    with WindowProgress(progress, scenario) as on_window:
        how = Rolling(with_range, None, out / FOLDER if out else None, scheduler, on_window)
        results, journal = run_windows(scenario, horizon, how)
    show_summary(output, results.summary)
    _save(results, out, format)
    journal.drop()
    return True


def _save(results: Results, out: Path | None, format: str) -> None:
    if out:
        results.save(out, cast(Format, format))
        output.print(f"\nResults are in {out}", soft_wrap=True)

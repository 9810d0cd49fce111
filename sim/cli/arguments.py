"""The command line. It imports the rest only when a command runs, so that help is instant."""

import atexit
import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_PREPARE, _PLAY = "Prepare a market", "Play it"
_ANALYSE, _VIEW = "Study market power", "Look at results"

app = typer.Typer(
    help="Agent-based electricity markets, played to a proved Nash equilibrium.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A built-in's name, a YAML file, a MATPOWER or PyPSA file, or a result folder.",
    ),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results to this folder.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file of strategies. May be repeated."),
]
Kept = Annotated[
    Path, typer.Option(metavar="DIR", help="Where to write. Stopped work goes on from there.")
]
Firms = Annotated[
    list[str] | None,
    typer.Option("--firm", metavar="NAME", help="Only this firm. May be repeated."),
]
ProofTime = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", min=0, help="When proofs stop (default: the scenario's time limit)."
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Local processes (default: one a core).")
]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")]
TableFormat = Annotated[
    str,
    typer.Option(
        "--format", metavar="csv|parquet", help="How tables are written. Parquet suits long runs."
    ),
]
CostSteps = Annotated[
    int | None,
    typer.Option(help="For another tool's file: blocks to cut a curved cost into (default 100)."),
]
Ignore = Annotated[
    list[str] | None,
    typer.Option(metavar="WHAT", help="For a PyPSA network: a part to leave out, or `all`."),
]


@app.command(rich_help_panel=_PLAY)
def run(
    scenario: ScenarioArgument,
    out: Out = None,
    plugins: Plugins = None,
    starts: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Also search from N - 1 random starts, and list the equilibria.",
        ),
    ] = None,
    no_range: Annotated[
        bool,
        typer.Option("--no-range", help="Do not also play both ends of the range of equilibria."),
    ] = False,
    format: TableFormat = "csv",
    scheduler: Cluster = None,
) -> None:
    """Play a scenario, and show what each firm could still gain."""
    from nashgrid.sim.cli import commands

    commands.run(commands.load(scenario, plugins), out, format, starts, not no_range, scheduler)


@app.command(rich_help_panel=_PLAY)
def clear(
    scenario: ScenarioArgument,
    out: Out = None,
    plugins: Plugins = None,
    cost_steps: CostSteps = None,
    ignore: Ignore = None,
    format: TableFormat = "csv",
    scheduler: Cluster = None,
) -> None:
    """Clear a scenario or another tool's file once, with everyone at cost."""
    from nashgrid.sim.cli import commands

    commands.clear(commands.load(scenario, plugins, cost_steps, ignore), out, format, scheduler)


@app.command("list", rich_help_panel=_PREPARE)
def list_builtins() -> None:
    """List the built-in scenarios and studies."""
    from nashgrid.sim.cli import listing

    listing.list_builtins()


@app.command(rich_help_panel=_PREPARE)
def new(
    name: Annotated[str, typer.Argument(help="The built-in to start from.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy a built-in scenario, to edit it."""
    from nashgrid.sim.cli import commands

    commands.new(name, folder)


@app.command(rich_help_panel=_PREPARE)
def convert(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A MATPOWER case, a PyPSA network or a scenario.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    cost_steps: CostSteps = None,
    ignore: Ignore = None,
    plugins: Plugins = None,
) -> None:
    """Write another tool's file as a scenario with tables, to edit."""
    from nashgrid.sim.cli import commands

    commands.convert(commands.load(file, plugins, cost_steps, ignore), out)


@app.command(rich_help_panel=_PREPARE)
def check(scenario: ScenarioArgument, plugins: Plugins = None) -> None:
    """Check a scenario without running it."""
    from nashgrid.sim.cli import commands

    commands.check(commands.load(scenario, plugins))


@app.command(rich_help_panel=_PLAY)
def study(
    name: Annotated[str, typer.Argument(help="One of the studies that `nashgrid list` shows.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write (default results/NAME).")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Run a short form, in under a minute.")
    ] = False,
) -> None:
    """Rerun a paper's experiments, and write tables and figures."""
    from nashgrid.sim.cli import commands

    commands.study(name, out or Path("results", name), quick)


@app.command(rich_help_panel=_VIEW)
def serve(
    scenario: ScenarioArgument = "rts24-oligopoly",
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")
    ] = 8765,
    host: Annotated[str, typer.Option(help="Whoever can reach it can use the page.")] = "127.0.0.1",
    plugins: Plugins = None,
    mesa: Annotated[bool, typer.Option("--mesa", help="Serve Mesa's own page instead.")] = False,
) -> None:
    """Open the dashboard."""
    from nashgrid.sim.cli import commands

    commands.serve(scenario, plugins or [], host, port, mesa)


@app.command(rich_help_panel=_VIEW)
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: DIR/report.html.")
    ] = None,
    hour: Annotated[
        str | None,
        typer.Option(
            metavar="TIME|N",
            help="When to draw the grid and the curves: as in 17:00, or a period's number.",
        ),
    ] = None,
    firm: Annotated[
        str | None, typer.Option(metavar="NAME", help="The firm whose offers to draw.")
    ] = None,
) -> None:
    """Turn a result folder into one HTML page."""
    from nashgrid.sim.cli import commands

    commands.report(folder, out, hour, firm)


@app.command(rich_help_panel=_PLAY)
def sweep(
    scenario: ScenarioArgument,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="PATH=A,B", help="As in market.price_cap=100,200. May be repeated."
        ),
    ] = None,
    seeds: Annotated[str | None, typer.Option(metavar="LIST", help="As in 0-9,42.")] = None,
    out: Annotated[
        Path,
        typer.Option(
            metavar="DIR", help="For sweep.csv. A sweep goes on from the runs kept there."
        ),
    ] = Path("results", "sweep"),
    workers: Workers = None,
    scheduler: Cluster = None,
    plugins: Plugins = None,
    with_range: Annotated[
        bool,
        typer.Option("--range", "--with-range", help="Also play both ends of each run's range."),
    ] = False,
) -> None:
    """Run a grid of values and seeds into one table."""
    from nashgrid.sim.cli import commands

    options = {"workers": workers, "scheduler": scheduler, "plugins": plugins or []}
    options["with_range"] = with_range
    commands.sweep(commands.load(scenario, plugins), settings or [], seeds, out, options)


@app.command(rich_help_panel=_ANALYSE)
def backtest(
    scenario: ScenarioArgument,
    out: Kept = Path("results", "backtest"),
    fit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=LOW:HIGH",
            help="A number to fit, and its range. May be repeated.",
        ),
    ] = None,
    held_out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FROM..TO", help="Dates that the fit never sees (default: every second week)."
        ),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="The most runs in the search (default: 25 a number)."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Cluster = None,
    plugins: Plugins = None,
) -> None:
    """Set a scenario's prices against those observed, and fit its numbers to them."""
    from nashgrid.sim.cli import analysis

    options = {"workers": workers, "scheduler": scheduler, "plugins": plugins or []}
    analysis.backtest(scenario, fit or [], out, options | {"held_out": held_out, "runs": runs})


@app.command(rich_help_panel=_ANALYSE)
def assess(
    scenario: ScenarioArgument,
    out: Kept = Path("results", "assess"),
    firms: Firms = None,
    time_limit: ProofTime = None,
    workers: Workers = None,
    scheduler: Cluster = None,
    plugins: Plugins = None,
    search: Annotated[
        bool,
        typer.Option(
            "--search",
            help="Also misstate start costs, no-load costs and minimum output. Proves no bound.",
        ),
    ] = False,
) -> None:
    """Find who has market power: what each seller can gain while the rest offer at cost."""
    from nashgrid.sim.cli import analysis

    options = {"workers": workers, "scheduler": scheduler, "plugins": plugins or []}
    chosen = {"firms": firms, "time_limit": time_limit, "search": search}
    analysis.assess(scenario, out, options | chosen)


@app.command(rich_help_panel=_ANALYSE)
def audit(
    scenario: ScenarioArgument,
    out: Kept = Path("results", "audit"),
    firms: Firms = None,
    conduct: Annotated[
        float, typer.Option(metavar="SHARE", min=0, help="How far an offer may pass its cost.")
    ] = 0.25,
    impact: Annotated[
        float, typer.Option(metavar="SHARE", min=0, help="How far a firm may raise a price.")
    ] = 0.05,
    margin: Annotated[
        float,
        typer.Option(metavar="PRICE", min=0, help="A rise of no more than this never counts."),
    ] = 5.0,
    no_implied_cover: Annotated[
        bool, typer.Option("--no-implied-cover", help="Do not seek it. It takes most of the time.")
    ] = False,
    time_limit: ProofTime = None,
    workers: Workers = None,
    scheduler: Cluster = None,
    plugins: Plugins = None,
) -> None:
    """Set real offers against costs: who withheld, and what it cost buyers."""
    from nashgrid.sim.cli.audit import audit

    options = {"workers": workers, "scheduler": scheduler, "plugins": plugins or []}
    tests = {"conduct": conduct, "impact": impact, "margin": margin}
    work = {"firms": firms, "time_limit": time_limit, "implied_cover": not no_implied_cover}
    audit(scenario, out, options | tests | work)


@app.command(rich_help_panel=_ANALYSE)
def compare(
    before: ScenarioArgument,
    after: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="The market after the change.")
    ] = None,
    merge: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Make one firm of these.")
    ] = None,
    divest: Annotated[
        list[str] | None, typer.Option(metavar="UNIT,...", help="Give these units to a new firm.")
    ] = None,
    buyer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Sell to this firm, and not to a new one.")
    ] = None,
    find_remedy: Annotated[
        bool,
        typer.Option("--find-remedy", help="Seek the smallest sale that undoes a merger's rise."),
    ] = False,
    within: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The rise that a remedy may leave (default 0.01)."),
    ] = None,
    tries: Annotated[
        int | None, typer.Option(metavar="N", help="The most sales to play (default 10).")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="PATH=VALUE",
            help="Change only the market after, as in market.price_cap=200. May be repeated.",
        ),
    ] = None,
    both: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=A,B", help="Change both sides, to each value in turn. May be repeated."
        ),
    ] = None,
    orders: Annotated[
        int, typer.Option(metavar="N", help="The low end is the lowest of 1 to 3 orders of moves.")
    ] = 3,
    out: Kept = Path("results", "compare"),
    workers: Workers = None,
    scheduler: Cluster = None,
    plugins: Plugins = None,
) -> None:
    """Show what a merger, a new line or a rule changes, over the range of equilibria."""
    from nashgrid.sim.cli import analysis

    options = {"workers": workers, "scheduler": scheduler, "plugins": plugins or []}
    owners = {"merge": merge, "divest": divest, "buyer": buyer}
    search = {"find_remedy": find_remedy, "within": within, "tries": tries, "orders": orders}
    given = {key: value for key, value in search.items() if value is not None}
    analysis.compare(before, after, settings or [], both or [], out, options | owners | given)


@app.command(rich_help_panel=_PREPARE)
def schema(plugins: Plugins = None) -> None:
    """Print a JSON Schema of scenario files, for editors."""
    from nashgrid.sim.cli import commands

    commands.schema(plugins or [])


def main() -> None:
    """Exit with 0 when a run ends, 2 for bad input, 130 when interrupted and 1 for other failures."""
    # Searching the libraries for garbage, as they load and at exit, is a fifth of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except SystemExit as stop:
        if stop.code == 130:
            print("Interrupted. Earlier results are unchanged.", file=sys.stderr)
        raise
    except Exception as error:
        from nashgrid.agents import StrategyError
        from nashgrid.markets import InputError, NashgridError

        if not isinstance(error, NashgridError | MemoryError):
            raise
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | StrategyError) else 1)

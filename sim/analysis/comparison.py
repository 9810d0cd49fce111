"""`compare`: a market before and after a change, at cost and at both ends of the range."""

import time
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.loader import Source
from nashgrid.sim.analysis.compared.cases import ORDERS, outcome
from nashgrid.sim.analysis.compared.change import Change, Pair
from nashgrid.sim.analysis.compared.findings import FILES, REMEDY_FILES, findings_of
from nashgrid.sim.analysis.compared.playing import Player
from nashgrid.sim.analysis.compared.remedy.search import RemedySearch
from nashgrid.sim.analysis.findings import Findings, check_destination
from nashgrid.sim.analysis.jobs import Jobs, Progress

_JOURNAL = "compare-runs"


def compare(
    before: Source,
    after: Source | None = None,
    merge: Sequence[str] = (),
    divest: Sequence[str] = (),
    changes: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    on_progress: Progress | None = None,
    *,
    both: Mapping[str, Any] | None = None,
    buyer: str | None = None,
    find_remedy: bool = False,
    within: float = 0.01,
    tries: int = 10,
    orders: int = 3,
    on_case: Callable[[str], None] | None = None,
) -> Findings:
    """Set two scenarios or result folders side by side, or one beside a changed copy of itself.

    The copy has `changes` by path, as in `{"market.price_cap": 200}`. Then the units in `divest` go
    to the `buyer` or a new firm, and then the firms in `merge` become one. `both` first changes both
    sides, and for a list of values the comparison is made with each.

    The table `changes` of the findings has a row for each figure: at cost, and at the low and the
    high end of the range of equilibria. The low end is the lowest of some `orders` of moves.

    `find_remedy` plays up to `tries` sales of plant, to find that of fewest MW which brings the low
    end back to `within` a share of its price before the merger. `on_case` gets a line on each
    market as it ends. The other arguments are as for `assess`.
    """
    start = time.monotonic()
    jobs = Jobs(Path(out, _JOURNAL) if out else None, workers, scheduler, plugins, on_progress)
    change = Change(changes or {}, _texts(divest), _texts(merge), buyer)
    settings = _settings(both or {})
    _check(change, after is not None, orders, find_remedy)
    if find_remedy:
        _check_remedy(change, len(settings), within, tries)
    first, second = load_scenario(before), None if after is None else load_scenario(after)
    pairs = [
        Pair.of_two(setting, changed(first, setting), changed(second, setting))
        if second
        else change.made_to(setting, changed(first, setting))
        for setting in settings
    ]
    if second:
        title = f"From {_name(before, first)} to {_name(after, second)}"
    else:
        title = f"{first.name}, with {change.in_words(pairs[0].owners)}"
    if both:
        title += f"; {', '.join(f'{p} set to {_shown(v)}' for p, v in both.items())} on both sides"
    if out:
        check_destination(Path(out), FILES + REMEDY_FILES * find_remedy)
    player = Player(outcome, jobs, orders, on_case)
    search = RemedySearch(pairs[0], change, player, within, tries) if find_remedy else None
    outcomes = player.compared(pairs)
    remedy = search.found(outcomes[0]) if search else None
    findings = findings_of(title, change, pairs, outcomes, remedy, time.monotonic() - start)
    if out:
        findings.save(out)
    return findings


def _check(change: Change, has_two: bool, orders: int, find_remedy: bool) -> None:
    if has_two == bool(change.merge or change.divest or change.values):
        raise InputError(
            "compare takes either two scenarios, or one with --merge, --divest or --set"
        )
    if change.buyer is not None and not (change.divest or find_remedy):
        raise InputError("--buyer needs something to buy: give --divest or --find-remedy")
    if orders not in range(1, len(ORDERS) + 1):
        raise InputError(f"--orders must be from 1 to {len(ORDERS)}, not {orders}")


def _check_remedy(change: Change, settings: int, within: float, tries: int) -> None:
    if not change.merge:
        raise InputError("--find-remedy needs a merger, as in --merge a,b")
    if change.divest:
        raise InputError("--find-remedy chooses what to sell, so it does not work with --divest")
    if settings > 1:
        raise InputError("--find-remedy is for one market, so give --both one value for each path")
    if not 0 <= within < 1:
        raise InputError(f"--within is a share of the price, as in 0.01 for 1%, not {within}")
    if tries < 1:
        raise InputError(f"--tries must be 1 or more, not {tries}")


def _settings(both: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each combination of the values. With nothing to change there is one, which is empty."""
    values = {path: _several(own) for path, own in both.items()}
    for path, own in values.items():
        if not own or len(set(map(repr, own))) < len(own):
            raise InputError(f"--both {path}: give one or more values, and each only once")
    limits.within(prod(map(len, values.values())), limits.RUNS, "combinations of values")
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def _several(values: Any) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if isinstance(values, list | tuple | range) else [values]


def _shown(values: Any) -> str:
    return ", ".join(map(str, _several(values)))


def _texts(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _name(source: Source | None, scenario: Scenario) -> str:
    return Path(source).name or scenario.name if isinstance(source, str | Path) else scenario.name

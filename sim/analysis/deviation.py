"""The tasks of an assessment: one firm's best offers against everyone else's at cost, and a proof.

A row is for one firm in one span of periods. Its money is by the hour, as in a best response.
"""

import math
import threading
import time
from dataclasses import replace

from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.responder import Responder
from nashgrid.agents.response.searchers.by_unit.compass import Compass
from nashgrid.agents.response.searchers.by_unit.statement import Statement, Statements
from nashgrid.agents.response.searchers.markups.choices import MarkupChoices
from nashgrid.markets import Offer, Offers
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.numerics.tolerances import money_noise
from nashgrid.scenarios import load_scenario
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.jobs import Task
from nashgrid.sim.analysis.pivotal import needs
from nashgrid.sim.sweeps.task import Row

_last = threading.local()  # a market holds a warm solver, which threads cannot share


def remember(key: str | None, baseline: Baseline | None) -> None:
    """Have this thread's tasks of the scenario called `key` use a market that is already built."""
    _last.key, _last.baseline = key, baseline


def search(task: Task) -> list[Row]:
    """For each of the task's `spans`: good offers, a bound that costs no time, and the load at stake."""
    baseline, rows = baseline_of(task), []
    for span in (range(*ends) for ends in task["spans"]):
        turn = _turn(baseline, task["agent"], span, task["tolerance"], Method.time_limit)
        if turn.problem.provable:
            offers = _best(turn)
            bound = replace(turn, budget=Budget.of(0)).bound()
        else:
            offers, bound = _best_markup(turn)
        row = _row(turn, span, offers, bound)
        if math.isfinite(bound) and turn.problem.provable and turn.optimum:
            row["bound_by_period"] = turn.optimum.profit.tolist()
        rows.append(row | {"needs": needs(baseline.shortfall(span), task["agent"])})
    return rows


def search_by_unit(task: Task) -> list[Row]:
    """The best that the strategy `search` finds for the whole of the periods in `seconds`."""
    baseline = baseline_of(task)
    span = range(baseline.market.periods)
    turn = _turn(baseline, task["agent"], span, task["tolerance"], Method.time_limit)
    found = Compass(turn, MarkupChoices().grid, Budget.of(task["seconds"])).search()
    return [
        _row(turn, span, checked(turn.problem.firm, found.best.offers), math.inf)
        | {
            "stated": {name: list(own) for name, own in found.best.statements.items()},
            "search": {"trials": found.trials, "finished": found.finished},
            "needs": needs(baseline.shortfall(span), task["agent"]),
        }
    ]


def prove(task: Task) -> list[Row]:
    """A bound for one `row` of a search, within `seconds`. A proof may come upon better offers."""
    start, row = time.monotonic(), task["row"]
    if (seconds := min(task["seconds"], task["until"] - time.time())) <= 0:  # it waited in a queue
        return [row | {"out_of_time": True}]
    span = range(*row["span"])
    turn = _turn(baseline_of(task), row["agent"], span, task["tolerance"], seconds)
    turn = replace(turn, offers=offers_in(row), budget=Budget.of(seconds))
    turn.bound()
    out_of_time, offers = time.monotonic() - start > seconds / 2, _best(turn)
    return [_row(turn, span, offers, turn.bound()) | {"out_of_time": out_of_time}]


def offers_in(row: Row) -> Offers:
    """The offers of a row, with periods that count from the start of its span."""
    return Offers(Offer(*fields) for fields in row["offers"])


def statements_in(row: Row) -> Statements:
    """What a row's units state beside their blocks. Only a search by unit states anything."""
    return {name: Statement(*own) for name, own in row.get("stated", {}).items()}


def bound_in(row: Row) -> float:
    """The bound of a row. JSON has no infinity, so one that is not proved is kept as null."""
    return math.inf if row["bound"] is None else float(row["bound"])


def bounds_in(row: Row) -> list[float]:
    """That of each of its periods, where the method gives those, and otherwise the one for all."""
    return list(row.get("bound_by_period") or [bound_in(row)])


def is_proved(row: Row, tolerance: float) -> bool:
    """Whether no offers can beat a row's by more than a share of its payoff and a tick a MWh."""
    return bool(bound_in(row) - row["payoff"] <= tolerance * abs(row["payoff"]) + row["ticks"])


def best_of(row: Row, other: Row) -> Row:
    """The better offers and the tighter bound of two rows for the same firm and span."""
    best = max(row, other, key=lambda own: own["payoff"])
    return row | best | {"bound": min(row, other, key=bound_in)["bound"]}


def best_offers(baseline: Baseline, name: str, tolerance: float) -> Offers:
    """The best that a search finds for all periods, with no proof."""
    parts = []
    for span in baseline.spans(name):
        offers = _best(_turn(baseline, name, span, tolerance, Method.time_limit))
        parts.append(offers.replace(period=offers.period + span.start))
    return Offers.join(parts)


def baseline_of(task: Task) -> Baseline:
    """The market of a task. It is built once in each process."""
    if getattr(_last, "key", None) != task["key"]:
        remember(task["key"], Baseline(load_scenario(task["scenario"])))
    return _last.baseline


def _turn(baseline: Baseline, name: str, span: range, tolerance: float, limit: float) -> Optimiser:
    offers = baseline.cut(baseline.clearing.offers, span)
    responder = Responder(baseline.problem(name, span, tolerance), Method(time_limit=limit))
    return Optimiser.of(responder, offers, UNLIMITED)


def _best(turn: Optimiser) -> Offers:
    """The best offers found if they keep the firm's limits and earn more, or else its last ones."""
    found = turn.search()
    if found is None or found.appraisal.at_fault:
        return turn.offers
    gains = found.appraisal.payoff > turn.now.payoff + money_noise(turn.now.payoff)
    return found.offers if gains else turn.offers


def _best_markup(turn: Optimiser) -> tuple[Offers, float]:
    """Where no bound over all offers holds, as under unit commitment, the choice is of a markup."""
    choices = MarkupChoices()
    standing, curve = choices.standing(turn), choices.curve(turn)
    offers = choices.search(turn).offers(curve.points[curve.best])
    gains = turn.appraise(offers).payoff > turn.now.payoff + money_noise(turn.now.payoff)
    return offers if gains else turn.offers, standing.payoff + standing.regret


def _row(turn: Optimiser, span: range, offers: Offers, bound: float) -> Row:
    return {
        "agent": turn.problem.firm.name,
        "span": [span.start, span.stop],
        "offers": [[*offer, *[offer.product] * offers.has_reserves] for offer in offers],
        "payoff": float(turn.appraise(offers).payoff),
        "bound": float(bound) if math.isfinite(bound) else None,
        "ticks": turn.problem.allowance(0.0),
    }

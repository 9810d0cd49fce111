"""Each producer in turn marks up its costs: by each method, and at each markup that the paper prints."""

from typing import Any

import pandas as pd

from nashgrid.agents import Markup
from nashgrid.sim.model import MarketModel
from nashgrid.sim.runner import clear, run
from nashgrid.sim.studies.nonconvex import paper
from nashgrid.sim.studies.study import Announce, Tables
from nashgrid.sim.studies.variants import Data, agent_in, changed, editable, marked_up

QUICK = (
    "It runs producer 5 alone, with markups of up to 1.21 on variable and 1.4 on no-load costs. "
    "It leaves out the penalty of 10,000, and varies no data."
)
PRICING = ("marginal", "relaxed", "convex_hull")
DEMAND_FACTORS = (0.99, 0.999, 1.001, 1.01)  # the tables that demand comes from are rounded to 1 MW
PENALTIES = (
    1000,
    10_000,
    100_000,
)  # with the paper's three smaller ones, the solve does not finish
_STEP, _SECONDS, _TRACE_SECONDS = 0.0001, 600, 3600


def conduct(announce: Announce, quick: bool) -> Tables:
    """All the other producers offer at cost."""
    truthful = changed(editable("seven-producers"), "P4", strategy="truthful")
    truthful["schedule"] = {"time_limit": 2 * _TRACE_SECONDS}  # so that a slow machine still proves
    producers = ["P5"] if quick else ["P4", "P5"]
    most = {"variable": 1.21, "no_load": 1.4} if quick else {"variable": 2.0, "no_load": 2.0}
    picks, curves, penalties = [], [], []
    for producer in producers:
        for cost in most:
            announce(f"{producer}: tracing the markup on {cost.replace('_', '-')} costs")
            strategy = Markup(most[cost], _STEP, cost, time_limit=_TRACE_SECONDS)  # type: ignore[arg-type]
            results = run(truthful, {producer: strategy})
            own, where = results.summary["agents"][producer], {"agent": producer, "cost": cost}
            curves.append(results.markups.assign(cost=cost))
            found = {key: own[key] for key in ("profit", "profit_at_cost")} | own["decision"]
            picks.append(where | {"method": "trace"} | found)
        announce(f"{producer}: the paper's methods")
        where = {"agent": producer, "cost": "variable"}
        strategy = Markup(most["variable"], _STEP, method="convex", time_limit=_TRACE_SECONDS)
        picks.append(where | {"method": "convex"} | _picked(truthful, producer, strategy))
        for penalty in PENALTIES[::2] if quick else PENALTIES:
            announce(f"{producer}: the primal-dual program at W = {penalty:,}")
            penalties.append(where | _primal_dual(truthful, producer, penalty))
        picks += [own for own in penalties if own["agent"] == producer][:1]

    announce("the markups that the paper prints")
    printed = paper.PRINTED[paper.PRINTED.agent.isin(producers)].reset_index(drop=True)
    ours = [_at_markup(truthful, row.agent, row.markup, relax=True) for row in printed.itertuples()]
    tables = {
        "methods": pd.DataFrame(picks),
        "penalties": pd.DataFrame(penalties),
        "markups": pd.concat(curves),
        "printed": printed.join(pd.DataFrame(ours)),
        "own_tables": pd.DataFrame([_by_its_own_tables(truthful, name) for name in producers]),
    }
    if not quick:
        announce("other demands")
        tables["demand"] = _other_demands(truthful, printed[printed.method == "enumeration"])
    announce("pricing rules and side payments")
    return tables | _rules(truthful, PRICING[:1] if quick else PRICING)


def _picked(scenario: Data, producer: str, strategy: Markup) -> dict[str, Any]:
    """One method's pick, and the profit of really clearing it."""
    model = MarketModel(scenario, {producer: strategy})
    (agent,), view = (a for a in model.bidders if a.name == producer), model.view(producer)
    profit = agent.profit(view.clear(strategy.bid(agent, view)))
    return strategy.decision() | {"profit": profit}


def _primal_dual(scenario: Data, producer: str, penalty: int) -> dict[str, Any]:
    """The paper's own program, on its own relaxation."""
    strategy = Markup(
        2, _STEP, method="primal_dual", penalty=penalty, time_limit=_SECONDS, relaxation="paper"
    )
    return {"method": "primal_dual", "penalty": penalty} | _picked(scenario, producer, strategy)


def _at_markup(
    scenario: Data, producer: str, markup: float, relax: bool = False
) -> dict[str, float]:
    """The real clearing. With `relax`, also its stated cost less that of the paper's relaxation."""
    (unit,) = agent_in(scenario, producer)["units"]
    stated = changed(scenario, producer, units=marked_up([unit], markup))
    results = clear(stated)
    mw, cost = (
        results.dispatch[results.dispatch.agent == producer].mw,
        results.summary["production_cost"],
    )
    found = {
        "profit": paper.profit_of(unit, list(mw), list(results.prices.price)),
        "stated_cost": cost,
    }
    if relax:
        units = [own for agent in stated["agents"] for own in agent.get("units", [])]
        found["least_gap"] = cost - paper.relaxed_cost(units, _demand(scenario))
    return found


def _demand(scenario: Data) -> list[float]:
    return list(agent_in(scenario, "demand")["loads"][0]["blocks"][0]["mw"])


def _by_its_own_tables(scenario: Data, producer: str) -> dict[str, Any]:
    (unit,) = agent_in(scenario, producer)["units"]
    profit = paper.profit_of(unit, list(paper.DISPATCH[producer]), paper.PRICES[producer])
    return {"agent": producer, "profit": profit}


def _other_demands(scenario: Data, headlines: pd.DataFrame) -> pd.DataFrame:
    """The profit at the paper's best markup, were the demand a little different."""
    rows = []
    for factor in DEMAND_FACTORS:
        load = {"name": "D", "blocks": [{"mw": [factor * mw for mw in _demand(scenario)]}]}
        other = changed(scenario, "demand", loads=[load])
        for producer, markup in zip(headlines.agent, headlines.markup, strict=True):
            where = {"agent": producer, "markup": markup, "demand_factor": factor}
            rows.append(where | _at_markup(other, producer, markup))
    return pd.DataFrame(rows)


def _rules(scenario: Data, rules: tuple[str, ...]) -> Tables:
    """Prices and side payments at cost, under each pricing rule."""
    prices, payments = [], []
    for pricing in rules:
        for uplift in ("make_whole", "lost_opportunity"):
            own = {"pricing": pricing, "uplift": uplift}
            results = clear(scenario | {"market": scenario["market"] | own})
            paid = results.agents.query("kind == 'genco'").uplift.rename("payment")
            payments.append(paid.reset_index().assign(**own))
        prices.append(results.prices.assign(pricing=pricing))
    return {"prices": pd.concat(prices), "side_payments": pd.concat(payments)}

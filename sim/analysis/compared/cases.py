"""The cases in which two markets are compared, and the task that plays one of them."""

from collections.abc import Iterable, Sequence

from nashgrid.agents import Mpec
from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.sim.analysis.baseline import played, truthful
from nashgrid.sim.analysis.jobs import Task
from nashgrid.sim.analysis.screens import capacities, hhi
from nashgrid.sim.play.horizon.opening import firms_of
from nashgrid.sim.results.caveats.warnings import NO_CONTRACTS
from nashgrid.sim.results.results import plain
from nashgrid.sim.rolling.run import Rolling, horizon_of, run_windows
from nashgrid.sim.sweeps.task import Row

AT_COST, ENDS, AS_PLAYED = "at_cost", ("low", "high"), "as_played"
TITLES = {AT_COST: "at cost", "low": "low end", "high": "high end", AS_PLAYED: "as played"}
ORDERS = ("largest_first", "smallest_first", "shuffled")  # of moves, for the low end
_KEPT = (
    *("status", "average_price", "welfare", "unserved_mwh", "band", "notes"),
    *("seconds", "timed_out", "windows"),
)


def has_range(scenario: Scenario) -> bool:
    """Whether some bidder optimises its offers, in a market that is played to an equilibrium."""
    bidders = (agent for agent in scenario.agents if agent.trades == "energy")
    optimises = any(isinstance(agent.strategy.build(), Mpec) for agent in bidders)
    return optimises and scenario.schedule.mode != "repeated"


def cases_of(sides: Iterable[Scenario]) -> list[str]:
    """At cost, and both ends. Where neither side has a range, strategies are played as they are."""
    sides = list(sides)
    for side in sides:
        if all(agent.trades != "energy" for agent in side.agents):
            raise InputError(f"{side.name}: nobody trades energy, so there is nothing to compare")
    if any(map(has_range, sides)):
        return [AT_COST, *ENDS]
    strategic = any(a.strategy.plays or a.with_real_offers for side in sides for a in side.agents)
    return [AT_COST, AS_PLAYED] if strategic else [AT_COST]


def orders_of(scenario: Scenario, case: str, count: int) -> Sequence[str | None]:
    """The orders of moves in which a case is played. The first is the scenario's own."""
    schedule = scenario.schedule
    if case not in ENDS or not has_range(scenario):
        return [None]
    players = sum(a.trades == "energy" and a.strategy.plays for a in scenario.agents)
    if case != "low" or schedule.mode != "gauss_seidel":
        count = 1
    return list(dict.fromkeys([schedule.order or ORDERS[0], *ORDERS]))[: min(count, players)]


def variant(scenario: Scenario, case: str, order: str | None) -> Scenario:
    """The scenario that is played for a case. One with no range is the same at both ends."""
    if case == AT_COST:
        return truthful(scenario)
    if not has_range(scenario):
        return scenario
    schedule = scenario.schedule.model_copy(update={"select": case, "starts": 1, "order": order})
    return scenario.model_copy(update={"schedule": schedule})


def outcome(task: Task) -> list[Row]:
    """One row with the figures of the task's `scenario`, played.

    A long run keeps its finished windows in the task's `folder`, if it has one, until all have ended.
    """
    scenario, journal = load_scenario(task["scenario"]), None
    if horizon := horizon_of(scenario):
        how = Rolling(journal=task["folder"], tables=("average_prices",))
        results, journal = run_windows(scenario, horizon, how)
        firms = firms_of(scenario)
    else:
        model = played(scenario)
        results, firms = model.results(), model.bidders
    summary, prices, capacity = results.summary, results.average_prices, capacities(firms)
    agents = {
        name: {
            "profit": own["profit"],
            "allowance": own["allowance"] or 0.0,
            "mwh": sum(own["decision"].get(key, 0.0) for key in ("sold_mwh", "bought_mwh")),
        }
        for name, own in summary["agents"].items()
        if own["kind"] != "consumer" or name in capacity
    }
    bought = prices.bought_mw * scenario.market.rules.hours
    figures = {
        "buyers_payments": summary.get("buyers_bill", float(bought @ prices.price)),
        "redispatch": summary.get("redispatch"),
        "bought_mwh": float(bought.sum()),
        "hhi": hhi(firms),
        "prices": prices.price.to_numpy(),
        "agents": agents,
        "lacks_contracts": NO_CONTRACTS in summary["warnings"],
    }
    if journal:
        journal.drop()
    return [plain({key: summary.get(key) for key in _KEPT} | figures)]

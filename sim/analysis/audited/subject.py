"""What can be audited, and the market in which everyone makes its real offers."""

from collections.abc import Sequence

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.importers.imported import counted
from nashgrid.scenarios.kinds.agent import AgentSpec
from nashgrid.scenarios.kinds.genco import GenCoSpec
from nashgrid.scenarios.sections.strategy import StrategySpec
from nashgrid.sim.analysis.baseline import truthful
from nashgrid.sim.play.horizon.windows import Horizon


def as_offered(scenario: Scenario) -> Scenario:
    """The energy market with every real offer, and the rest at cost; or an error that says why not."""
    market = scenario.market
    for is_used, key, reason in (
        (
            market.clearing != "hourly",
            f"clearing: {market.clearing}",
            "offers state no start costs",
        ),
        (market.costs != "stated", f"costs: {market.costs}", "give each unit its hourly costs"),
        (market.reserves, "reserves", "MW that are held as reserve would look withheld"),
        (market.mitigation, "mitigation", "it would change the offers that are to be judged"),
    ):
        if is_used:
            raise InputError(f"{scenario.name}: `audit` does not work with `{key}`: {reason}")
    plain, replay = truthful(scenario), {"strategy": StrategySpec(use="replay")}
    if plain.horizon and (own := Horizon.stated_by(plain)).links_periods and len(own.windows) > 1:
        raise InputError(
            f"{scenario.name}: `audit` does not work with a `horizon` whose windows are linked by "
            "ramps or storage. Leave it out, or audit one window at a time"
        )
    agents = [a.model_copy(update=replay) if a.with_real_offers else a for a in plain.agents]
    return plain.model_copy(update={"agents": agents, "horizon": None})


def chosen(scenario: Scenario, firms: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The firms to audit, and notes on the sellers that are left out or only partly known."""
    sellers = {a.name: a for a in scenario.agents if a.trades == "energy" and a.kind != "consumer"}
    obstacles = {name: _obstacle(agent, named=bool(firms)) for name, agent in sellers.items()}
    for name in (wanted := [firms] if isinstance(firms, str) else list(firms or ())):
        if name not in sellers:
            raise InputError(unknown("selling firm", name, sellers))
        if obstacles[name]:
            raise InputError(f"{scenario.name}: '{name}' cannot be audited, as {obstacles[name]}")
    names = [name for name in sellers if not obstacles[name] and name in (wanted or sellers)]
    left_out: dict[str, list[str]] = {}
    for name, obstacle in obstacles.items() if not wanted else ():
        if obstacle:
            left_out.setdefault(obstacle, []).append(name)
    notes = [f"A firm is not audited if {why} ({counted(own)})." for why, own in left_out.items()]
    if not names:
        raise InputError(
            f"{scenario.name}: `audit` needs a firm with both costs, as from `plants`, and real "
            f"offers, as from `offers`. {' '.join(notes)}".strip()
        )
    for name in names:
        units = getattr(sellers[name], "units", ())
        if unknown_units := [unit.name for unit in units if unit.offers is None]:
            notes.append(
                f"These units of {name} lack costs or real offers, and count as offered at cost, so "
                f"no withholding by them can show ({counted(unknown_units)})."
            )
    return names, notes


def _obstacle(agent: AgentSpec, named: bool) -> str:
    """Why a seller cannot be audited, if it cannot."""
    if not (isinstance(agent, GenCoSpec) and agent.with_real_offers):
        is_replayed = any(
            getattr(u, "offers_stand_for_costs", 0) for u in vars(agent).get("units", ())
        )
        return "its costs are not known" if is_replayed else "its real offers are not known"
    if agent.storage or agent.virtual:
        return "the real offers of its storage or virtual positions are not known"
    return "it is a fringe of many owners" if agent.fringe and not named else ""

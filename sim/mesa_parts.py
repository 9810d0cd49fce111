"""The parts that Mesa's own tools look for in a model: a space and a data collector."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import mesa
import networkx as nx
from mesa.space import NetworkGrid

from nashgrid.agents import Bidder, Operator, ReserveTrader
from nashgrid.agents.core.strategy import name_of
from nashgrid.markets.designs.reserve.trading import Tie
from nashgrid.sim.mesa_versions import AgentCollector


def network_space(
    operator: Operator,
    bidders: Sequence[Bidder],
    traders: Sequence[ReserveTrader],
    ties: Sequence[Tie],
) -> NetworkGrid:
    """A node for each bus, and then for each province. Mesa needs them numbered; each has a `name`.

    A bidder is listed on every bus at which it has an asset. Mesa draws an agent once, at its
    `pos`, which is the bus of its largest asset.
    """
    network = operator.market.network
    graph = nx.Graph()
    names = [*network.buses, *(trader.name for trader in traders)]
    graph.add_nodes_from((node, {"name": name}) for node, name in enumerate(names))
    bus = network.index
    graph.add_edges_from((bus[line.from_bus], bus[line.to_bus]) for line in network.branches)
    province = {trader.name: node for node, trader in enumerate(traders, len(bus))}
    graph.add_edges_from([province[name] for name in tie.provinces] for tie in ties)
    if lonely := not graph.edges:  # Mesa cannot draw a network with no edge
        graph.add_node(len(names), name="operator")
        graph.add_edge(0, len(names))

    space = NetworkGrid(graph)
    for bidder in bidders:
        nodes = [bus[asset.bus] for asset in bidder.assets]
        home = nodes[int((bidder.highest - bidder.lowest).max(axis=0).argmax())] if nodes else 0
        space.place_agent(bidder, home)
        for node in set(nodes) - {home}:
            graph.nodes[node]["agent"].append(bidder)
    for trader in traders:
        space.place_agent(trader, province[trader.name])
    if lonely:
        space.place_agent(operator, len(names))
    return space


def data_collector(names: Sequence[str], agent_data: bool) -> mesa.DataCollector:
    """The agents' figures are the model's too, so that `batch_run` can give one row for a run.

    No reporter is a lambda or an attribute of an agent by name: those cannot be pickled.
    """
    reporters: dict[str, Any] = {name: name for name in ("status", "mean_price", "average_price")}
    for name in names:
        reporters[f"profit.{name}"] = partial(_of_model, "profits", name)
        reporters[f"regret.{name}"] = partial(_of_model, "regrets", name)
    if not agent_data:
        return mesa.DataCollector(reporters)
    of_agents = {
        "name": partial(_attribute, "name"),
        "kind": partial(_attribute, "kind"),
        "strategy": _strategy,
        "profit": partial(_of_agent, "profits"),
        "regret": partial(_of_agent, "regrets"),
    }
    return AgentCollector(reporters, of_agents)


def _of_model(figures: str, name: str | None, model: mesa.Model) -> float | None:
    return getattr(model, figures).get(name)


def _of_agent(figures: str, agent: mesa.Agent) -> float | None:
    return _of_model(figures, _attribute("name", agent), agent.model)


def _attribute(name: str, agent: mesa.Agent) -> Any:
    return getattr(agent, name, None)


def _strategy(agent: mesa.Agent) -> str | None:
    return name_of(agent.strategy) if hasattr(agent, "strategy") else None

"""Each job returns the seconds of its timed part, and its answer."""

import logging
import subprocess
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

from nashgrid.markets import Offers
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, run


def timed(work):
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def _raised(offers):
    """The largest unit asks 20% more."""
    own = offers["generators"]
    dearer = np.where(own.asset == own.asset[own.mw.argmax()], 1.2, 1)
    return offers | {
        "generators": own.replace(price=np.where(own.priced, own.price * dearer, own.price))
    }


def _is_load(offers):
    return ~offers.priced & (offers.side == "buy")


def clear(scenario, again):
    """The stated cost of the day. The first clearing includes factoring the network."""
    operator = MarketModel(scenario).operator
    offers, market = operator.offers, operator.market
    if again:
        market.clear(offers)
        offers = _raised(offers)
    seconds, cleared = timed(lambda: market.clear(offers))
    return seconds, sum(
        offers[name].price @ (mw * ~_is_load(offers[name])) for name, mw in cleared.accepted.items()
    )


def clear_in_pypsa(scenario, again):
    """The same blocks as generators, and the same load as fixed loads. Only `optimize` is timed."""
    import pypsa

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    model, grid = MarketModel(scenario), pypsa.Network()
    offers = _raised(model.operator.offers) if again else model.operator.offers
    everything = Offers.join(list(offers.values()))
    table = everything.to_frame()
    lines = pd.DataFrame(map(vars, model.network.lines)).set_index("name")
    grid.set_snapshots(range(1, model.periods + 1))
    grid.add("Bus", list(model.network.buses))
    grid.add(
        "Line",
        lines.index,
        bus0=lines.from_bus,
        bus1=lines.to_bus,
        x=lines.reactance,
        s_nom=lines.limit,
    )
    load = table[_is_load(everything)].pivot_table("mw", "period", "bus", "sum")
    grid.add("Load", load.columns, bus=load.columns, p_set=load)
    sold = table.assign(mw=everything.injection)[~_is_load(everything)]
    sold = sold.assign(
        block=sold.asset + "#" + sold.groupby(["period", "asset"]).cumcount().astype(str)
    )
    mw, blocks = sold.pivot_table("mw", "period", "block"), sold.groupby("block").first()
    sizes = {"p_nom": 1, "p_min_pu": mw.clip(upper=0), "p_max_pu": mw.clip(lower=0)}
    grid.add("Generator", blocks.index, bus=blocks.bus, marginal_cost=blocks.price, **sizes)
    options = {"output_flag": False}
    optimize = grid.optimize
    if security := model.scenario.security:
        outages = [own.lines[0] for own in security.outages]
        optimize = partial(grid.optimize.optimize_security_constrained, branch_outages=outages)
    seconds, _ = timed(
        lambda: optimize(solver_name="highs", solver_options=options, progress=False)
    )
    return seconds, grid.objective


def play(scenario):
    """A whole run. The answer is its summary."""
    scenario = load_scenario(scenario)
    seconds, results = timed(lambda: run(scenario))
    return seconds, results.summary


def read_and_play(scenario):
    """The same with the reading of its files. The answer also has its `prices`."""
    seconds, results = timed(lambda: run(scenario))
    return seconds, results.summary | {"prices": results.prices.price.to_numpy()}


def read(scenario):
    return timed(lambda: load_scenario(scenario).periods)


def command(*arguments):
    """A whole process."""
    return timed(lambda: subprocess.run(arguments, check=True, capture_output=True).returncode)


def trace_markup(scenario):
    seconds, results = timed(lambda: run(scenario))
    return seconds, results.agents.profit["P4"]


def enumerate_markups(scenario, sample):
    """Clear a sample of the 10,001 markups, and scale the time up. The answer is the best seen."""
    model = MarketModel(scenario)
    (agent,), operator = (a for a in model.bidders if a.name == "P4"), model.operator

    def profit(markup):
        offers = operator.offers | {"P4": agent.offers_at_cost().scaled(markup)}
        return agent.profit(operator.market.clear(offers))

    seconds, best = timed(lambda: max(map(profit, np.linspace(1, 2, sample).round(4))))
    return seconds * 10_001 / sample, best

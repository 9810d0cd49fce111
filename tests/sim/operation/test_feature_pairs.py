"""Features together: each mix is refused by name, or gives a bound that no cleared deviation beats."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from games import consumer, genco, market, ring, unit
from mixed_games import deviations

from nashgrid.markets import InputError, Offer, Offers
from nashgrid.sim import MarketModel, run

PAGE = Path(__file__).parents[3] / "docs" / "real-markets.md"
PERIODS = 4


def plain(seed):
    """One firm at two buses of a meshed grid, against a fringe that has room at every bus."""
    rng = np.random.default_rng(seed)

    def plant(name, bus, low, high):
        costs = np.sort(rng.choice(np.arange(low, high, 5), 2)).tolist()
        return unit(name, *((int(rng.integers(20, 60)), cost) for cost in costs), bus=str(bus))

    loads = [
        {
            "name": f"D{bus}",
            "bus": str(bus),
            "blocks": [{"mw": rng.integers(30, 110, PERIODS).tolist()}],
        }
        for bus in (2, 3)
    ]
    return market(
        genco("firm", plant("A", 0, 5, 25), plant("B", 3, 10, 40), strategy="mpec"),
        genco("fringe", *(plant(f"F{bus}", bus, 20, 80) for bus in range(4))),
        consumer(*loads),
        network=ring(rng, 4, (40, 90)),
        periods=PERIODS,
        tick=0.01,
        schedule={},
    )


def with_start_costs(game, **rules):
    game["market"] |= rules
    game["agents"][1]["units"][0]["commitment"] = {"min_mw": 10, "start_cost": 200}


def commitment(game):
    with_start_costs(game, clearing="commitment")
    game["agents"][0]["strategy"] = {"use": "markup", "step": 0.25}


def losses(game):
    for line in game["network"]["lines"]:
        line["losses"] = {"slope": 0.02}


def real_offers(game):
    game["agents"][1]["strategy"] = "replay"
    for own in game["agents"][1]["units"]:
        own["offers"] = [block | {"price": block["price"] + 7} for block in own["blocks"]]


ZONES = {
    "buses": {"x": ["0", "1"], "y": ["2", "3"]},
    "transfer": [{"from": "x", "to": "y", "limit": 70}],
}
STORE = {"name": "S", "bus": "2", "mw": 15, "mwh": 30, "efficiency": 0.9}
SPIN = {"name": "spin", "mw": 60, "shortage_price": 90}
FEATURES = {
    "N-1 limits": lambda game: game.update(security={"outages": "all", "emergency_rating": 1.25}),
    "Zones": lambda game: game.update(zones=ZONES),
    "Redispatch at cost": lambda game: game.update(zones=ZONES, redispatch="cost"),
    "Reserves": lambda game: game["market"].update(reserves=[SPIN]),
    "Contracts": lambda game: game["agents"][0].update(contract_cover=0.5),
    "Storage": lambda game: game["agents"][1].update(storage=[STORE]),
    "Mitigation": lambda game: game["market"].update(mitigation={"offer_cap": 60}),
    "Losses": losses,
    "Real offers": real_offers,
    "A horizon": lambda game: game.update(horizon={"window": 2, "look_ahead": 1}),
    "Opportunity costs": lambda game: with_start_costs(game, costs="opportunity"),
    "Commitment clearing": commitment,
    "Real time": lambda game: game.update(real_time=[{"probability": 1, "load": 1.1}]),
}


def refused_by_the_manual():
    rows = re.findall(
        r"^\| ([^|]+) \|[^|]+\|([^|]*)\|$", PAGE.read_text("utf-8").split("## What works")[1], re.M
    )
    return {
        frozenset((name, other))
        for name, others in rows
        for other in FEATURES
        if other.lower() in others.lower()
    }


def offers_in(results):
    """By agent, from the tables, so that a run of several windows can be cleared again as one."""
    found = {name: [] for name in results.agents.index}
    for row in results.offers.itertuples():
        found[row.agent].append(Offer(row.period, row.asset, row.mw, row.price, row.side, row.bus))
    for row in (
        results.tables["reserve_offers"].itertuples() if "reserve_offers" in results.tables else ()
    ):
        bus = next(
            own.bus for own in found[row.agent] + [None] if own is None or own.asset == row.asset
        )
        found[row.agent].append(
            Offer(row.period, row.asset, row.mw, row.price, "sell", bus, product=row.product)
        )
    return {name: Offers(own) for name, own in found.items()}


def play(names, seed):
    game = plain(seed)
    for name in names:
        FEATURES[name](game)
    if any(frozenset(pair) in refused_by_the_manual() for pair in itertools.combinations(names, 2)):
        with pytest.raises(InputError, match=r"do(es)? not work with|needs `clearing"):
            run(game)
        return
    results = run(game)
    assert results.status == "equilibrium"
    claim = results.summary["agents"]["firm"]
    assert claim["regret"] <= claim["allowance"]
    if "A horizon" in names and {"Opportunity costs", "Commitment clearing"} & {*names}:
        return  # its windows are games of their own, which the whole run is not
    model = MarketModel({key: own for key, own in game.items() if key != "horizon"})
    if "A horizon" in names:
        model.operator.offers.update(offers_in(results))
        model.operator.step()
    while "A horizon" not in names and model.running:
        model.step()
    view, own = model.view("firm"), model.operator.offers["firm"]
    assert view.appraise(own).payoff == pytest.approx(claim["payoff"], abs=claim["allowance"])
    others = deviations(model, np.random.default_rng(seed), 12)
    if "Commitment clearing" in names:
        others = (model.bidders[0].offers_at_cost().scaled(factor) for factor in (1, 1.25, 1.5))
    for offers in others:
        assert view.appraise(offers).payoff <= claim["payoff"] + claim["regret"] + 0.01


@pytest.mark.parametrize(
    "names",
    [("N-1 limits", "Reserves"), ("Zones", "Contracts"), ("A horizon", "Storage", "Mitigation")],
    ids=", ".join,
)
@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
def test_the_usual_mixes(names, seed):
    play(names, seed)


@pytest.mark.slow
@pytest.mark.parametrize("names", list(itertools.combinations(FEATURES, 2)), ids=", ".join)
def test_every_pair_is_as_the_manual_says(names):
    play(names, sum(place * 13**n for n, place in enumerate(map([*FEATURES].index, names))))

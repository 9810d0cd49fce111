"""Small games that mix every feature, in any units. `python tests/mixed_games.py 3000` plays more."""

import sys
from collections import Counter

import numpy as np

from nashgrid.markets import InputError, Offers
from nashgrid.sim import MarketModel

MW_KEYS = {"mw", "limit", "reverse_limit", "intercept", "min_mw", "ramp_up", "ramp_down"}
PRICE_KEYS = {"price", "price_floor", "price_cap", "tick", "offer_cap"}
MONEY_KEYS = {"fixed_cost", "start_cost", "no_load_cost"}


def mixed_game(seed):
    """One strategic firm, with losses, links, islands, rights, cover, mitigation, beliefs and CVaR."""
    rng = np.random.default_rng([seed, 7])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    fleet, periods = rng.random() < 0.15, pick(1, 1, 1, 2)
    buses = list("ABCDEFGH"[: pick(7, 8) if fleet else pick(1, 1, 2, 3, 3, 4, 5)])
    floor, cap, round_figures = pick(0, 0, -50, 10), pick(100, 200, 1000), rng.random() < 0.7

    def price():
        cost = (
            pick(0, 10, 10, 20, 30, 30, 50, -10, floor) if round_figures else rng.integers(-5, 70)
        )
        return float(max(cost, floor))

    def mw():
        return float(pick(10, 20, 50, 50, 100) if round_figures else rng.integers(10, 110))

    def branch(name, a, b):
        pieces = pick([{"slope": 0.05}], [{"slope": 0.02}, {"slope": 0.1, "intercept": -1.0}])
        limits = {"limit": float(pick(10, 20, 35, 50, 100, 1000))}
        limits |= sometimes(0.15, reverse_limit=float(pick(0, 10, 30))) | sometimes(
            0.2, losses=pieces
        )
        return {"name": name, "from": a, "to": b, **limits}

    pairs = [(pick(*buses[:i]), bus) for i, bus in enumerate(buses) if i and rng.random() > 0.08]
    pairs += [tuple(rng.choice(buses, 2, replace=False).tolist()) for _ in buses[2::2]]
    network = {"buses": buses, "lines": [], "links": []}
    for number, ends in enumerate(pairs):
        if rng.random() < 0.15:
            network["links"].append(branch(f"DC{number}", *ends))
        else:
            line = branch(f"L{number}", *ends) | {"reactance": pick(0.1, 0.1, 0.2, 0.35)}
            unlimited = "losses" not in line and rng.random() < 0.15
            network["lines"].append(
                {k: v for k, v in line.items() if k != "limit" or not unlimited}
            )

    def unit(name, bus):
        blocks = [{"mw": mw(), "price": price()} for _ in range(pick(1, 1, 2))]
        blocks[0] |= sometimes(0.05, must_run=True, mw=10.0)
        return {"name": name, "bus": bus, "blocks": blocks, **sometimes(0.1, fixed_cost=50.0)}

    sites = buses[:7] if fleet else [pick(*buses) for _ in range(pick(1, 1, 2, 3))]
    units = [unit(f"G{i}", bus) for i, bus in enumerate(sites)]
    if "must_run" not in units[0]["blocks"][0]:
        units[0] |= sometimes(0.1, commitment={"min_mw": 10.0, "start_cost": 100.0})
    units[-1] |= sometimes(0.1, ramp_up=20.0, ramp_down=20.0)
    contracts = [{"mw": pick(1, 1, -1) * mw(), "price": max(25.0, floor), "bus": pick(*buses)}]
    if len(buses) > 1 and rng.random() < 0.5:
        source, sink = rng.choice(buses, 2, replace=False).tolist()
        contracts = [*contracts[: pick(0, 1)], {"from": source, "to": sink, "mw": mw()}]
    factors = rng.uniform(0.5, 1.8, 2).round(2).tolist()
    beliefs = {"rival_prices": [{"factor": factor, "probability": 0.5} for factor in factors]}
    method = pick({}, {}, {}, {"method": "staircases"}, {} if fleet else {"method": "kkt"})
    firm = {"name": "firm", "kind": "genco", "units": units}
    firm |= {"strategy": {"use": "mpec", "time_limit": 10, **method}}
    firm |= sometimes(0.3, contracts=contracts) | sometimes(0.2, contract_cover=pick(0.5, 0.9, 1.3))
    firm |= sometimes(0.25, beliefs=beliefs, **sometimes(0.4, risk={"beta": pick(0.5, 1)}))

    def load(name):
        block = {"mw": [mw() for _ in range(periods)], **sometimes(0.5, price=float(pick(50, 100)))}
        return {"name": name, "bus": pick(*buses), "blocks": [block]}

    rule = pick(
        {"offer_cap": 40.0}, {"cost_plus": 0.5}, {"offer_cap": 20.0, "applies_to": "pivotal"}
    )
    rivals = [unit(f"R{i}", pick(*buses)) for i in range(pick(1, 2, 3, 4))]
    loads = [load(f"D{i}") for i in range(pick(1, 2, 3) + 2 * fleet)]
    return {
        "periods": periods,
        "market": {"price_floor": float(floor), "price_cap": float(cap), "tick": 0.01}
        | sometimes(0.2, mitigation=rule),
        "schedule": {"max_rounds": 5, "on_cycle": "stop", "time_limit": 40},
        "network": network,
        "agents": [
            firm,
            {"name": "fringe", "kind": "genco", "units": rivals},
            {"name": "city", "kind": "consumer", "loads": loads},
        ],
    }


def in_units(data, mw, price, key=None):
    """The same game with every MW and every price multiplied."""
    if isinstance(data, dict):
        return {inner: in_units(value, mw, price, inner) for inner, value in data.items()}
    if isinstance(data, list):
        return [in_units(value, mw, price, key) for value in data]
    factor = mw if key in MW_KEYS else price if key in PRICE_KEYS else mw * price
    return data * factor if key in MW_KEYS | PRICE_KEYS | MONEY_KEYS else data


def played(game):
    model = MarketModel(game)
    while model.running:
        model.step()
    return model


def deviations(model, rng, count):
    """Random offers, and others near those that were played."""
    firm, rules, last = model.bidders[0], model.rules, model.operator.offers["firm"]
    stated = np.concatenate([offers.price for offers in model.operator.offers.values()])
    prices = np.r_[
        stated, rules.price_floor, rules.price_cap, model.energy_game.clearing.prices.ravel()
    ]
    for number in range(count):
        base = last if number % 2 and len(last) else firm.offers_at_cost()
        near = rng.choice(prices, len(base)) + rules.tick * rng.integers(-1, 2, len(base))
        price = np.where(
            rng.random(len(base)) < 0.5, near.clip(rules.price_floor, rules.price_cap), base.price
        )
        share = rng.choice([1, 1, 1, 0, 0.5, 1 - 1e-5, rng.random()], len(base))
        yield base.replace(mw=base.mw * share, price=price)


def moved(offers, mw, price, rules):
    scaled = (offers.price * price).clip(rules.price_floor, rules.price_cap)
    return Offers(offers).replace(mw=offers.mw * mw, price=scaled, priced=offers.priced)


def check(seed, count=20):
    """Play a game as it is and in other units. Returns how both ended, and the deviations tried.

    Each bound must lie above what any offers really earn, those played in the other units too.
    """
    rng = np.random.default_rng([seed, 8])
    mw, price = (float(f"{10 ** rng.uniform(-2, 3):.1g}") for _ in range(2))
    try:
        models = played(mixed_game(seed)), played(in_units(mixed_game(seed), mw, price))
    except InputError as error:
        assert "no dispatch meets" in str(error), error
        return ["refused"] * 2, 0
    claims = [model.results().summary["agents"]["firm"] for model in models]
    small, large = (model.operator.offers["firm"] for model in models)
    swapped = (
        moved(large, 1 / mw, 1 / price, models[0].rules),
        moved(small, mw, price, models[1].rules),
    )
    endings, tried = [], 0
    for model, claim, other in zip(models, claims, swapped, strict=True):
        assert claim["proof"] != "failed", model.results().summary["notes"]
        view, bound = model.view("firm"), claim["payoff"] + claim["regret"]
        for offers in (other, *deviations(model, rng, count)):
            if (
                not (then := view.appraise(offers)).at_fault
                and not view.appraise(view.offers).at_fault
            ):
                tried += 1
                assert then.payoff <= bound + claim["allowance"] / 100, (mw, price, offers)
        endings.append("at fault" if view.appraise(view.offers).at_fault else model.status)
    if endings == ["equilibrium"] * 2:
        apart = abs(claims[0]["payoff"] * mw * price - claims[1]["payoff"])
        assert apart <= 1.02 * claims[1]["allowance"], (mw, price)
    at_cost = [claim["profit_at_cost"] for claim in claims]
    assert abs(at_cost[0] * mw * price - at_cost[1]) <= claims[1]["allowance"] / 100, (mw, price)
    return endings, tried


if __name__ == "__main__":
    endings, cleared = Counter(), 0
    for seed in range(*map(int, sys.argv[1:])):
        try:
            ended, tried = check(seed)
        except Exception as error:
            ended, tried = ["FAILED"], 0
            print(seed, repr(error)[:200], flush=True)
        if "stalled" in ended:
            print(seed, ended, flush=True)
        endings.update(ended)
        cleared += tried
    print(dict(endings), f"and {cleared:,} deviations")
    sys.exit(bool(endings["FAILED"]))

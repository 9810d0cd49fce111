"""Small games that mix every feature, in any units. `python tests/mixed_games.py 3000` plays more."""

import sys
from collections import Counter

import numpy as np

from nashgrid.markets import InputError, Offers
from nashgrid.sim import MarketModel

MW_KEYS = {"mw", "limit", "reverse_limit", "intercept", "min_mw", "ramp_up", "ramp_down", "margin"}
PRICE_KEYS = {"price", "price_floor", "price_cap", "tick", "offer_cap", "shortage_price"}
MONEY_KEYS = {"fixed_cost", "start_cost", "no_load_cost"}


class Draws:
    """The seeded choices that make up one game."""

    def __init__(self, seed):
        self.rng, pick = np.random.default_rng([*np.ravel(seed), 7]), self.pick
        self.fleet, self.periods = self.rng.random() < 0.15, pick(1, 1, 1, 2)
        self.buses = list(
            "ABCDEFGH"[: pick(5, 6, 7, 8) if self.fleet else pick(1, 1, 2, 3, 3, 4, 5)]
        )
        self.floor, self.cap = pick(0, 0, -50, -50, 5), pick(100, 200, 1000)
        self.round_figures = self.rng.random() < 0.7

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def sometimes(self, chance, **keys):
        return keys if self.rng.random() < chance else {}

    def bus(self):
        return self.pick(*self.buses)

    def two_buses(self):
        return self.rng.choice(self.buses, 2, replace=False).tolist()

    def price(self):
        usual = self.pick(0, 10, 10, 20, 30, 30, 50, -10, -20, self.floor)
        return float(max(usual if self.round_figures else self.rng.integers(-5, 70), self.floor))

    def mw(self):
        usual = self.pick(10, 20, 50, 50, 100)
        return float(usual if self.round_figures else self.rng.integers(10, 110))

    def branch(self, name, a, b):
        pick, sometimes = self.pick, self.sometimes
        pieces = pick([{"slope": 0.05}], [{"slope": 0.02}, {"slope": 0.1, "intercept": -1.0}])
        branch = {"name": name, "from": a, "to": b, "limit": float(pick(10, 20, 35, 50, 100, 1000))}
        branch |= sometimes(0.2, reverse_limit=float(pick(0, 0, 10, 30)))
        return branch | sometimes(0.2, losses=pieces)

    def network(self):
        """A tree that may fall into islands, and some loops."""
        buses, pick, rng = self.buses, self.pick, self.rng
        pairs = [(pick(*buses[:i]), b) for i, b in enumerate(buses) if i and rng.random() > 0.08]
        pairs += [self.two_buses() for _ in buses[1::2] if rng.random() < 0.7]
        network = {"buses": buses, "lines": [], "links": []}
        for number, ends in enumerate(pairs if rng.random() > 0.05 else []):
            if rng.random() < 0.15:
                network["links"].append(self.branch(f"DC{number}", *ends))
                continue
            line = self.branch(f"L{number}", *ends) | {"reactance": pick(0.1, 0.1, 0.2, 0.35)}
            if "losses" not in line and rng.random() < 0.15:
                del line["limit"]
            network["lines"].append(line)
        return network

    def unit(self, name, bus):
        blocks = [{"mw": self.mw(), "price": self.price()} for _ in range(self.pick(1, 1, 2))]
        blocks[0] |= self.sometimes(0.05, must_run=True, mw=10.0)
        return {"name": name, "bus": bus, "blocks": blocks, **self.sometimes(0.1, fixed_cost=50.0)}

    def contracts(self):
        forward = [
            {"mw": self.pick(1, 1, 2, -1) * self.mw(), "price": 25.0, "bus": self.bus()}
            for _ in range(self.pick(1, 1, 2))
        ]
        if len(self.buses) == 1 or self.rng.random() < 0.5:
            return forward
        source, sink = self.two_buses()
        return [*forward[: self.pick(0, 1)], {"from": source, "to": sink, "mw": self.mw()}]

    def beliefs(self):
        count = self.pick(2, 2, 2, 3, 2 if self.fleet else 10)
        factors = self.rng.uniform(0.5, 1.8, count).round(2)
        if count > 3:
            factors = self.rng.choice([0.5, 0.8, 1, 1.2, 1.5, 2], count)
        return {"rival_prices": [{"factor": f, "probability": 1 / count} for f in factors.tolist()]}

    def firm(self, name, sites):
        pick, sometimes = self.pick, self.sometimes
        units = [self.unit(f"{name}{i}", bus) for i, bus in enumerate(sites)]
        if units and "must_run" not in units[0]["blocks"][0]:
            terms = {"min_mw": 10.0, "start_cost": 100.0, "min_up": pick(1, 2)}
            units[0] |= sometimes(0.1, commitment=terms)
        if units:
            units[-1] |= sometimes(0.1, ramp_up=20.0, ramp_down=20.0)
        if self.rng.random() < 0.12:
            block = {"mw": self.mw(), "price": pick(30.0, 50.0), "side": pick("buy", "both")}
            units.append({"name": f"{name}_own", "bus": self.bus(), "blocks": [block]})
        method = pick({}, {}, {}, {"method": "staircases"}, {} if self.fleet else {"method": "kkt"})
        firm = {"name": name, "kind": "genco", "units": units}
        firm |= {"strategy": {"use": "mpec", "time_limit": 3, **method}}
        firm |= sometimes(0.35 if units else 1, contracts=self.contracts())
        firm |= sometimes(0.2 * bool(sites), contract_cover=pick(0.5, 0.9, 1.3))
        risk = sometimes(0.4, risk={"beta": pick(0.5, 1), "alpha": pick(0.5, 0.9)})
        return firm | sometimes(0.25, beliefs=self.beliefs(), **risk)

    def load(self, name):
        pick, mw = self.pick, [self.mw() for _ in range(self.periods)]
        if self.rng.random() < 0.15:
            line = {"mw": mw, "price": pick(30.0, 60.0), "elasticity": pick(-0.3, -1)}
            return {"name": name, "bus": self.bus(), "demand": line | {"steps": pick(5, 12)}}
        block = {"mw": mw, **self.sometimes(0.5, price=pick(50.0, 100.0, self.price() + 0.01))}
        return {"name": name, "bus": self.bus(), "blocks": [block]}


def mixed_game(seed):
    """A strategic firm or two, with losses, links, islands, rights, cover, mitigation and CVaR."""
    draws = Draws(seed)
    pick, sometimes, rng = draws.pick, draws.sometimes, draws.rng
    sites = [draws.bus() for _ in range(pick(1, 1, 2, 3) * (rng.random() > 0.02))]
    if draws.fleet:
        sites = rng.permutation(draws.buses)[: pick(4, 5, 7)].tolist()
    firms = [draws.firm("firm", sites)]
    if rng.random() < 0.12:
        firms.append(draws.firm("second", [draws.bus()]))
    rule = pick(
        {"offer_cap": 40.0}, {"cost_plus": 0.5}, {"offer_cap": 20.0, "applies_to": "pivotal"}
    )
    rivals = [draws.unit(f"R{i}", draws.bus()) for i in range(pick(1, 2, 3, 4))]
    loads = [draws.load(f"D{i}") for i in range(pick(1, 2, 3) + 2 * draws.fleet)]
    return {
        "periods": draws.periods,
        "market": {"price_floor": float(draws.floor), "price_cap": float(draws.cap), "tick": 0.01}
        | sometimes(0.2, mitigation=rule),
        "schedule": {"max_rounds": 5, "on_cycle": "stop", "time_limit": 20}
        | sometimes(0.15, select=pick("low", "high")),
        "network": draws.network(),
        "agents": [
            *firms,
            {"name": "fringe", "kind": "genco", "units": rivals},
            {"name": "city", "kind": "consumer", "loads": loads},
        ],
    }


def with_operators_rules(game, seed):
    """The same game under N-1 limits and an interface, or in zones, by draws of its own."""
    draws, network = Draws([seed, 9]), game["network"]
    pick, buses, lines = draws.pick, network["buses"], network["lines"]
    if draws.rng.random() < 0.5 or len(buses) == 1:
        weights = {own["name"]: pick(1, -1, 0.5) for own in (lines + network["links"])[::2]}
        interface = {"name": "I", "lines": weights, "limit": draws.mw()}
        security = {"outages": "all", "emergency_rating": pick(1, 1, 1.25, 0.9)}
        return game | {
            "security": security | draws.sometimes(0.4 * bool(weights), interfaces=[interface])
        }
    zones = {"buses": {"x": buses[::2], "y": buses[1::2]}}
    transfer = {"from": "x", "to": "y", "limit": draws.mw() / 2, "reverse_limit": pick(0.0, 30.0)}
    limit = {"name": "F", "factors": {"x": pick(0.4, -0.3), "y": 0.1}, "margin": draws.mw() / 5}
    zones |= pick({"transfer": [transfer]}, {"flow_based": [limit]}, {})
    return game | {"zones": pick(zones, zones, "one")} | draws.sometimes(0.5, redispatch="cost")


def with_reserves(game, seed):
    """The same game with one or two reserves, and without what does not work with them."""
    draws, buses = Draws([seed, 10]), game["network"]["buses"]
    pick, sometimes = draws.pick, draws.sometimes
    steps = [{"mw": 10.0, "price": 15.0}, {"price": 80.0}]
    products = [{"name": "spin", "mw": draws.mw() / 2, "shortage_price": pick(40.0, 90.0, steps)}]
    fast = {"name": "fast", "mw": 10.0, "counts_toward": "spin", "buses": buses[:2], "minutes": 30}
    products += pick([], [], [fast], [{"name": "down", "mw": 20.0, "direction": "down"}])
    agents = []
    for agent in game["agents"]:
        holds = {"spin": {"mw": draws.mw() / 2, "price": pick(0.0, 5.0)}}
        units = [
            own | sometimes(0.3, reserves=pick(holds, holds, {})) for own in agent.get("units", ())
        ]
        is_kkt = agent.get("strategy", {}).get("method") == "kkt"
        agents.append(
            agent
            | ({"units": units} if units else {})
            | ({"strategy": {"use": "mpec", "time_limit": 3}} if is_kkt else {})
        )
    rules = {key: own for key, own in game["market"].items() if key != "mitigation"}
    rules |= {"price_floor": min(rules["price_floor"], 0.0), "reserves": products}
    return {key: own for key, own in game.items() if key != "redispatch"} | {
        "market": rules,
        "agents": agents,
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
        base = last if number % 2 and len(last) else firm.offers_at_cost() + firm.reserves_at_cost()
        near = rng.choice(prices, len(base)) + rules.tick * rng.integers(-1, 2, len(base))
        price = np.where(
            rng.random(len(base)) < 0.5, near.clip(rules.price_floor, rules.price_cap), base.price
        )
        share = rng.choice([1, 1, 1, 0, 0.5, 1 - 1e-5, rng.random()], len(base))
        yield base.replace(mw=base.mw * share, price=price)


def moved(offers, mw, price, rules):
    scaled = (offers.price * price).clip(rules.price_floor, rules.price_cap)
    return Offers(offers).replace(mw=offers.mw * mw, price=scaled, priced=offers.priced)


def check(seed, count=20, game=None):
    """Play a game as it is and in other units. Returns how both ended, and the deviations tried.

    Each bound must lie above what any offers really earn, those played in the other units too.
    """
    rng = np.random.default_rng([seed, 8])
    mw, price = (float(f"{10 ** rng.uniform(-2, 3):.1g}") for _ in range(2))
    try:
        game = game or mixed_game(seed)
        models = played(game), played(in_units(game, mw, price))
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
                and not view.appraise(model.operator.offers["firm"]).at_fault
            ):
                tried += 1
                assert then.payoff <= bound + claim["allowance"] / 100, (mw, price, offers)
        endings.append(
            "at fault" if view.appraise(model.operator.offers["firm"]).at_fault else model.status
        )
    if endings == ["equilibrium"] * 2 and len(models[0].energy_game.players) == 1:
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

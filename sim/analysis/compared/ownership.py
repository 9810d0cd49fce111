"""Mergers and divestitures, as changes to a scenario's data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from nashgrid.agents.assets.contract import Contract
from nashgrid.agents.strategies.truthful import is_passive
from nashgrid.markets import InputError
from nashgrid.markets.errors import listed, unknown
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.sim.analysis.baseline import truthful
from nashgrid.sim.model import MarketModel

Data = dict[str, Any]
_PLANTS = ("units", "storage")
_HELD = (*_PLANTS, "contracts")
_NEW_OWNER = "divested"
_RANKS = {"mpec": 1, "replay": -1, "truthful": -2}  # in a merger; any other strategy has 0


@dataclass
class Ownership:
    """A scenario as plain `data`. `parts` gives the firms that each merged firm was.

    `buyer` is the firm that took divested units, and `sold_out` are those that were left with none.
    """

    data: Data
    parts: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    buyer: str | None = None
    sold_out: list[Data] = field(default_factory=list)

    @property
    def agents(self) -> list[Data]:
        """The agents as they are now."""
        return list(self.data["agents"])

    def merge(self, names: Sequence[str]) -> None:
        """Make one firm of several. It bids as the most strategic of them, or else the first, does."""
        known = {agent["name"]: agent for agent in (*self.agents, *self.sold_out)}
        firms = [known[name] for name in dict.fromkeys(_split(names, list(known), "firm"))]
        if len(firms) < 2:
            raise InputError("a merger needs two or more different firms, as in --merge a,b")
        for firm in firms:
            if firm["kind"] != "genco":
                raise InputError(
                    f"only generating companies can merge, and '{firm['name']}' is a {firm['kind']}. "
                    "Write the merged market as a second scenario, and compare the two"
                )
        names = [firm["name"] for firm in firms]
        if self.buyer in names:
            raise InputError(f"the buyer '{self.buyer}' is one of the merging firms")
        if not (firms := [firm for firm in firms if firm not in self.sold_out]):
            raise InputError("the merging firms have sold all their plants, so nothing is left")
        if len({firm.get("contract_cover", 0.0) for firm in firms}) > 1:
            self._spell_out_cover(firms)
        leader = max(firms, key=_how_strategic)
        name = self._free("+".join(names))
        merged = leader | {"name": name} | _pooled(firms)
        merged.pop("fringe", None)
        if fringes := [firm["name"] for firm in firms if firm.get("fringe")]:
            self.notes.append(f"{name} holds all the plants of the fringe {listed(fringes)}.")
        self.data["agents"] = [
            merged if a is leader else a for a in self.agents if a is leader or a not in firms
        ]
        self.parts[name] = names
        if is_passive(_use(leader)):
            how = "at cost" if _use(leader) == "truthful" else "just"
            self.notes.append(
                f"None of the firms in {name} is strategic, so it offers {how} as they did. To see "
                "what the merger allows, give them `strategy: mpec`."
            )
        elif any(
            firm.get(k) != leader.get(k) for firm in firms for k in ("strategy", "beliefs", "risk")
        ):
            self.notes.append(f"{name} has the strategy, beliefs and risk of {leader['name']}.")

    def divest(self, names: Sequence[str], buyer: str | None = None) -> None:
        """Hand units to a `buyer`, or to a new firm that bids and sells forward as a seller does."""
        owned = [
            (agent, key, plant)
            for agent in self.agents
            if agent["kind"] == "genco"
            for key in _PLANTS
            for plant in agent.get(key, ())
        ]
        plain = [plant["name"] for _, _, plant in owned]
        known = {f"{own[0]['name']}/{own[2]['name']}": own for own in owned}
        alone = {own[2]["name"]: own for own in owned if plain.count(own[2]["name"]) == 1}
        shown = [*alone, *(full for full, own in known.items() if own[2]["name"] not in alone)]
        chosen = _split(names, shown, "unit", also=list(known))
        sold = list({id(own[2]): own for own in ((known | alone)[n] for n in chosen)}.values())
        seller = max((agent for agent, _, _ in sold), key=_how_strategic)
        parts = [{"name": agent["name"], key: [plant]} for agent, key, plant in sold]
        if buyer is None:
            kept = {k: seller[k] for k in ("kind", "strategy", "contract_cover") if k in seller}
            self.data["agents"] = [*self.agents, owner := kept | {"name": self._free(_NEW_OWNER)}]
            self.notes.append(
                f"The units go to a new firm, {owner['name']}, with the strategy of {seller['name']}."
            )
        elif (owner := self.generating_company(buyer)) in (agent for agent, _, _ in sold):
            raise InputError(f"the buyer '{buyer}' already owns some of those units")
        owner |= _pooled([owner, *parts])
        self.buyer = owner["name"]
        for agent, key, plant in sold:
            agent[key] = [other for other in agent[key] if other is not plant]
        emptied = [a for a, _, _ in sold if not any(a.get(key) for key in _HELD)]
        for agent in emptied:
            if agent.get("virtual"):
                raise InputError(
                    f"'{agent['name']}' would be left with virtual positions and no "
                    "plant. Write that market as a second scenario, and compare the two"
                )
        self.data["agents"] = [agent for agent in self.agents if agent not in emptied]
        self.sold_out += emptied

    def generating_company(self, name: str) -> Data:
        """The one of that name, which could buy plant."""
        known = {agent["name"]: agent for agent in self.agents if agent["kind"] == "genco"}
        if name not in known:
            raise InputError(f"--buyer: {unknown('generating company', name, known)}")
        return known[name]

    def _spell_out_cover(self, firms: list[Data]) -> None:
        """No one share stands for several, so each firm's cover becomes the contracts that it is."""
        built = MarketModel(truthful(load_scenario(self.data))).bidders
        for firm in firms:
            stated = sum(2 if "from" in own else 1 for own in firm.get("contracts", ()))
            assets = next(own.assets for own in built if own.name == firm["name"])
            cover = [asset for asset in assets if isinstance(asset, Contract)][stated:]
            firm.pop("contract_cover", None)
            firm["contracts"] = firm.get("contracts", []) + [
                {"bus": own.bus, "mw": own.mw.tolist(), "price": own.price.tolist()}
                for own in cover
            ]

    def _free(self, name: str) -> str:
        taken = {agent["name"] for agent in self.agents}
        return next(
            n for n in (name, *(f"{name} {i + 2}" for i in range(len(taken)))) if n not in taken
        )


def mergers_between(before: Scenario, after: Scenario) -> Ownership:
    """Each new firm that holds just the plants of some firms that are gone is taken to be them."""

    def plants(scenario: Scenario, other: Scenario) -> dict[str, list[str]]:
        in_both = {agent.name for agent in other.agents}
        return {
            agent.name: [own.name for key in _PLANTS for own in getattr(agent, key)]
            for agent in scenario.agents
            if agent.kind == "genco" and agent.name not in in_both
        }

    gone, owners = plants(before, after), Ownership({})
    for name, held in plants(after, before).items():
        parts = [
            firm
            for firm, own in gone.items()
            if own and all(plant in held or f"{firm}/{plant}" in held for plant in own)
        ]
        if parts and sum(len(gone[firm]) for firm in parts) == len(held):
            owners.parts[name] = parts
            gone = {firm: own for firm, own in gone.items() if firm not in parts}
            owners.notes.append(
                f"{name} holds the plants of {' and '.join(parts)}, so its profit is set against theirs."
            )
    return owners


def _how_strategic(firm: Data) -> int:
    return _RANKS.get(_use(firm), 0)


def _use(firm: Data) -> str:
    return str(firm.get("strategy", {}).get("use", "truthful"))


def _pooled(firms: list[Data]) -> Data:
    """All that the firms hold. Assets that share a name get their owner's before it."""
    names = [asset.get("name") for firm in firms for key in _HELD for asset in firm.get(key, ())]

    def renamed(firm: Data, asset: Data) -> Data:
        clashes = "name" in asset and names.count(asset["name"]) > 1
        return asset | {"name": f"{firm['name']}/{asset['name']}"} if clashes else asset

    pooled: Data = {
        key: assets
        for key in _HELD
        if (assets := [renamed(firm, asset) for firm in firms for asset in firm.get(key, ())])
    }
    if len(books := [firm["virtual"] for firm in firms if firm.get("virtual")]) > 1:
        raise InputError(
            "more than one of the merging firms has virtual positions. Write the merged market as "
            "a second scenario, and compare the two"
        )
    return pooled | ({"virtual": books[0]} if books else {})


def _split(
    texts: Sequence[str], known: list[str], what: str, also: Sequence[str] = ()
) -> list[str]:
    """The names in texts such as `a,b`. A name may itself hold commas."""
    names, valid = [], {*known, *also}
    for text in texts:
        words = text.split(",")
        while words:
            tries = (",".join(words[:count]).strip() for count in range(len(words), 0, -1))
            if (name := next((name for name in tries if name in valid), None)) is None:
                raise InputError(unknown(what, words[0].strip(), known))
            names.append(name)
            words = words[name.count(",") + 1 :]
    return names

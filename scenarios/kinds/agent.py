"""The keys that all agents share, and the list of the kinds of agent."""

import inspect
from typing import Any, ClassVar, Self, get_args

import mesa
from pydantic import Field, model_validator

from nashgrid.agents import Bidder, Strategy
from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.firm.beliefs import Beliefs, Risk
from nashgrid.agents.kinds.holder import holding
from nashgrid.markets import InputError
from nashgrid.scenarios.assets.contract import ContractSpec
from nashgrid.scenarios.assets.offers import real_offers
from nashgrid.scenarios.assets.storage import StorageSpec
from nashgrid.scenarios.fields.values import Amount, Name, Spec, distinct
from nashgrid.scenarios.sections.beliefs import BeliefsSpec, RiskSpec
from nashgrid.scenarios.sections.strategy import StrategySpec

KINDS: dict[str, type["AgentSpec"]] = {}


class AgentSpec(Spec):
    """What all agents have. A subclass that narrows `kind` to one name adds that kind."""

    trades: ClassVar[str] = "energy"
    name: Name
    kind: str
    strategy: StrategySpec = StrategySpec(use="truthful")

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for kind in get_args(cls.model_fields["kind"].annotation):
            KINDS[kind] = cls

    @property
    def with_real_offers(self) -> list[Any]:
        """Its units and loads that have real offers beside their costs."""
        listed = (vars(self).get(key) for key in ("units", "loads"))
        assets = (asset for own in listed if isinstance(own, list) for asset in own)
        return [asset for asset in assets if getattr(asset, "offers", None) is not None]

    @model_validator(mode="after")
    def _can_replay(self) -> Self:
        if self.kind not in ("genco", "consumer") and (assets := self.with_real_offers):
            raise InputError(
                f"'{assets[0].name}' has real offers, but only a genco or a consumer can replay them"
            )
        return self

    def build(self, model: mesa.Model, strategy: Strategy) -> mesa.Agent:
        """Add the agent to a model."""
        raise NotImplementedError

    def build_whole(self, model: mesa.Model, strategy: Strategy) -> mesa.Agent:
        """The same, with whatever an agent of any kind may hold."""
        return self.build(model, strategy)


class BidderSpec(AgentSpec):
    """What all energy bidders have."""

    beliefs: BeliefsSpec = BeliefsSpec()
    risk: RiskSpec = RiskSpec()
    storage: list[StorageSpec] = Field(default_factory=list)
    contracts: list[ContractSpec] = Field(default_factory=list)
    contract_cover: Amount = 0.0
    fringe: bool = False  # it stands for many small owners

    @model_validator(mode="after")
    def _distinct_holdings(self) -> Self:
        own = [*(self._shared("storage") or ()), *(self._shared("contracts") or ())]
        names = [spec.name for spec in own if spec.name]
        if names:
            listed = (vars(self).get(key) for key in ("units", "loads"))
            beside = [s for specs in listed if isinstance(specs, list) for s in specs]
            distinct([*names, *{s.name for s in beside if hasattr(s, "name")}], "assets")
        return self

    def _shared(self, key: str) -> Any:
        """The value of a key that all bidders share, or None if a kind has its own of that name."""
        kinds = type(self).__mro__[: type(self).__mro__.index(BidderSpec)]
        redefined = any(key in inspect.get_annotations(kind) for kind in kinds)
        return None if redefined else getattr(self, key)

    def build_whole(self, model: mesa.Model, strategy: Strategy) -> mesa.Agent:
        agent, cover = self.build(model, strategy), self._shared("contract_cover")
        held: list[Asset] = [
            store.build(model.periods, model.rules.hours) for store in self._shared("storage") or ()
        ]
        for number, contract in enumerate(self._shared("contracts") or (), 1):
            held += contract.build(model.periods, number)
        if isinstance(agent, Bidder) and self._shared("fringe"):
            agent.is_fringe = True
        if assets := self.with_real_offers:
            agent.real_offers = {
                own.name: real_offers(own.name, own.bus, own.offers, model.periods, model.rules)
                for own in assets
            }
        if not isinstance(agent, Bidder) or not (held or cover):
            return agent
        try:
            distinct((asset.name for asset in (*agent.assets, *held)), "assets")
        except InputError as error:
            raise InputError(f"agent '{self.name}': {error}") from None
        agent = holding(agent, held)
        agent.cover_share, agent.is_fringe = cover or 0.0, bool(self._shared("fringe"))
        return agent

    def attitude(self, model: mesa.Model) -> tuple[Beliefs, Risk]:
        """The agent's beliefs, and its attitude to risk."""
        return self.beliefs.build(model.scenario.seed), self.risk.build()

"""A whole scenario, checked, with everything from other files taken in."""

import re
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from hashlib import blake2b
from typing import Annotated, Any, Literal, Self

import numpy as np
import yaml
from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from nashgrid.agents import FixedBlocks, Markup, PriceTaker, RothErev, Search, Strategy
from nashgrid.agents.core.strategy import name_of, require_fit
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import InputError, Network
from nashgrid.markets.designs.reserve.trading import Tie
from nashgrid.markets.designs.zonal.redispatch import RedispatchedMarket
from nashgrid.markets.errors import unknown
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.limits.security import Security
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.market import Market
from nashgrid.scenarios.fields.times import Start, Zone
from nashgrid.scenarios.fields.values import (
    Fault,
    Name,
    Number,
    Origin,
    Spec,
    at_most,
    context_of,
    distinct,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.clock import Clock, zone_named
from nashgrid.scenarios.importers.tables.contracts import ContractsSpec
from nashgrid.scenarios.importers.tables.loads import LoadsSpec
from nashgrid.scenarios.importers.tables.offers.table import OffersSpec
from nashgrid.scenarios.importers.tables.owners import OwnersSpec
from nashgrid.scenarios.importers.tables.plants.table import PlantsSpec
from nashgrid.scenarios.importers.tables.sections import placed_at
from nashgrid.scenarios.importers.tables.storage import StoresSpec
from nashgrid.scenarios.kinds import consumer, genco, ireta, virtual_bidder, vpp  # noqa: F401
from nashgrid.scenarios.kinds.agent import KINDS, AgentSpec
from nashgrid.scenarios.kinds.providers import check_providers, providers_of
from nashgrid.scenarios.kinds.reserve_trader import ReserveSpec, ReserveTraderSpec
from nashgrid.scenarios.sections.bases import MatpowerSpec, PglibUcSpec, PypsaSpec, RtsGmlcSpec
from nashgrid.scenarios.sections.horizon import HorizonSpec
from nashgrid.scenarios.sections.market import (
    MarketSpec,
)
from nashgrid.scenarios.sections.network import NetworkSpec
from nashgrid.scenarios.sections.observed import ObservedSpec
from nashgrid.scenarios.sections.operation.real_time import Outcomes, refuse_mixes
from nashgrid.scenarios.sections.operation.reserves import built
from nashgrid.scenarios.sections.operation.security import SecuritySpec
from nashgrid.scenarios.sections.operation.zones import ZonesSpec
from nashgrid.scenarios.sections.schedule import DriftSpec, ScheduleSpec

# Importing the module of a kind adds it to `KINDS`.
FORMAT = 1
# `to_dict` states these even at their defaults. Add none: a sweep knows its finished runs by a
# digest of that data, which a new key must leave as it was.
_ALWAYS_STATED = {
    "market": "clearing pricing uplift gap time_limit price_floor price_cap tick",
    "schedule": "mode max_rounds tolerance time_limit on_cycle restart_time_limit starts "
    "regret_every load wind",
}
_LONG = 500  # periods
Periods = Annotated[int, Field(ge=1), at_most(limits.PERIODS, "periods")]


def _of_its_kind(data: Any, info: ValidationInfo) -> Any:
    if not isinstance(data, Mapping):
        raise InputError("an agent is a set of keys, with a `name` and a `kind`")
    if "kind" not in data:
        raise InputError(f"`kind` is missing. Known: {', '.join(KINDS)}")
    written = str(data["kind"])
    by_letters = {_letters(kind): kind for kind in KINDS}
    if not (kind := written if written in KINDS else by_letters.get(_letters(written))):
        raise Fault(unknown("kind", written, KINDS), "kind")
    return KINDS[kind].model_validate({**data, "kind": kind}, context=info.context)


def _refuse_unpriced_terms(units: Iterable[Any]) -> None:
    """Opportunity costs know one cost for all starts, and no unit that is always on."""
    for position, unit in enumerate(units):
        for key in ("colder_starts", "must_run"):
            if getattr(getattr(unit, "commitment", None), key, None):
                cause = f"`{key}` does not work with `costs: opportunity`"
                raise Fault(cause, "units", position, "commitment", key)


def _letters(name: str) -> str:
    """So that `GenCo` and `VirtualBidder`, as the classes are named, are kinds too."""
    return re.sub(r"[-_ ]", "", name).lower()


def _one_line(note: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in note)


class Setting(Spec):
    """Everything but the agents, who are checked against it."""

    format: int = FORMAT
    name: Name = "scenario"
    description: Annotated[str, BeforeValidator(lambda text: text or "")] = ""
    periods: Periods = 1
    period_minutes: Annotated[int, Field(ge=1, le=limits.PERIOD_MINUTES)] = 60
    start: Start | None = None
    timezone: Zone | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    market: MarketSpec = MarketSpec()
    schedule: ScheduleSpec = ScheduleSpec()
    horizon: HorizonSpec | None = None
    network: NetworkSpec = NetworkSpec()
    security: SecuritySpec | None = None
    zones: ZonesSpec | None = None
    redispatch: Literal["cost", "market"] | None = None
    real_time: Outcomes | None = None

    @field_validator("security", "zones", mode="before")
    @classmethod
    def _on_the_grid(cls, data: Any, info: ValidationInfo) -> Any:
        if data is None or isinstance(data, Spec) or "network" not in info.data:
            return data if isinstance(data, Spec) else None  # a faulty network is reported alone
        kind = SecuritySpec if info.field_name == "security" else ZonesSpec
        with placed_at():
            return kind.written(data, info.data["network"].build(), context_of(info))

    @model_validator(mode="after")
    def _redispatch_follows_an_auction(self) -> Self:
        if self.redispatch and self.market.clearing == "commitment":
            raise Fault("`redispatch` does not work with `clearing: commitment`", "redispatch")
        if self.redispatch and self.zones and self.market.reserves:
            raise Fault("`redispatch` does not work with `market.reserves`", "redispatch")
        for position, product in enumerate(self.market.reserves):
            for bus in (bus for bus in product.buses or () if bus not in self.grid.index):
                raise Fault(
                    unknown("bus", bus, self.grid.buses), "market", "reserves", position, "buses"
                )
        return self

    @property
    def second_market(self) -> str | None:
        """The key that asks for a second market, if any does. With no zones, nobody is redispatched."""
        if self.real_time:
            return "real_time"
        return "redispatch: market" if self.redispatch == "market" and self.zones else None

    @model_validator(mode="after")
    def _second_market_fits(self) -> Self:
        market, schedule = self.market, self.schedule
        used = {
            "`redispatch`": self.real_time and self.redispatch,
            "`clearing: commitment`": market.clearing == "commitment",
            "`costs: opportunity`": market.costs == "opportunity",
            "`mitigation`": market.mitigation,
            "`market.reserves`": market.reserves,
            "`horizon`": self.horizon,
            "`mode: repeated`": schedule.mode == "repeated",
            "`on_cycle: mix`": schedule.on_cycle == "mix",
            "`starts`": schedule.starts > 1,
        }
        refuse_mixes(self.second_market, used, "real_time" if self.real_time else "redispatch")
        return self

    @field_validator("format")
    @classmethod
    def _readable(cls, number: int) -> int:
        if number != FORMAT:
            advice = "; upgrade nashgrid" if number > FORMAT else ""
            raise InputError(f"this nashgrid reads format {FORMAT}, not {number}{advice}")
        return number

    @model_validator(mode="after")
    def _starts_on_the_clock(self) -> Self:
        local = self.start and not self.start.tzinfo
        if local and self.clock.times(1)[0].replace(tzinfo=None) != self.start:
            raise Fault(f"the clocks of {self.timezone} skip this time", "start")
        return self

    @model_validator(mode="after")
    def _market_knows_the_period(self) -> Self:
        if (hours := self.period_minutes / 60) != self.market.rules.hours:
            self.__dict__["market"] = self.market.with_periods_of(hours)  # the model is frozen
        return self

    @model_validator(mode="after")
    def _plays_each_period_once(self) -> Self:
        opportunity = "costs: opportunity" * (self.market.costs == "opportunity")
        if self.schedule.mode == "repeated" and (key := "horizon" if self.horizon else opportunity):
            raise Fault(f"`mode: repeated` does not work with `{key}`", "schedule", "mode")
        return self

    @property
    def clock(self) -> Clock:
        """When the periods fall."""
        zone = zone_named(self.timezone) if self.timezone else None
        return Clock(self.start, zone, self.period_minutes)

    @property
    def times(self) -> list[datetime] | None:
        """When each period begins, if the scenario has a `start`."""
        return self.clock.times(self.periods) if self.start else None

    @cached_property
    def grid(self) -> Network:
        """The network, built."""
        return self.network.build()

    def grid_security(self) -> Security:
        """What the real grid must keep to, beside its own limits."""
        lines = zip(self.grid.lines, self.network.lines, strict=True)
        own = {line.name: spec.emergency_limit for line, spec in lines if spec.emergency_limit}
        return self.security.build(own) if self.security else Security()

    def grid_levels(self) -> Levels:
        """The lower levels of the real grid."""
        return self.grid_security().levels(self.grid) if self.security else Levels.of(self.grid)

    def build_market(self, reserves: Reserves | None = None) -> Market:
        """The operator's market. With no zones there is nothing to redispatch."""
        grid, periods = self.grid, self.periods
        if not self.zones:
            return self.market.build(grid, periods, self.grid_levels(), reserves)
        zonal = self.zones.build(grid, periods).levels()
        if self.redispatch != "cost":
            return self.market.build(grid, periods, zonal, reserves)
        return RedispatchedMarket(grid, self.market.rules, periods, zonal, self.grid_levels())


class Scenario(Setting):
    """Made by `load_scenario`. Its fields are the keys of the file."""

    reserve: ReserveSpec = ReserveSpec()
    pypsa: PypsaSpec | None = None
    rts_gmlc: RtsGmlcSpec | None = None
    pglib_uc: PglibUcSpec | None = None
    matpower: MatpowerSpec | None = None  # its content moves to `network` and `agents` on loading
    # Loading writes it: the least and most MW by line, so that a result past them gets a note.
    ignored_angle_limits: dict[Name, tuple[Number, Number]] = Field(default_factory=dict)
    plants: PlantsSpec | None = None  # as does that of these tables
    offers: OffersSpec | None = None
    owners: OwnersSpec | None = None
    storage: StoresSpec | None = None
    loads: LoadsSpec | None = None
    contracts: ContractsSpec | None = None
    agents: list[SerializeAsAny[Annotated[AgentSpec, BeforeValidator(_of_its_kind)]]] = Field(
        min_length=1
    )
    observed: ObservedSpec | None = None
    notes: tuple[str, ...] = ()  # loading adds what the user should know of how files were read
    _origin: Origin | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        distinct((agent.name for agent in self.agents), "agents", "agents")
        for position, agent in enumerate(self.agents):
            try:
                self.check_strategy(agent, agent.strategy.build())
            except InputError as error:
                raise Fault(str(error), "agents", position, "strategy") from None
            with placed_at("agents", position):
                check_providers(agent, self.market)
                if self.market.costs == "opportunity":
                    _refuse_unpriced_terms(getattr(agent, "units", None) or ())
        varied = not self.schedule.load == self.schedule.wind == DriftSpec()
        loads = (load for agent in self.agents for load in getattr(agent, "loads", None) or ())
        if (
            varied
            and self.market.reserves
            and any(getattr(own, "reserves", None) for own in (*loads, *self.agents))
        ):
            raise Fault("a load or wind that varies by round cannot hold `reserves`", "schedule")
        self.ties()
        for position, agent in enumerate(self.agents):
            province = {"a reserve trader": agent.trades != "energy"}
            refuse_mixes(self.second_market, province, "agents", position)
        at_cost = self.redispatch == "cost" and self.zones
        for position, agent in enumerate(self.agents if at_cost else ()):
            if getattr(agent, "virtual", None):
                cause = (
                    "`redispatch: cost` does not work with virtual positions, which deliver nothing"
                )
                raise Fault(cause, "agents", position, "virtual")
        if self.observed:
            places = [*self.grid.buses, *(self.zones.buses if self.zones else ())]
            try:
                read = self.observed.read(places, list(self.producers), context_of(info))
            except Fault as error:
                raise Fault(str(error), "observed", *error.place) from None
            self.__dict__["observed"] = read  # the model is frozen
        self._origin = context_of(info).origin_if_needed
        self.ignored_angle_limits.update(context_of(info).ignored_angle_limits)
        notes = map(_one_line, (*self.notes, *context_of(info).notes))
        self.__dict__["notes"] = tuple(dict.fromkeys(notes))  # the model is frozen
        return self

    @property
    def origin(self) -> Origin | None:
        """The scenario as it was written, if it read tables. Another day needs them read again."""
        return self._origin

    @property
    def producers(self) -> dict[str, list[tuple[str, str]]]:
        """The owner and name of each unit: by fuel, and then by owner and by plant, for other names."""
        units = [(a.name, unit) for a in self.agents for unit in getattr(a, "units", None) or ()]
        found: dict[str, list[tuple[str, str]]] = {}
        for key in ("fuel", "owner", "name"):
            taken = set(found)
            for owner, unit in units:
                label = owner if key == "owner" else getattr(unit, key, None)
                if label and label not in taken:
                    found.setdefault(label, []).append((owner, unit.name))
        return found

    def reserves_of(self, firms: Sequence[Firm]) -> Reserves | None:
        """The market's reserves, with what the firms that were built from this scenario can give."""
        if not (products := self.market.reserves):
            return None
        specs = {agent.name: agent for agent in self.agents}
        providers = [
            own for firm in firms for own in providers_of(specs[firm.name], firm, products)
        ]
        return Reserves(built(products, self.periods, self.market.price_cap), providers)

    def check_strategy(self, agent: AgentSpec, strategy: Strategy) -> None:
        """Refuse a strategy that cannot serve an agent in this market."""
        if agent.with_real_offers and agent.strategy.use == "replay" and agent.strategy.plays:
            raise InputError("real offers need the built-in `replay`: rename your own strategy")
        require_fit(strategy, self.market.design if agent.trades == "energy" else None)
        of_one_market = isinstance(strategy, FixedBlocks | Markup | RothErev | Search)
        refuse_mixes(self.second_market, {f"the strategy '{name_of(strategy)}'": of_one_market})
        if isinstance(strategy, PriceTaker) and (virtual := getattr(agent, "virtual", None)):
            if not self.second_market:
                raise InputError("a `price_taker` with virtual positions needs `real_time`")
            if virtual.budget is not None:
                raise InputError("a `price_taker` keeps to no `budget`. Use `mpec`")

    def ties(self) -> list[Tie]:
        """The tie-lines between the provinces."""
        provinces = {
            a.name: a.network.build() for a in self.agents if isinstance(a, ReserveTraderSpec)
        }
        ties = []
        for position, spec in enumerate(self.reserve.ties):
            try:
                ties.append(spec.build(provinces, self.grid, self.periods))
            except Fault as error:
                raise Fault(str(error), "reserve", "ties", position, *error.place) from None
        return ties

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data that stands alone. `load_scenario` takes it back."""
        data = self.model_dump(by_alias=True, exclude_defaults=True)
        whole = {
            section: data.get(section, {})
            | getattr(self, section).model_dump(include=set(keys.split()))
            for section, keys in _ALWAYS_STATED.items()
        }
        data |= {"notes": list(self.notes)} if self.notes else {}
        return {"format": FORMAT, "name": self.name, "seed": self.seed, **whole} | data | whole

    def to_yaml(self) -> str:
        """The scenario as one file that stands alone."""
        return yaml_text(self.to_dict())


def yaml_text(data: Mapping[str, Any]) -> str:
    """A scenario's data as a file."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 100}
    mark = uuid.uuid4().hex
    short, series = long_series_apart(data, lambda name: f"{mark}-{name}")
    text = str(yaml.dump(short, Dumper=dumper, allow_unicode=True, **options))
    # The library takes a microsecond for each letter, and a year has millions of numbers.
    lists = {name: re.sub(r"(?<![\d.])(\d+)e", r"\1.0e", str(own)) for name, own in series.items()}
    return re.sub(f"{mark}-(s\\d+)", lambda found: lists[found[1]], text)


def long_series_apart(
    data: Mapping[str, Any], stand_in: Callable[[str], Any]
) -> tuple[dict[str, Any], dict[str, list[float]]]:
    """The data with a stand-in for each long series, and the distinct series by their new names."""
    names: dict[bytes, str] = {}
    series: dict[str, list[float]] = {}

    def shortened(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: shortened(inner) for key, inner in value.items()}
        if not isinstance(value, list):
            return value
        if (
            len(value) != data.get("periods")
            or len(value) < _LONG
            or not isinstance(value[0], float)
        ):
            return [shortened(item) for item in value]
        digest = blake2b(np.array(value).tobytes(), digest_size=16).digest()
        name = names.setdefault(digest, f"s{len(names)}")
        series[name] = value
        return stand_in(name)

    found = {
        key: own if key in ("schedule", "notes") else shortened(own) for key, own in data.items()
    }
    return found, series

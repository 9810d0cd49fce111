"""What is changed between the two sides of a comparison, and the two markets that result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.sim.analysis.compared.ownership import Ownership, mergers_between

SIDES = ("before", "after")


@dataclass(frozen=True)
class Pair:
    """The markets `before` and `after`. `setting` has the values that were changed in both."""

    setting: Mapping[str, Any]
    before: Scenario
    after: Scenario
    owners: Ownership

    @classmethod
    def of_two(cls, setting: Mapping[str, Any], before: Scenario, after: Scenario) -> "Pair":
        """Two scenarios as they were written. A merger between them is known by its plants."""
        return cls(setting, before, after, mergers_between(before, after))

    @property
    def sides(self) -> dict[str, Scenario]:
        """Both, by name."""
        return dict(zip(SIDES, (self.before, self.after), strict=True))

    @property
    def label(self) -> str:
        """The setting as it is written on the command line."""
        return ", ".join(f"{path}={value}" for path, value in self.setting.items())


@dataclass(frozen=True)
class Change:
    """In this order: `values` by path, the sale of the units in `divest`, and the merger."""

    values: Mapping[str, Any]
    divest: Sequence[str]
    merge: Sequence[str]
    buyer: str | None = None

    def made_to(self, setting: Mapping[str, Any], before: Scenario) -> Pair:
        """A market, beside its changed copy."""
        after = changed(before, self.values)
        if not (self.divest or self.merge):
            return Pair(setting, before, after, Ownership({}))
        owners = Ownership(after.to_dict())
        if self.divest:
            owners.divest(self.divest, self.buyer)
        if self.merge:
            owners.merge(self.merge)
        return Pair(setting, before, load_scenario(owners.data), owners)

    def in_words(self, owners: Ownership) -> str:
        """As in `market.price_cap set to 200 only after; a and b merged`."""
        sold = f"sold to {self.buyer}" if self.buyer else "divested"
        what = [f"{path} set to {value} only after" for path, value in self.values.items()]
        what += [f"{', '.join(self.divest)} {sold}"] * bool(self.divest)
        what += [f"{' and '.join(parts)} merged" for parts in owners.parts.values()]
        return "; ".join(what)

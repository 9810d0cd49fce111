"""Ramps that mitigation forces a unit to break."""

import copy
import math
from dataclasses import fields, replace

from nashgrid.agents.assets.parts.breach import as_forced, avoidable
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.responder import Responder
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.trade.unit_model import UnitTerms


class UnitWithoutLimits(Unit):
    """A unit that is planned without its ramps, minimum output, minimum times and must-run."""

    def model(self) -> AssetModel:
        commitment = self.terms.commitment and replace(
            self.terms.commitment, min_mw=0.0, min_up=1, min_down=1, max_starts=math.inf
        )
        free = replace(self, priced=self.priced | (self.mw > 0).any(axis=0))
        return Unit.model(replace(free, terms=UnitTerms(commitment=commitment)))

    def breaches(self, injection: Floats, on: Floats) -> list[str]:
        return [as_forced(breach) for breach in super().breaches(injection, on)]


class WaivedUnitLimits:
    """A mitigated firm keeps its units' limits wherever it can.

    If no offers are found that do, the limits that its units would break at cost are waived.
    That only widens its choices, so its regret is no smaller for it.
    """

    def __init__(self) -> None:
        self._responders: Memo[Responder] = Memo(64)

    def applied(self, turn: Optimiser) -> Optimiser:
        """The turn itself, or the same turn with those limits waived."""
        firm = turn.problem.firm
        if not (len(firm.offer_limits) and firm.costed_by_assets and turn.now.at_fault):
            return turn
        budget, best = turn.budget.at_most(turn.responder.method.time_limit), turn.search()
        if budget.spent or (best and not best.appraisal.at_fault):
            return turn
        at_cost = turn.appraise(firm.offers_at_cost()).outcome
        forced = frozenset(
            asset.name
            for a, asset in enumerate(firm.assets)
            if isinstance(asset, Unit)
            for mw, on in zip(at_cost.injection[..., a], at_cost.on[..., a], strict=True)
            if any(map(avoidable, asset.breaches(mw, on)))
        )
        if not forced:
            return turn
        if not (responder := self._responders.get(key := (turn.problem, forced))):
            twin = copy.copy(firm)
            twin.replace_assets(
                [
                    UnitWithoutLimits(
                        **{own.name: getattr(asset, own.name) for own in fields(asset)}
                    )
                    if asset.name in forced
                    else asset
                    for asset in firm.assets
                ]
            )
            responder = self._responders.keep(key, turn.for_variant(twin).responder)
        return replace(turn, problem=responder.problem, responder=responder)

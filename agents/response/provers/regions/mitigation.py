"""Mitigation in the `regions` method: above an offer's limit, its MW are sold."""

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions.formulation import Choice
from nashgrid.markets.numerics.program import Program


def keep_must_offer(
    program: Program, problem: Problem, firm_period: FirmPeriod, choice: Choice
) -> None:
    """In a cell with one price, the rules are a least injection. Among blends they take binaries."""
    rules, cells, noise = firm_period.must_offer, choice.cells, problem.rules.price_noise
    lowest = firm_period.span(firm_period.injection)[0]
    if not cells.blended:
        prices = cells.prices[cells.first_corner][:, cells.zone[problem.site]]
        ruled = np.unique(rules.asset)
        least = np.maximum(rules.least_injection(prices, noise), lowest)[:, ruled]
        rows = program.rows((len(choice.copies), len(ruled)), lower=0)
        program.put_matrix(rows, choice.copies, firm_period.injection[ruled][:, ~firm_period.loose])
        program.put(rows[choice.copy_of], choice.chosen[:, None], -least)
        return
    past = choice.greatest_price[rules.asset] - rules.price
    binds = past > noise
    asset, limit, mw, past = rules.asset[binds], rules.price[binds], rules.mw[binds], past[binds]
    levels, level = np.unique(np.c_[problem.site[asset], limit], axis=0, return_inverse=True)
    above = program.binaries(len(levels))[level.ravel()]
    program.constrain((1, choice.prices[asset]), (-past, above), upper=limit)
    program.constrain(
        (1, choice.injection[asset]), (lowest[asset] - mw, above), lower=lowest[asset]
    )

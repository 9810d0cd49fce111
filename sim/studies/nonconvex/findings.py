"""The paper's claims, for each producer."""

from typing import Any

import pandas as pd

from nashgrid.sim.studies.nonconvex.experiments import DEMAND_FACTORS
from nashgrid.sim.studies.study import Study, Tables
from nashgrid.sim.studies.verdicts import (
    Check,
    Explanation,
    Finding,
    Verdict,
    on_effect,
    on_figures,
    span,
)

_CHOSEN_PENALTY = 1000
_PRINTED, _GAPS = (
    0.001,
    0.01,
)  # how near a profit or markup, and a duality gap, must be to the paper's
_PAPERS_GAP = 0.001  # at which its solver stops
_NO_LOAD_GAIN = {"P4": 0.0, "P5": 0.0524}
ASSUMED = [
    "Block sizes and demand are worked back from the paper's Tables IV and V. Demand has no price. It "
    f"is varied by factors of {span(DEMAND_FACTORS, 'g')} at the paper's best markups.",
    "Tracing gives what enumerating all 10,001 markups would.",
    "The primal-dual program is solved to the paper's gap of 0.1%, without cutting outputs into 32 "
    "levels. Its rows for W of 1 to 100 are not tested, as the solve does not finish there.",
]


def judge(tables: Tables) -> Study:
    """A solve that was stopped supports no verdict."""
    study = Study("A GenCo in a unit-commitment market (Ye et al., 2019)", ASSUMED)
    methods, printed = tables["methods"], tables["printed"]
    implied = tables["own_tables"].set_index("agent").profit
    for name, own in methods.groupby("agent"):
        theirs = printed[printed.agent == name]
        picks = {(row.method, row.cost): row for row in own.itertuples()}
        solves = tables["penalties"][tables["penalties"].agent == name]
        findings = _on_profits(picks, theirs, implied[name]) + _on_picks(solves, theirs)
        findings += _on_duality_gaps(theirs)
        study.findings += [Finding(f"{name}: {f.paper}", f.ours, f.verdict) for f in findings]

    traced = methods[methods.method == "trace"]
    best = traced[traced.cost == "variable"].set_index("agent").profit
    rest = printed[
        printed.markup
        <= printed.agent.map(
            tables["markups"].query("cost == 'variable'").groupby("agent").markup.max()
        )
    ]
    study.checks = [
        Check("Each trace is proved.", traced.proved.all()),
        Check(
            "No printed markup beats the trace.", (rest.profit <= rest.agent.map(best) + 1).all()
        ),
        Check("No duality gap is below zero.", (printed.least_gap >= 0).all()),
    ]
    lost = (
        tables["side_payments"]
        .query("uplift == 'lost_opportunity'")
        .groupby("pricing")
        .payment.sum()
    )
    if len(lost) > 1:
        listed = ", ".join(f"{rule} {paid:,.0f}" for rule, paid in lost.items())
        statement = f"Convex-hull prices leave the least lost opportunity: {listed}."
        study.checks.append(Check(statement, lost.convex_hull <= lost.min() + 1))
    study.explanations = _explanations(tables, implied)
    return study


def _row(printed: pd.DataFrame, method: str) -> Any:
    chosen = printed.penalty.fillna(_CHOSEN_PENALTY) == _CHOSEN_PENALTY
    return next(printed[chosen & (printed.method == method)].itertuples())


def _on_profits(picks: dict[Any, Any], printed: pd.DataFrame, implied: float) -> list[Finding]:
    best, no_load, convex = (
        picks["trace", "variable"],
        picks["trace", "no_load"],
        picks["convex", "variable"],
    )
    headline, chosen, mpec = (_row(printed, m) for m in ("enumeration", "primal_dual", "convex"))
    gain, claimed = no_load.profit / no_load.profit_at_cost - 1, _NO_LOAD_GAIN[best.agent]
    consistent = on_figures([chosen.paper_profit], [implied], near=_PRINTED) == Verdict.REPRODUCED

    def proved(pick: Any, verdict: Verdict) -> Verdict:
        return verdict if pick.proved else Verdict.CANNOT_BE_TESTED

    return [
        Finding(
            f"the best of 10,000 markups earns {headline.paper_profit:,} at {headline.markup:.4f}.",
            f"{best.profit:,.0f} at {best.markup:.4f}, from {best.clearings} clearings. "
            f"The paper's markup earns {headline.profit:,.0f}.",
            proved(best, on_figures([headline.paper_profit], [best.profit], near=_PRINTED)),
        ),
        Finding(
            f"its pick of {chosen.markup:.4f} earns {chosen.paper_profit:,}.",
            f"{chosen.profit:,.0f}. The prices and dispatch that it prints give {implied:,.0f}.",
            on_figures([chosen.paper_profit], [chosen.profit], near=_PRINTED)
            if consistent
            else Verdict.CONTRADICTS_ITSELF,
        ),
        Finding(
            f"that is {chosen.paper_profit / mpec.paper_profit - 1:.1%} more than "
            "the convex MPEC's pick.",
            f"{chosen.profit / mpec.profit - 1:+.1%}, when both of its markups are really cleared",
            on_effect(
                chosen.paper_profit / mpec.paper_profit - 1, [chosen.profit / mpec.profit - 1]
            ),
        ),
        Finding(
            f"the convex MPEC picks {mpec.markup:.4f}.",
            f"{convex.markup:.4f}, which earns {convex.profit:,.0f}",
            on_figures([mpec.markup], [convex.markup], near=_PRINTED),
        ),
        Finding(
            "a no-load markup earns " + (f"{claimed:.2%} more." if claimed else "nothing more."),
            f"{gain:.2%} more, at {no_load.markup:.4f}",
            proved(no_load, on_figures([1 + claimed], [1 + gain], gain * claimed > 0, _PRINTED)),
        ),
    ]


def _on_picks(solves: pd.DataFrame, printed: pd.DataFrame) -> list[Finding]:
    """Each row of the paper's table for W against our solve of the same program."""
    theirs, findings = printed[printed.method == "primal_dual"].set_index("penalty"), []
    for ours in solves.itertuples():
        row = theirs.loc[ours.penalty]
        claim = (
            f"the primal-dual program at W = {ours.penalty:,} is solved by {row.markup:.4f}, "
            f"with an estimated profit of {row.paper_estimated_profit:,.0f}."
        )
        if not ours.solved:
            findings.append(Finding(claim, "Our solve ran out of time.", Verdict.CANNOT_BE_TESTED))
            continue
        figures = [row.markup, row.paper_estimated_profit], [ours.markup, ours.estimated_profit]
        found = (
            f"{ours.markup:.4f}, with {ours.estimated_profit:,.0f}. "
            f"Really cleared, it earns {ours.profit:,.0f}."
        )
        findings.append(Finding(claim, found, on_figures(*figures, near=_PRINTED)))
    return findings


def _on_duality_gaps(printed: pd.DataFrame) -> list[Finding]:
    chosen, rows = _row(printed, "primal_dual"), printed[printed.method == "primal_dual"]
    score = rows.paper_estimated_profit - _CHOSEN_PENALTY * rows.paper_gap
    better = rows.loc[score.idxmax()]
    return [
        Finding(
            "each row of its table for W is the optimum at that W.",
            "By its own figures, at W = 1,000 that row scores "
            f"{score[chosen.Index] / 1e6:,.0f} million, "
            f"and the one at {better.markup:.4f} scores {score.max() / 1e6:,.0f} million.",
            Verdict.CONTRADICTS_ITSELF
            if better.markup != chosen.markup
            else Verdict.CANNOT_BE_TESTED,
        ),
        Finding(
            f"the minimum duality gaps at its six markups are {span(rows.paper_least_gap)}.",
            f"{span(rows.least_gap)} in its own formulation. Its figures exceed ours by "
            f"{span(rows.paper_least_gap - rows.least_gap)}.",
            on_figures(rows.paper_least_gap, rows.least_gap, near=_GAPS),
        ),
    ]


def _explanations(tables: Tables, implied: pd.Series) -> list[Explanation]:
    printed = tables["printed"]
    rows = printed[printed.method == "primal_dual"]
    chosen = rows[rows.penalty == _CHOSEN_PENALTY].set_index("agent")
    excess = (rows.paper_least_gap - rows.least_gap) / rows.stated_cost
    found = [
        Explanation(
            "Its headline profits are slips, and do not come from another market than ours.",
            "At its picks, our clearing and the one that it prints give profits within "
            f"{(miss := (chosen.profit / implied - 1).abs().max()):.2%}.",
            miss <= _PRINTED,
        ),
        Explanation(
            "Its minimum gaps are larger only because its solver stops 0.1% short of the day's cost.",
            f"They exceed ours by {span(excess, '.2%')} of that cost.",
            excess.between(0, _PAPERS_GAP).all(),
        ),
    ]
    if "demand" in tables:
        headline = printed[printed.method == "enumeration"].set_index("agent").paper_profit
        share = tables["demand"].profit / tables["demand"].agent.map(headline)
        near = share[(tables["demand"].demand_factor - 1).abs() < 2 * _PRINTED]
        claim = "Rounding in the demand that we worked back explains its best profits."
        experiment = (
            f"With demand 0.1% off, its markups earn {span(near, '.0%')} of them; "
            f"with it up to 1% off, {span(share, '.0%')}."
        )
        found.append(Explanation(claim, experiment, (near - 1).abs().min() <= _GAPS))
    return found

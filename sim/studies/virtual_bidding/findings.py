"""The paper's claims, with its fixed blocks. Its sizes are in figures that we could not read."""

import numpy as np
import pandas as pd

from nashgrid.sim.report.clock import spans
from nashgrid.sim.studies.study import Study, Tables
from nashgrid.sim.studies.verdicts import Check, Explanation, Finding, Verdict, on_claim, span
from nashgrid.sim.studies.virtual_bidding.experiments import (
    BUILT_IN,
    CASES,
    DEMAND_BIDS,
    FIXED,
    FREE,
    LARGE,
    SECOND_BLOCKS,
    SMALL,
    VIRTUAL_LIMITS,
)

_NOTICEABLE = 0.001  # a change in profit of less than this share is none: the default tolerance
_SMALL_DEC, _LARGE_DEC = 6.3, 10  # MW
ASSUMED = [
    f"14-bus: the virtual limit is 100 MW with a budget, and also {span(VIRTUAL_LIMITS)} MW with none. "
    "G2 has the 140 MW of its blocks, not the stated 130.",
    f"39-bus: all offers and bids. A unit's second block costs 1.1 times its first, and also "
    f"{span(SECOND_BLOCKS, 'g')}. Bids and real-time prices are also run at "
    f"{span(DEMAND_BIDS, 'g')} times.",
    "39-bus: the ramps, virtual limits and scenario factors, which are not varied.",
    "Under uncertainty, fixed blocks are run only on the 14-bus built-in.",
]


def judge(tables: Tables) -> Study:
    """Ranges are over the assumed data."""
    study = Study(
        "Virtual bidding by a physical participant (Mehdipourpicha and Bo, 2021)", ASSUMED
    )
    cases, frontier = tables["cases"], tables["frontier"]
    profit = cases.pivot(index=["blocks", "system", "setting"], columns="case", values="profit")
    gains = profit[list(CASES)].pct_change(axis=1).iloc[:, 1:]
    ends = _ends(frontier)
    for system in (SMALL, LARGE):
        own = gains.loc[FIXED, system]
        study.findings.append(
            Finding(
                f"{system}: profit rises from Case 1 to Case 2, and again with virtual bids.",
                " and then ".join(f"by {span(own[case], '.1%')}" for case in own),
                on_claim((own > _NOTICEABLE).all()),
            )
        )
    study.findings += _on_hours(tables["hourly"]) + _on_risk(frontier, ends)
    free = cases[cases.blocks == FREE]
    most = (free.profit + free.regret.fillna(0)).to_numpy()
    study.checks = [
        Check(
            "Fixed blocks earn no more than the bound on all offers.",
            (cases[cases.blocks == FIXED].profit.to_numpy() <= most + 1e-3).all(),
        ),
        Check(
            "As beta rises, expected profit does not rise nor CVaR fall, to within the tolerance.",
            (ends[["given_up", "gained"]] > -_NOTICEABLE).all(axis=None),
        ),
    ]
    study.explanations = _explanations(gains, ends)
    return study


def _ends(frontier: pd.DataFrame) -> pd.DataFrame:
    """For each frontier, the share of expected profit `given_up` and of CVaR `gained` along it."""
    own = frontier.groupby(["blocks", "system", "setting"])
    first, last = own.first()[own.size() > 1], own.last()[own.size() > 1]
    given_up = 1 - last.expected_profit / first.expected_profit
    return pd.DataFrame({"given_up": given_up, "gained": last.cvar / first.cvar - 1})


def _on_hours(hourly: pd.DataFrame) -> list[Finding]:
    own = hourly[(hourly.system == SMALL) & (hourly.blocks == FIXED) & (hourly.case == CASES[2])]
    days = own.pivot(index="period", columns="setting")
    mw, earned = -days.virtual_mw, days.virtual_profit
    small = list(mw.index[np.isclose(mw, _SMALL_DEC, atol=0.01).all(axis=1)])

    def told(first: int, last: int) -> str:
        size, profit = mw.loc[first:last].mean(), earned.loc[first:last].sum()
        return f"{span(size, '.1f')} MW, earning {span(profit)}"

    return [
        Finding(
            "14-bus: in hours 1-10 it bids a DEC of 6.3 MW, at a loss.",
            f"{told(1, 10)}. It is 6.3 MW in hours {spans(small) or 'none'}.",
            on_claim([small == list(range(1, 11)), *(earned.loc[:10] < 0).all()]),
        ),
        Finding(
            "14-bus: in hours 11-14 a large DEC lifts the price above real time, at a loss.",
            told(11, 14),
            on_claim(((mw.loc[11:14] > _LARGE_DEC) & (earned.loc[11:14] < 0)).all()),
        ),
        Finding(
            "14-bus: in hours 15-24 the DEC earns a profit of its own.",
            told(15, 24),
            on_claim((earned.loc[15:] > 0).all()),
        ),
    ]


def _on_risk(frontier: pd.DataFrame, ends: pd.DataFrame) -> list[Finding]:
    neutral = frontier[(frontier.system == SMALL) & (frontier.beta == 0)]
    return [
        Finding(
            f"{system}: a risk-averse owner gives up expected profit for CVaR. How much is in a figure.",
            f"It gives up {span(own.given_up, '.2%')}, for {span(own.gained, '.2%')} more CVaR.",
            Verdict.CANNOT_BE_TESTED,
        )
        for system, own in ends.groupby("system")
    ] + [
        Finding(
            "14-bus: a risk-neutral owner loses money in its worst scenario.",
            f"It earns {span(neutral.worst_profit)} there.",
            on_claim(neutral.worst_profit < 0),
        )
    ]


def _explanations(gains: pd.DataFrame, ends: pd.DataFrame) -> list[Explanation]:
    fixed, free = (ends.loc[blocks, SMALL, BUILT_IN] for blocks in (FIXED, FREE))
    found = [
        Explanation(
            "The frontier is short because a free curve serves each scenario nearly at its best.",
            f"On 14 buses it spans {free.gained:.2%} of CVaR with free blocks, and {fixed.gained:.2%} "
            "with fixed ones.",
            fixed.gained > 2 * free.gained,
        )
    ]
    withholding = gains.loc[FREE, LARGE][CASES[1]]
    if len(withholding) > 1:
        found.append(
            Explanation(
                "On 39 buses Case 2 equals Case 1 because of the assumed offers and bids.",
                "Case 2 gains "
                + "; ".join(f"{gain:.1%} ({name})" for name, gain in withholding.items()),
                withholding[BUILT_IN] < _NOTICEABLE < withholding.max(),
            )
        )
    guess = "The paper's losses come from a larger virtual limit than any that we ran, or from its (1h)."
    return [*found, Explanation(guess)]

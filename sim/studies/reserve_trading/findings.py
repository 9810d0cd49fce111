"""The paper's claims, in its own case: its bid rules, its operator and the wind as forecast."""

import pandas as pd

from nashgrid.sim.studies.reserve_trading.experiments import (
    ALONE,
    BUILT_IN,
    CENTRAL,
    GAP,
    LINEAR,
    MORE_HELD,
    RHOS,
    SAME_TIES,
    TRADING,
    WIND_FACTORS,
)
from nashgrid.sim.studies.study import Study, Tables
from nashgrid.sim.studies.verdicts import (
    NEAR,
    Check,
    Explanation,
    Finding,
    on_claim,
    on_effect,
    span,
)

_ALONE, _TRADING, _CENTRAL = 489.65, 364.39, 362.02  # Table VI's base scenario, in 10,000 $
_CURTAILMENT_ALONE, _CURTAILMENT_SAVED = 68.88, 63.50
_RESERVE_ALONE, _RESERVE_TRADING = 9.84, 4.94
_SETTLED = 0.01  # the regret, as a share of the gain, that counts as none
ASSUMED = [
    f"The wind's forecasts, which are also run at {span(WIND_FACTORS, 'g')} times their size.",
    f"rho is 0.02, and is also run at {span(RHOS, 'g')}. tau, the units' initial states and the two "
    "provinces' loads are not varied.",
    f"Each commitment is solved to a gap of {GAP:.0%}. Unless the provinces commit again, it is "
    "the same in all cases of a run.",
    "The paper's total with trading takes off an energy transfer benefit of 4.08 that no area pays. "
    "Ours does not.",
]


def judge(tables: Tables) -> Study:
    """Ranges are over the assumed data."""
    study = Study("Spinning-reserve trading between provinces (Xu et al., 2016)", ASSUMED)
    savings, auctions = tables["savings"], tables["auctions"]
    linear = savings[savings.strategy == LINEAR].set_index("setting")
    regret = auctions.regret / auctions.expected_gain
    buyers = regret[(auctions.strategy == LINEAR) & (auctions.side == "buy")]
    study.findings = [
        *_on_costs(linear.drop(MORE_HELD)),
        Finding(
            "The linear rules are a Bayesian-Nash equilibrium.",
            f"A buyer's best reply adds {span(buyers, '.0%')} to its gain.",
            on_claim(buyers < _SETTLED),
        ),
    ]
    study.explanations = [
        *_explanations(linear),
        _on_new_commitments(linear, tables["committing_again"].set_index("setting")),
    ]
    noise = 1e-6 * savings[ALONE]
    study.checks = [
        Check(
            "An operator with free ties spends no more than one with the traded room, nor that one more "
            "than the trading provinces.",
            (
                (savings[CENTRAL] <= savings[SAME_TIES] + noise)
                & (savings[SAME_TIES] <= savings[TRADING] + noise)
            ).all(),
        ),
        Check(
            "Under `bne`, no side can add 1% to its gain.",
            (regret[auctions.strategy != LINEAR] < _SETTLED).all(),
        ),
    ]
    return study


def _share(runs: pd.DataFrame, operator: str) -> pd.Series:
    """What trading saves, over what an operator saves."""
    return (runs[ALONE] - runs[TRADING]) / (runs[ALONE] - runs[operator])


def _on_costs(runs: pd.DataFrame) -> list[Finding]:
    def told(values: pd.Series, form: str) -> str:
        return f"{values[BUILT_IN]:{form}} in the built-in, and {span(values, form)} over the range"

    share, reserve = (
        _share(runs, SAME_TIES),
        runs.reserve_cost_trading / runs.reserve_cost_alone - 1,
    )
    wind = runs.curtailment_saved / (runs[ALONE] - runs[TRADING])
    return [
        Finding(
            "Trading lowers the total cost by 26%, from 489.65 to 364.39 (10,000 $).",
            f"By {told(runs.saving, '.2%')}",
            on_effect(1 - _TRADING / _ALONE, runs.saving),
        ),
        Finding(
            "That is 98% of what an operator saves with the same room on the ties (362.02).",
            f"{told(share, '.0%')}. Of what one with free ties saves, "
            f"{span(_share(runs, CENTRAL), '.0%')}.",
            on_effect((_ALONE - _TRADING) / (_ALONE - _CENTRAL), share),
        ),
        Finding(
            "Half of the saving is wind that is no longer curtailed.",
            told(wind, ".0%"),
            on_effect(_CURTAILMENT_SAVED / (_ALONE - _TRADING), wind),
        ),
        Finding(
            "Trading halves the cost of holding reserve, from 9.84 to 4.94.",
            f"It changes by {told(reserve, '+.0%')}",
            on_effect(_RESERVE_TRADING / _RESERVE_ALONE - 1, reserve),
        ),
    ]


def _explanations(runs: pd.DataFrame) -> list[Explanation]:
    winds = runs[runs.index.str.startswith("wind") | (runs.index == BUILT_IN)]
    listed = "; ".join(
        f"{row.saving:.1%} where {row.curtailment_alone / 1e4:,.0f} is curtailed"
        for row in winds.itertuples()
    )
    base, more, share = runs.loc[BUILT_IN], runs.loc[MORE_HELD], _share(runs, SAME_TIES)
    return [
        Explanation(
            "We save less only because the assumed wind is hardly curtailed.",
            f"As the wind grows, trading saves {listed} (in 10,000 $; the paper has "
            f"{_CURTAILMENT_ALONE:.0f}).",
            winds.saving.max() >= (1 - NEAR) * (1 - _TRADING / _ALONE),
        ),
        Explanation(
            "A seller holds only its own need, and that limits the trades.",
            f"With five times area 3's need, {more.traded_mw:,.0f} MW are traded "
            f"for {base.traded_mw:,.0f}, "
            f"and {more.saving:.1%} saved for {base.saving:.1%}.",
            more.traded_mw > (1 + NEAR) * base.traded_mw,
        ),
        Explanation(
            "Trading falls short of the operator only when ours may use the ties freely.",
            f"In the built-in it saves {_share(runs, CENTRAL)[BUILT_IN]:.0%} as much as that one, and "
            f"{share[BUILT_IN]:.0%} as much as the paper's.",
            share[BUILT_IN] >= 1 - NEAR,
        ),
    ]


def _on_new_commitments(fixed: pd.DataFrame, again: pd.DataFrame) -> Explanation:
    operator = 1 - again[SAME_TIES] / again[ALONE]
    listed = "; ".join(
        f"{row.saving:.1%} for {fixed.saving[setting]:.2%} ({setting}), where an operator who commits "
        f"all three with the traded room saves {operator[setting]:.1%}"
        for setting, row in again.iterrows()
    )
    return Explanation(
        "We save less only because our provinces keep their commitments after trading.",
        f"When they commit again, trading saves {listed}. Each commitment is within {GAP:.0%}.",
        max(again.saving.max(), operator.max()) + GAP >= (1 - NEAR) * (1 - _TRADING / _ALONE),
    )

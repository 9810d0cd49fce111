"""Firms with fleets on pglib's grids, as Markdown tables.

    python benchmarks/fleets.py [proved] [hard] [hour] [day] [large]

All five take about eight minutes. Exits with 1 if a bound is below a profit that is known to be real.
"""

import jobs
from fleet_problems import HARD, PROVED, alone, dealt
from measuring import header, measure, once, require, row, run_parts


def _claim(reference, played):
    """The firm's profit, and the proved most. The best known profit is rounded."""
    firm = played.answer["agents"]["firm"]
    bound = float("inf") if firm["regret"] is None else firm["profit"] + firm["regret"]
    require(bound >= reference.best - 1, reference)
    return firm["profit"], bound


def proved():
    header("One firm", "Best known", "Profit", "Proved gap", "nashgrid")
    for reference in PROVED:
        ours = measure(jobs.play, alone(reference, 60))
        profit, bound = _claim(reference, ours)
        gap = f"{bound / profit - 1:.3%}"
        row(reference, f"{reference.best:,}", f"{profit:,.0f}", gap, ours)


def hard():
    header("One firm", "Best known", "After 10 s", "After a minute", "Gap left")
    for reference in HARD:
        (early, _), (late, bound) = (
            _claim(reference, once(jobs.play, alone(reference, seconds))) for seconds in (10, 60)
        )
        cells = f"{reference.best:,}", f"{early:,.0f}"
        row(reference, *cells, f"{late:,.0f}", f"{bound / late - 1:.2%}")


def _game(work, scenario, share=None):
    """Each regret should exceed the gain found by at most the allowance, or a `share` of profit."""
    ours = once(jobs.play, scenario)
    summary = ours.answer
    firms = [own for own in summary["agents"].values() if own["allowance"] is not None]
    gaps = [float("inf") if f["regret"] is None else f["regret"] - f["gain_found"] for f in firms]
    limits = [share * abs(own["profit"]) if share else own["allowance"] for own in firms]
    close = sum(gap <= limit for gap, limit in zip(gaps, limits, strict=True))
    widest = max(gap / abs(own["profit"]) for gap, own in zip(gaps, firms, strict=True))
    band = summary.get("band", {}).get("average_price", [summary["average_price"]])
    prices = " to ".join(f"{price:.1f}" for price in band)
    header("Game", "nashgrid", "Status", "At cost", "Price", "Proofs close enough", "Widest gap")
    at_cost = f"{summary['competitive']['average_price']:.1f}"
    row(work, ours, summary["status"], at_cost, prices, f"{close} of {len(firms)}", f"{widest:.2%}")


def hour():
    _game("10 x 17 units, 500_goc, an hour", dealt("500_goc", 10, 17, select="low", time_limit=120))


def day():
    _game(
        "10 x 17 units, 500_goc, a day", dealt("500_goc", 10, 17, 24, select="low", time_limit=1200)
    )


def large():
    scenario = dealt("2000_goc", 10, 20, select="low", time_limit=600)
    _game("10 x 20 units, 2000_goc, an hour", scenario, share=0.01)


if __name__ == "__main__":
    run_parts(proved, hard, hour, day, large)

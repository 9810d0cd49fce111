"""Run nashgrid beside its baselines, and print Markdown tables.

    python benchmarks/run.py [speed] [growth] [cycles]

Each measurement has a fresh process of its own, and they run one at a time. Exits with 1 if two
answers disagree.
"""

import math
import multiprocessing
import resource
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import jobs
import problems

SAMPLED_HOURS = (3, 8, 18)
KKT_SECONDS = 60


class Measured(NamedTuple):
    seconds: float
    answer: Any
    megabytes: float

    def __str__(self):
        digits = 0 if self.seconds > 99 else 1 if self.seconds > 2 else 3
        return f"{self.seconds:,.{digits}f} s, {self.megabytes:,.0f} MB"


def _with_memory(job, arguments):
    found = job(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(*found, peak / (2**20 if sys.platform == "darwin" else 2**10))


def measure(job, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, job, arguments).result()


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def require(agree, work):
    if not agree:
        sys.exit(f"The answers disagree: {work}")


def ratio(work, ours, theirs, target, unfinished=False):
    times = theirs.seconds / ours.seconds
    verdict = "met" if times >= target else "not shown" if unfinished else "missed"
    shown = f"{theirs}{', unfinished' * unfinished}", f"{'over ' * unfinished}{times:,.0f}x"
    row(work, ours, *shown, f"{target}x: {verdict}")


def within(work, ours, seconds, words):
    met = ours.answer[0] == "equilibrium" and ours.seconds < seconds and ours.megabytes < 2048
    row(work, ours, "", ours.answer[0], f"{words}: {'met' if met else 'missed'}")


def against_kkt(work, problem, target, seconds):
    ours = measure(jobs.play, problem("mpec"))
    theirs = measure(jobs.play, problem({"use": "mpec", "method": "kkt", "time_limit": seconds}))
    (_, payoff, bound, _), (status, other_payoff, other_bound, _) = ours.answer, theirs.answer
    require(payoff <= other_bound + 0.01 and other_payoff <= bound + 0.01, work)
    ratio(work, ours, theirs, target, unfinished=status != "equilibrium")


def speed():
    header("Work", "nashgrid", "Baseline", "Result", "Target")
    for again, target in ((False, 20), (True, 100)):
        for case in ("118_ieee", "1354_pegase"):
            work, scenario = f"Clear {case}{' again' * again}", problems.pglib(case)
            ours, theirs = (
                measure(job, scenario, again) for job in (jobs.clear, jobs.clear_in_pypsa)
            )
            require(math.isclose(ours.answer, theirs.answer, rel_tol=1e-6), work)
            ratio(work, ours, theirs, target)

    def sampled(strategy):
        return problems.owner_on_24_buses(2, SAMPLED_HOURS, strategy)

    against_kkt("Best response, 24 buses, owner at 2, three hours", sampled, 20, 3 * KKT_SECONDS)
    for buses in (2, 3, 4):
        ours = measure(jobs.play, problems.owner_on_24_buses(buses))
        within(f"Best response, 24 buses, owner at {buses}", ours, 24, "1 s an hour")
    against_kkt(
        "Best response, 14 buses, 5 scenarios, ramps", problems.uncertain_14_buses, 100, 200
    )

    scenario = problems.builtin("seven-producers")
    ours, theirs = (
        measure(jobs.trace_markup, scenario),
        measure(jobs.enumerate_markups, scenario, 41),
    )
    require(theirs.answer <= ours.answer + 0.01, "the markup")
    ratio("Markup under commitment", ours, theirs, 100)
    within(
        "5 firms on 118_ieee",
        measure(jobs.play, problems.pglib("118_ieee", 5)),
        120,
        "2 minutes and 2 GB",
    )
    within(
        "Best response on 1354_pegase",
        measure(jobs.play, problems.pglib("1354_pegase", 1)),
        60,
        "1 minute",
    )


def growth():
    header("Ten times the", "From", "To", "Time", "Memory")
    pairs = {
        "periods (96 to 960)": [problems.one_bus(periods=n) for n in (96, 960)],
        "scenarios (3 to 30)": [problems.one_bus(scenarios=n) for n in (3, 30)],
        "blocks (1,000 to 10,000)": [problems.one_bus(blocks=n) for n in (1000, 10_000)],
        "buses (118 to 1,354)": [problems.pglib(case, 1) for case in ("118_ieee", "1354_pegase")],
    }
    for what, scenarios in pairs.items():
        small, large = (measure(jobs.play, scenario) for scenario in scenarios)
        require(small.answer[0] == large.answer[0] == "equilibrium", what)
        row(
            what,
            small,
            large,
            f"{large.seconds / small.seconds:.1f}x",
            f"{large.megabytes / small.megabytes:.1f}x",
        )


def cycles():
    endings, longest = Counter(), 0.0
    for seed in range(100):
        seconds, (status, _, _, restarts) = jobs.play(problems.five_bus_game(seed))
        endings[
            status + " after restarts" * bool(restarts) + ", past a minute" * (seconds > 60)
        ] += 1
        longest = max(longest, seconds)
    header("Of 100 five-bus games", "Count")
    for ending, count in endings.most_common():
        row(ending, count)
    print(f"\nThe longest took {longest:.0f} s.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, growth, cycles)}
    if strangers := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"Unknown: {', '.join(strangers)}. Choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()

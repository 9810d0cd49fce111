"""Time the play of scenario files, and print a Markdown table.

    python benchmarks/real_games.py SCENARIO... [--merge A,B]

Each is played once, with no range, in a fresh process. With `--merge` each is also compared with
the market in which those firms are one.
"""

import argparse
import time

import real_games
from measuring import header, once, row

from nashgrid.sim import compare, run


def play(path):
    start = time.perf_counter()
    summary = run(path).summary
    return time.perf_counter() - start, summary


def merge(path, firms):
    start = time.perf_counter()
    compare(path, merge=[firms])
    return time.perf_counter() - start, None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="+")
    parser.add_argument("--merge", metavar="A,B")
    arguments = parser.parse_args()
    header("Work", "nashgrid", "Status", "Rounds", "Unsettled periods", "Average price")
    for path in arguments.scenarios:
        played = once(real_games.play, path)  # by its module's name, so that a process can find it
        summary = played.answer
        status = summary["status"] + ", out of time" * bool(summary.get("timed_out"))
        unsettled = sum(len(part["periods"]) for part in summary.get("unsettled", ()))
        shown = unsettled if "unsettled" in summary or status == "equilibrium" else ""
        row(path, played, status, summary["rounds"], shown, f"{summary['average_price']:,.2f}")
        if firms := arguments.merge:
            row(
                f"The same, `compare --merge {firms}`",
                once(real_games.merge, path, firms),
                *[""] * 4,
            )


if __name__ == "__main__":
    main()

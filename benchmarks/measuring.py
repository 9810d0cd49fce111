"""Time a job in a process of its own, and print Markdown tables."""

import pickle
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

SHORT = 10  # seconds: a job that takes less is run three times


class Measured(NamedTuple):
    seconds: float
    answer: Any
    megabytes: float

    def __str__(self):
        digits = 0 if self.seconds > 20 else 1 if self.seconds > 2 else 2 + (self.seconds < 0.2)
        return f"{self.seconds:,.{digits}f} s, {self.megabytes:,.0f} MB"


def cpu_timed(work):
    """The CPU seconds that some work takes in this process, and its answer."""
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def once(job, *arguments):
    """A job returns the seconds of its timed part, and its answer.

    It gets a plain process, as nashgrid uses only one core inside a pool's worker.
    """
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "job")).write_bytes(pickle.dumps((job, arguments)))
        subprocess.run([sys.executable, __file__, file], check=True, stdout=subprocess.DEVNULL)
        return Measured(*pickle.loads(file.read_bytes()))


def _do(file):
    job, arguments = pickle.loads(file.read_bytes())
    found = job(*arguments)
    status = Path("/proc/self/status")  # on Linux, `ru_maxrss` starts from the parent's size
    if status.exists():
        megabytes = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 2**10
    else:
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    file.write_bytes(pickle.dumps((*found, megabytes)))


def measure(job, *arguments):
    """One run, or the median of three if it is short."""
    runs = [once(job, *arguments)]
    if runs[0].seconds < SHORT:
        runs += [once(job, *arguments) for _ in range(2)]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def require(agree, work):
    if not agree:
        sys.exit(f"The answers disagree: {work}")


def run_parts(*parts):
    """Run those that the command line names, or else all."""
    known = {part.__name__: part for part in parts}
    if strangers := set(sys.argv[1:]) - known.keys():
        sys.exit(f"Unknown: {', '.join(strangers)}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name]()


if __name__ == "__main__":
    _do(Path(sys.argv[1]))

"""Worker processes: what they answer, and what happens when they or their parent are killed."""

import itertools
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from nashgrid.markets import InputError, NashgridError
from nashgrid.markets.numerics.cores import as_finished, cores, on_all_cores
from nashgrid.markets.numerics.processes.worker import Worker, tell_parent

# Cornuejols and Dawande's market split problem: 6 rows of 50 binaries take a solver hours.
PARENT = """
import ctypes, os, subprocess, sys
import numpy as np
from nashgrid.markets.numerics.cores import as_finished
from nashgrid.markets.numerics.highs import new_highs

def long_solve():
    rows = np.random.default_rng(0).integers(100, size=(6, 50))
    highs = new_highs(time_limit=120.0)
    chosen = highs.addBinaries(50)
    for row in rows:
        highs.addConstr(sum(int(a) * x for a, x in zip(row, chosen)) == int(row.sum() // 2))
    os.write(1, b"busy\\n")
    highs.run()

def other_solver_and_no_thread_can_run():
    subprocess.Popen(["sleep", "120"])
    os.write(1, b"busy\\n")
    ctypes.PyDLL(None).sleep(120)

list(as_finished(lambda job: job(), enumerate([long_solve, other_solver_and_no_thread_can_run]), 2))
"""


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setenv("NASHGRID_CORES", "2")


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def dying(log, times):
    """A job that squares a number, but for 3 first kills its process so many times."""

    def work(number):
        if number == 3:
            with Path(log).open("a") as file:
                file.write("x")
            if len(Path(log).read_text()) <= times:
                os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    return work


def test_answers_come_in_order_from_other_processes_that_start_none():
    def work(number):
        time.sleep(0.2 * (number == 0))
        return number**2, os.getpid(), cores()

    squares, processes, counts = zip(*on_all_cores(work, range(6)), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25)
    assert len(set(processes) - {os.getpid()}) == 2 and set(counts) == {1}


@pytest.mark.parametrize("workers", [1, 2])
def test_jobs_are_taken_only_as_there_is_room(workers):
    endless = itertools.count()
    answers = as_finished(abs, ((n, -n) for n in endless), workers)
    assert all(key == answer for key, answer in itertools.islice(answers, 5))
    assert next(endless) <= 5 + workers
    answers.close()


def test_a_jobs_error_is_raised_as_it_is_and_stops_the_other_jobs(tmp_path):
    def work(job):
        if job == "slow":
            (tmp_path / "part").write_text(str(os.getpid()))
            (tmp_path / "part").rename(tmp_path / "pid")
            time.sleep(120)
        while not (tmp_path / "pid").exists():
            time.sleep(0.01)
        raise InputError("no such bus")

    with pytest.raises(InputError) as raised:
        list(on_all_cores(work, ["slow", "wrong"]))
    assert str(raised.value) == "no such bus"
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.slow
def test_a_lost_job_is_done_again_but_not_for_ever(tmp_path):
    assert list(on_all_cores(dying(tmp_path / "a", 2), range(5))) == [0, 1, 4, 9, 16]
    with pytest.raises(NashgridError, match="died 3 times during the same job, last by signal 9"):
        list(on_all_cores(dying(tmp_path / "b", 99), range(5)))
    assert (tmp_path / "b").read_text() == "xxx"
    jobs = ((n, n) for n in range(2, 5))
    answers = as_finished(dying(tmp_path / "c", 99), jobs, if_lost=lambda error: None)
    assert dict(answers) == {2: 4, 3: None, 4: 16}


@pytest.mark.slow
def test_a_worker_sends_news_and_comes_back_after_standing_idle():
    def work(job):
        tell_parent(job)
        return os.getpid()

    worker, news = Worker(idle_seconds=0.05), []
    worker.begin(work, "first")
    first = psutil.Process(worker.wait(news.append))
    while alive(first):
        time.sleep(0.02)
    worker.begin(work, "second")
    assert worker.wait(news.append) != first.pid and news == ["first", "second"]
    worker.stop()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a worker whose threads stand")
@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL", "SIGINT"])
def test_busy_workers_and_their_own_solvers_end_with_their_parent(stop):
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{PARENT}"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        time.sleep(0.3)
        family = psutil.Process(parent.pid).children(recursive=True)
        assert "sleep" in [process.name() for process in family]
        parent.send_signal(getattr(signal, stop))
        until = time.monotonic() + 30  # the jobs would take 120 s
        while (left := list(filter(alive, family))) and time.monotonic() < until:
            time.sleep(0.05)
        for process in left:
            process.kill()
    assert left == []

"""A process that is killed while it writes leaves the old files or the new, for any reader."""

import itertools
import os
import signal
import sys
from pathlib import Path

import pytest

from nashgrid.sim import Results, assess, clear, run, write_report
from nashgrid.sim.results.folder import write_folder

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
CHANGES = {"open", "os.rename", "os.link", "os.symlink", "os.remove", "os.rmdir", "os.mkdir"}
OLD = {"both.csv": b"old", "stale.csv": b"old", "index.json": b"old"}
NEW = {"both.csv": b"new", "added.csv": b"new", "index.json": b"new"}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*") if path.is_file()}


def killed(write, step, events=CHANGES):
    """Write in a child, which gets SIGKILL before that call of the system. False if it got through."""
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, -signal.SIGKILL)
        return bool(code)
    calls = itertools.count()

    def hook(event, _):
        if event in events and next(calls) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.addaudithook(hook)
        write()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.parametrize("earlier", [OLD | {"mine.txt": b"mine"}, {}], ids=["old", "none"])
def test_a_kill_at_any_step_leaves_the_old_or_the_new_and_the_next_write_tidies(tmp_path, earlier):
    whole, seen = NEW | {k: v for k, v in earlier.items() if k not in OLD}, []
    for step in itertools.count():
        folder = tmp_path / str(step) / "out"
        if earlier:
            write_folder(folder, earlier)
        if not killed(lambda: write_folder(folder, NEW, OLD), step):  # noqa: B023
            break
        seen.append(contents(folder))
        write_folder(folder, NEW, OLD)
        assert contents(folder) == whole and len(list(folder.iterdir())) == len(whole)
        assert not any(path.is_symlink() for path in folder.iterdir())
    assert [state for state, _ in itertools.groupby(seen)] == [earlier, whole]


def test_without_links_old_and_new_are_never_mixed(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(1, "Operation not permitted")

    monkeypatch.setattr(os, "symlink", refuse)
    for step in itertools.count():
        write_folder(folder := tmp_path / str(step), OLD)
        was_killed = killed(lambda: write_folder(folder, NEW, OLD), step, {"os.rename"})
        left = contents(folder)
        assert set(left.values()) == ({left["index.json"]} if left else set())
        if not was_killed:
            break
    assert (step, left) == (6, NEW)


@pytest.mark.slow
def test_the_commands_take_a_folder_that_a_kill_left_halfway(nashgrid):
    old, new = clear("three-bus"), run("three-bus")
    statuses = set()
    for step in (3, len(new.files()) + 4):  # before and after all the links are turned
        old.save(out := Path(f"run-{step}"))
        write_report(old, out / "report.html")
        assert killed(lambda: new.save(out), step, {"os.rename"})
        statuses.add(status := Results.load(out).status)
        assert (out / "report.html").exists() == (status == "cleared")
        nashgrid("check", out)
        if status == "equilibrium":
            nashgrid("report", out)
        nashgrid("run", "three-bus", "--no-range", "--out", out)
        assert Results.load(out).status == "equilibrium"
    assert statuses == {"cleared", "equilibrium"}

    found = assess("three-bus", "found")
    assert killed(lambda: found.save("found"), 2, {"os.rename"})
    nashgrid("assess", "three-bus", "--out", "found")

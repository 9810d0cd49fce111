"""Write a folder whole or not at all, even if the process is killed halfway.

The folder may hold a user's own files, so it cannot be replaced as one. The new files are written to
a hidden *stage* inside it, and the old ones get a second name there. Each file of the folder is then
replaced by a symbolic link, which leads by way of the link `current` to the old content. One rename
turns `current` to the new files, and they are then moved over their links. So at every moment, any
program reads all the old files or all the new. The next write clears away what a kill has left.
"""

import os
import shutil
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from nashgrid.markets import InputError, NashgridError

Content = bytes | Callable[[IO[bytes]], None]  # a long file is written by a function, in parts
_STAGE = ".nashgrid-writing"


class OutputError(NashgridError):
    """Results could not be written. Whatever was there before is unchanged."""


def check_writable(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing}: this is a file, so results cannot go into it")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: no permission to write here")


def refuse_overwriting(folder: Path, names: Iterable[str], earlier: Collection[str]) -> None:
    """Refuse to replace any file that is not among the `earlier` results."""
    check_writable(folder)
    for name in names:
        if name not in earlier and (folder / name).exists():
            raise InputError(
                f"{folder / name}: this is not an earlier result, and would be overwritten. "
                "Choose another folder"
            )


def write_folder(folder: Path, files: Mapping[str, Content], stale: Collection[str] = ()) -> None:
    """Put `files` in `folder` and drop the `stale` ones. Other files there are left alone.

    Everything is written to the stage first, so a full disk or Ctrl-C changes nothing. The last of
    the `files` is the one that lists the others, if any does.
    """
    check_writable(folder)
    exists = folder.is_dir()
    try:
        with _stage_in(folder if exists else folder.absolute().parent) as stage:
            for name, content in files.items():
                with (stage / "new" / name).open("wb") as file:
                    file.write(content) if isinstance(content, bytes) else content(file)
                    file.flush()
                    os.fsync(file.fileno())
            if exists:
                _replace(folder, stage, list(files), stale)
            else:
                (stage / "new").rename(folder)
    except OSError as error:
        cause = error.strerror or error
        raise OutputError(
            f"{folder}: cannot be written: {cause}. Nothing there changed."
        ) from error


@contextmanager
def _stage_in(folder: Path) -> Iterator[Path]:
    """With the folder locked, a stage that is there already can only be that of a killed process."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder) as alone:
        stage = folder / (_STAGE if alone else f"{_STAGE}-{uuid.uuid4().hex[:12]}")
        _clear_away(stage)
        try:
            (stage / "new").mkdir(parents=True)
            yield stage
        finally:
            with _uninterrupted(), suppress(OSError):  # links that stay still lead to whole results
                _clear_away(stage)


def _replace(folder: Path, stage: Path, names: list[str], stale: Collection[str]) -> None:
    touched = [*sorted(set(stale) - set(names)), *names]
    old = [name for name in touched if (folder / name).is_file()]
    if len(names) == len(touched) == 1:
        (stage / "new" / names[0]).replace(folder / names[0])
    elif touched and _links_prepared(folder, stage, old, touched):
        for name in touched:
            (stage / "links" / name).replace(folder / name)
        (stage / "next").replace(stage / "current")
    else:
        with _uninterrupted():
            _move_one_by_one(folder, stage, old, names)


def _links_prepared(folder: Path, stage: Path, old: list[str], touched: list[str]) -> bool:
    """Make every link inside the stage, if the file system has links."""
    try:
        (stage / "old").mkdir()
        (stage / "links").mkdir()
        for name in old:
            (stage / "old" / name).hardlink_to((folder / name).resolve())
        for name in touched:
            (stage / "links" / name).symlink_to(Path(stage.name, "current", name))
        (stage / "current").symlink_to("old")
        (stage / "next").symlink_to("new")
    except OSError:
        return False
    return True


def _move_one_by_one(folder: Path, stage: Path, old: list[str], names: list[str]) -> None:
    """Without links, a kill may leave files missing, but never old ones beside new.

    The file that lists the others leaves last and comes first, so a later run may replace them all.
    """
    (aside := stage / "aside").mkdir()
    moves = [(folder / name, aside / name) for name in old]
    moves += [(stage / "new" / name, folder / name) for name in reversed(names)]
    for done, (source, target) in enumerate(moves):
        try:
            source.rename(target)
        except OSError:
            for back, moved in reversed(moves[:done]):
                moved.rename(back)
            raise


def _clear_away(stage: Path) -> None:
    """Put in place of each link to the stage the file that it leads to, and remove the stage."""
    if (stage / "current").exists():
        for link in list(stage.parent.iterdir()):
            if link.is_symlink() and link.readlink() == Path(stage.name, "current", link.name):
                if link.exists():
                    (stage / "current" / link.name).replace(link)
                else:
                    link.unlink()
    shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Wait for any other writer of the folder. Yields False where the system has no such lock."""
    with ExitStack() as stack:
        alone = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX)
                alone = True
        yield alone


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off requests to stop for the moment that renaming takes."""
    in_main = threading.current_thread() is threading.main_thread()
    asked: list[int] = []
    handlers = {
        stop: signal.signal(stop, lambda number, _: asked.append(number))
        for stop in (signal.SIGINT, signal.SIGTERM)
        if in_main
    }
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in asked:
            signal.raise_signal(number)

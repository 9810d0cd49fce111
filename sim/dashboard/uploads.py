"""A visitor's own scenarios or cases, with the files that they name."""

import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import BinaryIO, NamedTuple

from nashgrid.markets import InputError
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.text import SEAL

_MAIN = ((".yaml", ".yml"), (".m", ".mat", ".nc"))  # a scenario goes before a case that it may name
_MOST_FILES, _MOST_BYTES = 1_000, 2 * limits.TABLE_BYTES  # also once they are unpacked


class Upload(NamedTuple):
    """A file in the browser. Its `content` comes over as it is read."""

    name: str
    size: int
    content: BinaryIO


class Stored(NamedTuple):
    """What can be opened, and the names that were left out since different files have them."""

    sources: list[Path]
    ambiguous: list[str]


def store(uploads: Sequence[Upload], folder: Path) -> Stored:
    """Save the files in a new, sealed folder inside `folder`, with zip files unpacked.

    A scenario there finds a file or a folder by its last name alone, so all lie side by side.
    """
    _check_size([upload.size for upload in uploads])
    own = Path(tempfile.mkdtemp(dir=folder))
    try:
        return _store(uploads, _SealedFolder(own))
    except BaseException:
        shutil.rmtree(own)
        raise


class _SealedFolder:
    """It takes files by their last names, and keeps count of their sizes."""

    def __init__(self, path: Path) -> None:
        self.path, self.sizes, self.ambiguous = path, list[int](), set[Path]()
        (path / SEAL).touch()

    def add(self, name: str, content: bytes, inside: str = "") -> None:
        """Keep a file at the top, and also `inside` a folder: a PyPSA network is a folder."""
        for folder in {self.path, self.path / inside}:
            folder.mkdir(exist_ok=True)
            (folder / SEAL).touch()
            if (file := folder / name).exists() and file.read_bytes() != content:
                self.ambiguous.add(file)
            file.write_bytes(content)


def _store(uploads: Sequence[Upload], folder: _SealedFolder) -> Stored:
    for upload in uploads:
        if _is_hidden(name := PureWindowsPath(upload.name)):
            continue
        content = upload.content.read(upload.size) if upload.size else b""
        if name.suffix.lower() == ".zip":
            _unpack(name, content, folder)
        else:
            folder.add(name.name, content)
    for file in folder.ambiguous:
        file.unlink()
    return Stored(_sources_in(folder.path), sorted({file.name for file in folder.ambiguous}))


def _unpack(name: PureWindowsPath, content: bytes, folder: _SealedFolder) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            folder.sizes += [member.file_size for member in members]
            _check_size(folder.sizes)
            for member in members:
                if not _is_hidden(path := PureWindowsPath(member.filename)):
                    folder.add(path.name, archive.read(member), path.parent.name or name.stem)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name.name}: this zip file cannot be unpacked: {error}") from None


def _is_hidden(path: PureWindowsPath) -> bool:
    """Such as the files that macOS adds to a zip file. This also leaves out any path through `..`."""
    return not path.name or any(part.startswith(".") for part in path.parts)


def _check_size(sizes: list[int]) -> None:
    limits.within(len(sizes), _MOST_FILES, "files")
    limits.within(sum(sizes), _MOST_BYTES, "bytes of files")


def _sources_in(folder: Path) -> list[Path]:
    entries = sorted(folder.iterdir(), key=lambda path: (path.name != "scenario.yaml", path.name))
    for suffixes in _MAIN:
        if found := [own for own in entries if own.suffix.lower() in suffixes and own.is_file()]:
            return found
    if networks := [own for own in entries if (own / "buses.csv").is_file()]:
        return networks
    known = ", ".join(suffix for suffixes in _MAIN for suffix in suffixes)
    raise InputError(
        f"Nothing was opened. Choose a scenario or a case ({known}) together with the files that "
        "it names, or a zip file of them or of a PyPSA folder."
    )

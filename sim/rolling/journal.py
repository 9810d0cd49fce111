"""Finished windows, kept so that a stopped run can go on."""

from __future__ import annotations

import json
import zipfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

from nashgrid.sim.results.folder import write_folder
from nashgrid.sim.rolling.window import RECORD

FOLDER = "windows"  # inside the folder of results


class Journal:
    """`key` names the run. With no `folder`, the windows stay in memory, packed."""

    def __init__(self, folder: Path | None, key: str) -> None:
        self._folder, self._key = folder, key
        self._packed: dict[int, bytes] = {}

    def keep(self, number: int, packed: bytes) -> None:
        """Keep what `play` gave for a window."""
        if self._folder:
            write_folder(self._folder, {self._name(number): packed})
        else:
            self._packed[number] = packed

    def record(self, number: int) -> dict[str, Any] | None:
        """That of a finished window. A file that is not whole counts as none."""
        try:
            return dict(json.loads(self.read(number, RECORD)))
        except (OSError, LookupError, ValueError, zipfile.BadZipFile):
            return None

    def read(self, number: int, name: str) -> bytes:
        """One part of a finished window."""
        source = (
            self._folder / self._name(number) if self._folder else BytesIO(self._packed[number])
        )
        with zipfile.ZipFile(source) as packed:
            return packed.read(name)

    def drop(self) -> None:
        """Remove this run's windows from the folder, once its results are written."""
        if self._folder:
            for file in self._folder.glob(f"{self._key}-*.zip"):
                file.unlink()
            with suppress(OSError):
                self._folder.rmdir()

    def _name(self, number: int) -> str:
        return f"{self._key}-{number + 1}.zip"

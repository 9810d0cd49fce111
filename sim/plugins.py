"""Load a user's Python file, whose strategies then have names in scenarios."""

import hashlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

from nashgrid.markets import InputError


def load_plugin(path: Path) -> None:
    """Run the file as a module. It may import the files beside it."""
    if not path.is_file():
        raise InputError(f"{path}: no such plug-in file")
    name = f"nashgrid_plugin_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}"
    sys.path.append(str(path.resolve().parent))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        place = f"{path}, line {line}" if line else str(path)
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{place}: the plug-in failed: {type(error).__name__}: {cause}") from error

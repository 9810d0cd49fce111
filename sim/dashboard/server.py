"""Start Solara's server so that it needs no other host."""

import os
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from nashgrid.markets import InputError
from nashgrid.scenarios import builtins
from nashgrid.scenarios.loader import Source

# What the page offers. The first source is shown at the start.
sources: dict[str, Source] = {}
plugins: list[Path] = []
SETTINGS = {
    "SOLARA_MODE": "production",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_VARIANT": "light",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
}


def require_viz() -> None:
    """Say how to get Solara, if it is missing."""
    if not (find_spec("solara") and find_spec("uvicorn")):
        raise InputError(
            'the dashboard needs the `viz` extra. In a clone of nashgrid, run: pip install ".[viz]"'
        )


def serve(
    name: str,
    source: Source,
    files: list[Path],
    host: str,
    port: int,
    announce: Callable[[str], None],
    mesa: bool = False,
) -> None:
    """Serve our dashboard, or `mesa`'s page, until interrupted. `announce` is told the address.

    The page opens with `source`, which it lists by that `name`.
    """
    require_viz()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port"
        ) from None
    sources.update({name: source} | builtins() | {name: source})
    plugins[:] = files
    os.environ.update(SETTINGS, SOLARA_APP=f"{__package__}.{'in_mesa.app' if mesa else 'page'}")
    warnings.filterwarnings("ignore", ".*ComponentsView: `use_state`")  # Solara on Mesa 3.3's code
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # matters only inside a frame
    import uvicorn
    from solara.server.starlette import app

    shown = f"[{host}]" if ":" in host else host
    announce(f"The dashboard is at http://{shown}:{listener.getsockname()[1]} . Ctrl-C stops it.")
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([listener])

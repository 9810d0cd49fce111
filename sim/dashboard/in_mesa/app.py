"""The page that Solara serves for `nashgrid serve --mesa`."""

import solara

from nashgrid.sim.dashboard import server
from nashgrid.sim.dashboard.in_mesa import viz


@solara.component
def Page() -> solara.Element:
    """Each visitor has a model of its own."""
    scenario = next(iter(server.sources.values()))
    return solara.use_memo(lambda: viz.page(scenario, None, {}, {}), [])

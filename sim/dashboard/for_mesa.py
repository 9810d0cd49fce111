"""The public way to Mesa's page and our components for it. Solara is imported on the first call."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from nashgrid.scenarios.loader import Source
from nashgrid.sim.dashboard.server import require_viz


def mesa_page(
    scenario: Source = "rts24-oligopoly",
    components: Sequence[Any] | None = None,
    model_params: Mapping[str, Any] | None = None,
    **options: Any,
) -> Any:
    """Mesa's `SolaraViz` page for a scenario, to show in a notebook or serve with `solara run`.

    `components` may mix those of `mesa_component` with Mesa's and your own. The page's parameters
    choose the scenario, the seed and the strategies, and apply on Reset. `model_params` adds to
    them, with arguments of `MarketModel`. Other `options` go to `SolaraViz`. Each visitor has a
    model of its own.
    """
    require_viz()
    from nashgrid.sim.dashboard.in_mesa import viz

    return viz.page(scenario, components, model_params or {}, options)


def mesa_component(
    title: str, hour: int | None = None, firm: str | None = None
) -> Callable[[Any], Any]:
    """A figure of the report, or the `"Summary"`, as a component for any page of a `MarketModel`.

    An unknown `title` gets the list of known ones. By default the `hour` is that of the widest
    spread of prices, and the `firm` the one that withholds most.
    """
    require_viz()
    from nashgrid.sim.dashboard.in_mesa import components

    return components.component(title, hour, firm)

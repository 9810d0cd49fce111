"""The report's summary and figures, as components for Mesa's page."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any
from weakref import WeakKeyDictionary

import solara
from mesa.visualization.command_console import CommandConsole
from mesa.visualization.utils import update_counter

from nashgrid.sim.dashboard.round_zero import round_zero
from nashgrid.sim.model import MarketModel
from nashgrid.sim.report.figures.catalogue import Panel, panel_named, sections, telling_hour
from nashgrid.sim.report.figures.common import firms
from nashgrid.sim.report.html import STYLE, account, figure_or_excuse
from nashgrid.sim.results.results import Results

_SUMMARY, _FIRST_FIGURE, _ON_FIRST_TAB = "Summary", "Price by round", 4
# Mesa's cells are half as wide as the page, and of one height. On a tab with something `wide`, such
# as the summary, they follow each other instead, each as high as its content.
_LAYOUT = """
.shown { background: white; color: black; }
.shown:not(.wide) { height: 385px; overflow: auto; }
.shown:not(.wide) img { max-height: 375px; object-fit: contain; }
.shown.wide { overflow-x: auto; padding: 0 8px; }
.vue-grid-layout:has(.wide) {
    height: auto !important; display: grid; grid-template-columns: 1fr 1fr; gap: 10px; padding: 10px; }
.vue-grid-layout:has(.wide) > .vue-grid-item {
    position: static !important; transform: none !important; min-width: 0;
    width: auto !important; height: auto !important; }
.vue-grid-layout:has(.wide) :is(.vue-resizable-handle, .vue-grid-placeholder) { display: none; }
.vue-grid-item:has(.wide) { grid-column: 1 / -1; }
"""
_FAILURE = "border-left: 5px solid #D55E00; background: #fcece3; color: black; padding: 10px 16px"


@dataclass
class _Shown:
    """What all components of one model share. Play steps in one thread, and another draws."""

    lock: Any = field(default_factory=threading.RLock)
    steps: int = -1
    results: Results | None = None


_shown: WeakKeyDictionary[MarketModel, _Shown] = WeakKeyDictionary()


def lock_of(model: MarketModel) -> Any:
    """Hold it during a step, so that nothing is drawn from half a round."""
    return _shown.setdefault(model, _Shown()).lock


def component(
    title: str, hour: int | None = None, firm: str | None = None
) -> Callable[[MarketModel], Any]:
    """A function from a model to what is shown of it, as Mesa's own components are."""
    if title == _SUMMARY:
        return lambda model: Shown(model, _summary, wide=True)
    draw = partial(_figure, panel_named(title), hour, firm)
    return lambda model: Shown(model, draw, wide=False)


def for_page(components: Sequence[Any] | None) -> list[tuple[Any, int]]:
    """Each component with its tab. The first on each also says why the run failed, if it has."""
    if components is None:
        first, rest = partial(_figures, True), partial(_figures, False)
        components = [
            (component(_SUMMARY), 0),
            (lambda model: Shown(model, first, wide=True), 0),
            (lambda model: Shown(model, rest, wide=True), 1),
        ]
    placed, tabs = [], set()
    for entry in components:
        own, tab = entry if isinstance(entry, tuple) else (entry, 0)
        if own is CommandConsole:  # Mesa looks for this one as it is, and moves it to the side
            placed.append(entry)
        else:
            placed.append((own if tab in tabs else partial(_with_failure, own), tab))
            tabs.add(tab)
    return placed


def _with_failure(own: Callable[[MarketModel], Any], model: MarketModel) -> Any:
    if error := getattr(model, "error", ""):
        return solara.HTML("div", escape(error), classes=["error-text"], style=_FAILURE)
    return own(model)


@solara.component
def Shown(model: MarketModel, draw: Callable[[MarketModel, Any], str], wide: bool) -> None:
    """What `draw` makes of the model and its results. It is drawn again after each step."""
    update_counter.get()

    def drawn() -> str:
        results = _results(model)
        return "" if getattr(model, "error", "") else draw(model, results)

    html = solara.use_memo(drawn, [model, model.steps, model.running, draw])
    with solara.Div(classes=["shown", "wide"] if wide else ["shown"]):
        solara.Style(STYLE + _LAYOUT)
        solara.HTML("div", html)


def _summary(model: MarketModel, results: Results | None) -> str:
    if results is None:
        return escape(f"{model.scenario.name}: press Step or Play to begin.")
    return account(results.summary)


def _figure(
    panel: Panel, hour: int | None, firm: str | None, model: MarketModel, results: Results | None
) -> str:
    if results is None or panel not in _panels(results):
        return escape(f"{panel.title}: nothing to show{'' if model.steps else ' yet'}.")
    if hour is None or not 1 <= hour <= model.periods:
        hour = telling_hour(results, firm)
    return figure_or_excuse(panel, results, hour, firm if firm in firms(results) else None)


def _figures(first_tab: bool, model: MarketModel, results: Results | None) -> str:
    """The first few of the figures that have something to show, or else all the others."""
    panels = _panels(results) if results else []
    panels = panels[:_ON_FIRST_TAB] if first_tab else panels[_ON_FIRST_TAB:]
    if not panels and not first_tab:
        return f"There are no more figures{' yet' if model.running else ''}."
    images = (_figure(panel, None, None, model, results) for panel in panels)
    return f'<div class="figures">{"".join(images)}</div>'


def _panels(results: Results) -> list[Panel]:
    panels = (panel for section in sections(results).values() for panel in section)
    return sorted(panels, key=lambda panel: panel.title != _FIRST_FIGURE)


def _results(model: MarketModel) -> Results | None:
    """Those of the last round, or before the first those at cost."""
    with lock_of(model):
        shown = _shown[model]
        if shown.steps != model.steps and not getattr(model, "error", ""):
            shown.results = model.results() if model.profits else round_zero(model)
            shown.steps = model.steps
        return shown.results

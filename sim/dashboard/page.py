"""The page that Solara serves."""

import io
import threading
import zipfile
from collections.abc import Callable
from functools import partial
from html import escape

import ipyvuetify
import solara
import traitlets

from nashgrid.sim.dashboard import server
from nashgrid.sim.dashboard.controls import Controls
from nashgrid.sim.dashboard.session import Session, State
from nashgrid.sim.dashboard.visits import Visits
from nashgrid.sim.report.figures.catalogue import Panel, sections, telling_hour
from nashgrid.sim.report.figures.common import firms, when
from nashgrid.sim.report.figures.offers import telling_firm
from nashgrid.sim.report.html import STYLE, account, figure_or_excuse, page
from nashgrid.sim.results.results import REPORT, Results

_LAYOUT = """
.side { width: 290px; flex: none; padding: 16px; background: #f5f6f8; min-height: 100vh; }
.side * { background-color: transparent; }
.hint { font-size: 12px; color: #666; }
.side .v-file-input { margin-top: 0; padding-top: 0; }
.main .tables > div { max-height: 60vh; overflow-y: auto; }
.main th { position: sticky; top: 0; background: white; }
.main { flex: 1; min-width: 0; padding: 16px 24px; }
.brand { font-size: 26px; font-weight: 700; color: #0072B2; margin-bottom: 12px; }
.error-text { white-space: pre-wrap; border-left: 5px solid #D55E00;
              background: #fcece3; padding: 10px 16px; }
.notice { border-left: 5px solid #0072B2; background: #e8f2f9; padding: 10px 16px; margin: 8px 0; }
.side .options { margin: -26px 0 14px 16px; font-size: 13px; }
"""
_visits = Visits(lambda: Session(server.sources, server.plugins))


class _Tab(ipyvuetify.VuetifyTemplate):
    """Shows nothing. It reports a name that the browser's tab keeps, and whether it had one before."""

    identity: traitlets.List[str | bool] = traitlets.List().tag(sync=True)
    template = traitlets.Unicode("""
        <template><span></span></template>
        <script>
        module.exports = {
            mounted() {
                const known = sessionStorage.getItem("nashgrid-tab");
                const name = known || crypto.getRandomValues(new Uint32Array(4)).join("-");
                sessionStorage.setItem("nashgrid-tab", name);
                this.identity = [name, Boolean(known)];
            },
        };
        </script>""").tag(sync=True)


@solara.component
def Page() -> None:
    """Each tab of a browser has a session, and a solver process, of its own."""
    identity, identify = solara.use_state([])
    session, show = solara.use_state(None)

    def join() -> Callable[[], None] | None:
        if not identity:
            return None
        tab, returning = identity
        show(_visits.join(tab, returning))
        return partial(_visits.leave, tab)

    solara.use_effect(join, [identity[:1]])
    with solara.Div():
        solara.Title("nashgrid")
        solara.Style(STYLE + _LAYOUT)
        _Tab.element(on_identity=identify)
        if session:
            Dashboard(session)


@solara.component
def Dashboard(session: Session) -> None:
    """The session's state. States that pass while one is being drawn are skipped."""
    state, show = solara.use_state(session.state)

    def follow(closed: threading.Event) -> None:
        seen = None
        while not closed.is_set():
            show(seen := session.next_state(seen, seconds=1))

    solara.use_thread(follow, [session], intrusive_cancel=False)
    with solara.Div(style={"display": "flex"}):
        with solara.Div(classes=["side"]):
            solara.Div(["nashgrid"], classes=["brand"])
            Controls(session, list(session.sources), state.source, state.scenario, state.changes)
        with solara.Div(classes=["main"]):
            Buttons(session, state)
            for kind, text in (("notice", state.notice), ("error-text", state.error)):
                if text:
                    solara.HTML("div", escape(text), classes=[kind]).key(kind)
            if state.results:
                Outcome(session, state.results, state.hour, state.firm).key("outcome")
            elif state.scenario and not state.error:
                solara.Text(
                    f"{state.scenario.description or state.scenario.name}. Press Step or Play."
                )


@solara.component
def Buttons(session: Session, state: State) -> None:
    """Step, play, reset and download, and what is being solved."""
    # One function for all renders: with another, the button would forget that it was clicked.
    zipped = solara.use_memo(lambda: lambda: _zipped(session.state), [session])
    with solara.Row(style={"align-items": "center", "margin-bottom": "8px"}):
        solara.Button("Step", session.step, color="primary", disabled=not state.can_step)
        label = "Pause" if state.playing else "Play"
        solara.Button(label, session.play_or_pause, color="primary", disabled=not state.can_step)
        solara.Button("Reset", lambda: session.reset())
        if state.results and state.played and not state.playing:
            name = f"results-round-{state.results.summary['rounds']}.zip"
            solara.FileDownload(zipped, name, "Download results").key("download")
        solara.Text(f"{state.busy} ..." if state.busy else "", classes=["busy"]).key("busy")
    solara.ProgressLinear(bool(state.busy))


@solara.component
def Outcome(
    session: Session, results: Results, picked_hour: int | None, picked: str | None
) -> None:
    """The account of the last round, and its figures for a chosen hour and firm."""
    hour, firm = _to_draw(results, picked_hour, picked)
    solara.HTML("div", solara.use_memo(lambda: account(results.summary), [results]))
    with solara.Row(style={"align-items": "baseline"}):
        if firm:
            style = {"max-width": "240px", "margin-top": "12px"}
            on_firm = lambda name: session.pick(firm=name)  # noqa: E731
            solara.Select("Firm to draw", firms(results), firm, on_firm, dense=True, style=style)
        if (hours := _hours(results)) > 1:
            title = when(results, hour).partition(" ")[2]
            solara.SliderInt(title[0].upper() + title[1:], hour, 1, hours, on_value=session.pick)
    with solara.Div(classes=["figures"]):
        for panel in (panel for panels in sections(results).values() for panel in panels):
            Picture(panel, results, hour * panel.hourly, firm if panel.by_firm else None).key(
                panel.title
            )


@solara.component
def Picture(panel: Panel, results: Results, hour: int, firm: str | None) -> None:
    """One figure. It is redrawn only when the results, its hour or its firm change."""
    drawn = solara.use_memo(
        lambda: figure_or_excuse(panel, results, hour, firm), [results, hour, firm]
    )
    solara.HTML("div", drawn)


def _hours(results: Results) -> int:
    return int(results.prices.period.max()) if len(results.prices) else 1


def _to_draw(results: Results, hour: int | None, firm: str | None) -> tuple[int, str | None]:
    """The hour and the firm that were picked, if the results have them, or else telling ones."""
    if not hour or hour > _hours(results):
        hour = telling_hour(results, firm)
    if "competitive_offers" not in results.tables:
        return hour, None
    return hour, firm if firm in firms(results) else telling_firm(results, hour)


def _zipped(state: State) -> bytes | None:
    """The result folder, with a report of the hour and the firm that the page shows."""
    if not (results := state.results):
        return None
    report = page(results, *_to_draw(results, state.hour, state.firm))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as folder:
        for name, content in (results.files() | {REPORT: report.encode()}).items():
            folder.writestr(name, content)
    return archive.getvalue()

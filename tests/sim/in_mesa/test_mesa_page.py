"""Mesa's own page, with our components."""

import re
from pathlib import Path

import ipyvuetify
import pytest
import solara
from browser import BROKEN, choose, chromium, press, screenshot, served, served_by_solara, text_in
from games import builtin
from mesa.visualization import Slider, SolaraViz, make_plot_component
from playwright.sync_api import expect

from nashgrid.markets import InputError
from nashgrid.sim import MarketModel, mesa_component, mesa_page

DOCS = Path(__file__).parents[3] / "docs" / "mesa.md"
PLAY = "\u25b6"
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning:mesa")


def test_it_is_mesas_page_and_takes_a_users_components_and_parameters():
    seen = []

    def own(model):
        seen.append(model)
        return solara.Text("mine")

    page = mesa_page(
        builtin("three-bus") | {"name": "mine"},
        [mesa_component("Summary"), own, make_plot_component("mean_price")],
        {"changes": {"market.price_cap": 90}, "rng": Slider("Seed", 3, 0, 9)},
    )
    assert page.component is SolaraViz
    _, context = solara.render(solara.AppLayout(children=[page]), handle_error=False)

    def click(label):
        context.find(ipyvuetify.Btn, children=[label]).widget.click()
        return seen[-1]

    first = click("Step")
    assert isinstance(first, MarketModel) and first.status == "equilibrium"
    context.find(ipyvuetify.Select, label="Strategy of north").widget.v_model = "truthful"
    second = click("Reset")
    assert (second.scenario.name, second.rules.price_cap, second.scenario.seed) == ("mine", 90, 3)
    assert second is not first and click("Step").status == "cleared"
    context.close()


def test_an_unknown_figure_gets_the_known_ones():
    with pytest.raises(InputError, match="The grid"):
        mesa_component("grid")


@pytest.fixture(scope="module")
def visit():
    with chromium() as visit:
        yield visit


@pytest.fixture(scope="module")
def page(visit, tmp_path_factory):
    with served(tmp_path_factory.mktemp("mesa"), "three-bus", "--mesa") as (address, _):
        yield visit(address)


def reset_to(page, scenario):
    choose(page, "Scenario", scenario)
    press(page, "Reset")
    expect(page.locator(".shown").first).to_contain_text(re.compile(f"{scenario}: (round 0|press)"))


@pytest.mark.slow
@pytest.mark.xdist_group("mesa")
class TestInABrowser:
    def test_step_play_and_play_with_threads_each_end_with_the_price_by_round(self, page):
        """At cost the city pays 50, as the line is full. North then asks 30, which sets every price."""
        status = page.locator(".status")
        for button, threads in (("Step", False), (PLAY, False), (PLAY, True)):
            expect(status).to_contain_text("three-bus: round 0")
            if threads:
                page.get_by_text("Use Threads").click()
                expect(page.get_by_text("Increase play interval")).to_be_visible()
            press(page, button)
            expect(status).to_contain_text("three-bus: equilibrium after 1 round")
            for title in ("The grid", "Supply and demand", "A firm's offers"):
                expect(page.get_by_alt_text(title)).to_be_visible()
            drawn = text_in(page.get_by_alt_text("Price by round").get_attribute("src"))
            assert "At cost, 50.00" in drawn and "After round 1, 30.00" in drawn
            screenshot(page, "mesa")
            press(page, "Reset")
        expect(status).to_contain_text("three-bus: round 0")
        page.get_by_text("Use Threads").click()
        expect(page.get_by_text("Increase play interval")).to_have_count(0)

    def test_a_bad_seed_is_a_message(self, page):
        for seed, errors in (("many", 1), ("4", 0)):
            page.get_by_label("Seed").fill(seed)
            page.keyboard.press("Enter")
            press(page, "Reset")
            expect(page.locator(".error-text", has_text="seed")).to_have_count(errors)

    def test_the_lists_of_strategies_follow_the_scenario(self, page):
        """Both scenarios have a firm called north, and a choice for one is none for the other."""
        account = page.locator(".account")
        choose(page, "Strategy of north", "markup")
        reset_to(page, "rts24-oligopoly")
        expect(page.get_by_text("Strategy of south")).to_have_count(0)
        expect(page.locator(".v-select", has_text="markup")).to_have_count(0)
        expect(account).to_contain_text(re.compile(r"north\s*mpec"))
        choose(page, "Strategy of east", "truthful")
        press(page, "Reset")
        expect(account).to_contain_text(re.compile(r"east\s*truthful"))

    @pytest.mark.parametrize("scenario", ["reserve-two-area", "learners"])
    def test_the_summary_is_whole_and_no_panel_is_empty(self, page, scenario):
        reset_to(page, scenario)
        press(page, "Step")
        expect(page.locator(".status")).to_contain_text("after 1 round")
        screenshot(page, f"mesa-{scenario}")
        hidden = "e => e.scrollHeight - e.clientHeight + e.scrollWidth - e.clientWidth"
        for box in (".shown", ".vue-grid-item"):
            assert page.locator(box, has=page.locator(".account")).evaluate(hidden) == 0
        seen = page.locator(".figures").inner_html()
        page.get_by_role("tab", name="Page 1").click()
        expect(page.locator(".account")).to_have_count(0)
        expect(page.locator(".shown")).to_have_count(1)
        seen += page.locator(".shown").inner_html()
        assert 'alt="Profit by round"' in seen and "nothing to show" not in seen
        page.get_by_role("tab", name="Page 0").click()

    def test_the_docs_app_tells_a_failure_to_the_one_visitor_who_has_it(self, visit, tmp_path):
        app = re.search(r'title="app.py"\n(.*?)```', DOCS.read_text(), re.DOTALL)[1]
        (tmp_path / "app.py").write_text(BROKEN + app.replace("rts24-oligopoly", "three-bus"))
        with served_by_solara(tmp_path / "app.py") as address:
            first = visit(address)
            press(first, "Step")
            expect(first.get_by_text(re.compile("(Step|Time): 1"))).to_be_visible()
            screenshot(first, "app")
            second = visit(address)
            expect(second.get_by_text(re.compile("(Step|Time): 0"))).to_be_visible()
            choose(second, "Strategy of north", "broken")
            press(second, "Reset")
            press(second, "Step")
            expect(second.locator(".error-text")).to_contain_text("<b>no offers today</b>")
            screenshot(second, "app-failure")
            press(first, "Reset")
            expect(first.get_by_text(re.compile("(Step|Time): 0"))).to_be_visible()
            press(first, "Step")
            expect(first.get_by_text(re.compile("(Step|Time): 1"))).to_be_visible()
            expect(first.locator(".error-text")).to_have_count(0)

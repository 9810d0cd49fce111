"""The dashboard in real Chromium, against a server on loopback."""

import io
import re
import zipfile
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml
from browser import BROKEN, choose, chromium, press, screenshot, served, text_in
from games import builtin, consumer, genco, market, small_day, unit
from playwright.sync_api import expect

from nashgrid.sim import run

DATA = Path(__file__).parents[1] / "data"
ONE_ROUND = {"max_rounds": 1}
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dashboard")]
HOSTILE = '<img src=x onerror="window.hacked=1">{{7*7}} $a^$'
PLUGIN = """
import time

class Endless(Strategy):
    name = "endless"
    def bid(self, agent, market):
        time.sleep(3600)

class Once(Strategy):
    name = "once"  # it bids in the run, and never ends a bid of the range's
    def bid(self, agent, market):
        time.sleep(3600 * hasattr(Once, "done"))
        return agent.offers_at_cost()
    def decision(self):
        Once.done = True
        return {}
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    scenario = small_day(1) | {"name": "mine"}
    scenario["agents"][0] |= {"name": HOSTILE, "strategy": "markup"}
    (folder / "mine.yaml").write_text(yaml.safe_dump(scenario))
    (folder / "plugin.py").write_text(BROKEN + PLUGIN)
    with served(folder, "mine.yaml", "--plugin", "plugin.py", "--plugin", DATA / "plugin.py") as (
        address,
        server,
    ):
        yield folder, address, server


@pytest.fixture(scope="module")
def page(site):
    with chromium() as visit:
        yield visit(site[1])


def upload(page, **files):
    """Choose files in the picker. `own_yaml` is the file own.yaml."""
    chosen = [
        {
            "name": name.replace("_", "."),
            "mimeType": "text/plain",
            "buffer": content if isinstance(content, bytes) else content.encode(),
        }
        for name, content in files.items()
    ]
    page.locator("input[type=file]").set_input_files(chosen)


def lone_seller(name, cost, strategy="truthful", load=50):
    seller = genco("seller", unit("G", (100, cost)), strategy=strategy)
    demand = consumer({"name": "D", "blocks": [{"mw": load}]})
    return market(seller, demand, name=name)


def expect_price(page, price):
    expect(page.locator(".account")).to_contain_text(re.compile(rf"Average price\s*{price}\.00"))


def download(page):
    with page.expect_download() as started:
        press(page, "Download")
    with zipfile.ZipFile(started.value.path()) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def test_names_stay_text(page):
    expect(page.locator(".account")).to_contain_text(HOSTILE)
    press(page, "Step")
    expect(page.get_by_alt_text("Payoff against markup")).to_be_visible()
    assert page.evaluate("window.hacked") is None


@pytest.mark.parametrize(
    ("scenario", "figures"),
    [
        ("rts24-oligopoly", ["The grid", "Supply and demand", "Prices by hour", "Regret by round"]),
        ("mine", ["Commitments"]),
        ("five-kinds", ["Virtual positions", "Portfolio", "Unserved energy", "Reserve trades"]),
        ("reserve-two-area", ["Reserve trades"]),
        ("learners", ["Price by round"]),
    ],
)
def test_a_step_and_a_reset(page, scenario, figures):
    choose(page, "Scenario", scenario)
    for _ in range(1 + (scenario == "learners")):
        press(page, "Step")
        expect(page.locator(".status")).to_contain_text(re.compile(f"{scenario}: .* after 1 round"))
        for title in figures:
            expect(page.get_by_alt_text(title)).to_be_visible()
        expect(page.locator(".main")).not_to_contain_text("cannot be drawn")
        expect(page.locator(".status")).not_to_contain_text("no such gain was found")
        screenshot(page, scenario)
        press(page, "Reset")
        expect(page.locator(".main")).not_to_contain_text("after 1 round")
    expect(page.locator(".error-text")).to_have_count(0)


def test_play_parameters_and_download(page):
    choose(page, "Scenario", "three-bus")
    expect(page.locator(".status")).to_contain_text("three-bus: round 0")
    expect(page.locator(".account")).to_contain_text(re.compile(r"north\s*mpec"))
    page.get_by_label("Price cap").fill("150")
    page.keyboard.press("Enter")
    press(page, "Play")
    expect(page.locator(".status")).to_contain_text("three-bus: equilibrium")
    saved = yaml.safe_load(download(page)["scenario.yaml"])
    assert saved["market"]["price_cap"] == 150 != builtin("three-bus")["market"]["price_cap"]


def test_errors_are_messages_and_a_long_solve_can_be_left(page):
    choose(page, "Scenario", "three-bus")
    choose(page, "Strategy of north", "broken")
    press(page, "Step")
    expect(page.locator(".error-text")).to_contain_text("ValueError: <b>no offers today</b>")
    choose(page, "Strategy of north", "endless")
    press(page, "Step")
    expect(page.locator(".busy")).to_contain_text("Solving round 1")
    choose(page, "Strategy of north", "mpec")
    press(page, "Step")
    expect(page.locator(".status")).to_contain_text("after 1 round")


def test_the_range_follows_the_run_and_a_firm_can_be_chosen(page):
    choose(page, "Scenario", "three-bus")
    press(page, "Reset")
    expect(page.locator(".status")).to_contain_text("three-bus: round 0")
    press(page, "Play")
    expect(page.get_by_alt_text("Range by hour")).to_be_visible()
    picture = page.get_by_alt_text("A firm's offers")
    before = picture.get_attribute("src")
    choose(page, "Firm to draw", "south")
    expect(picture).not_to_have_attribute("src", before)


def test_a_visitors_own_files_open_with_their_notes_and_many_firms_share_one_list(page):
    firms = [genco(f"firm {i}", unit(f"G{i}", (10, 10 + i))) for i in range(20)]
    load = {"name": "D", "blocks": [{"mw": {"csv": "data/load.csv", "column": "mw"}}]}
    cut_off = {"name": "far", "bus": "B", "blocks": [{"mw": 1}]}
    for asset in (load, *(firm["units"][0] for firm in firms)):
        asset["bus"] = "A"
    own = yaml.safe_dump(market(*firms, consumer(load, cut_off), network={"buses": ["A", "B"]}))
    upload(page, own_yaml=own)
    expect(page.locator(".error-text")).to_contain_text(re.compile(r"^own\.yaml.* load\.csv"))
    upload(page, own_yaml=own, load_csv="mw\n35\n")
    expect(page.locator(".account")).to_contain_text(re.compile(r"Average price\s*13\.00"))
    expect(page.locator(".account")).to_contain_text("Note: demand's load far cannot be served")
    choose(page, "Strategy of all generators", "markup")
    expect(page.locator(".v-select", has_text="Strategy of firm 0")).to_contain_text("markup")
    upload(page, case_m=(DATA / "traps.m").read_text())
    expect(page.locator(".status")).to_contain_text("case: round 0")


def test_a_file_that_is_edited_and_chosen_again_is_read_again(page, tmp_path):
    def choose_again(text):
        (tmp_path / "edited.yaml").write_text(text)
        expect(page.locator(".v-file-input .v-chip")).to_have_count(0)
        page.locator("input[type=file]").set_input_files(tmp_path / "edited.yaml")

    choose_again("agents: 3")
    expect(page.locator(".error-text")).to_contain_text("edited.yaml")
    for cost in (21, 22):
        choose_again(yaml.safe_dump(lone_seller("edited", cost)))
        expect_price(page, cost)


def test_options_are_shown_and_outlast_a_switch(page):
    def step_to(price):
        expect(page.locator(".status")).to_contain_text("options: round 0")
        press(page, "Step")
        expect_price(page, price)

    scenario = lone_seller("options", 30, {"use": "greedy", "factor": 1.5})
    upload(page, options_yaml=yaml.safe_dump(scenario))
    expect(options := page.get_by_label("Options of seller")).to_have_value("factor: 1.5")
    choose(page, "Strategy of seller", "truthful")
    expect(options).to_have_count(0)
    choose(page, "Strategy of seller", "greedy")
    step_to(45)
    screenshot(page, "options")
    options.fill("factor: 2")
    page.keyboard.press("Enter")
    step_to(60)


def test_a_run_outlasts_a_stray_file_a_reload_and_the_death_of_its_process(page, site):
    status = page.locator(".status")
    choose(page, "Scenario", "learners")
    expect(status).to_contain_text("learners: round 0")
    press(page, "Step")
    expect(status).to_contain_text("after 1 round")
    upload(page, load_csv="mw\n35\n")
    expect(page.locator(".notice")).to_contain_text("Nothing was opened")
    screenshot(page, "notice")
    press(page, "Step")
    expect(status).to_contain_text("after 2 rounds")
    page.reload()
    expect(status).to_contain_text("learners: running after 2 rounds")
    (worker,) = (p for p in psutil.Process(site[2].pid).children() if "--pipe" in p.cmdline())
    worker.kill()
    press(page, "Step")
    expect(status).to_contain_text("after 3 rounds")
    played = pd.read_csv(io.StringIO(download(page)["rounds.csv"]))
    alone = run("learners", changes={"schedule.max_rounds": 3}).rounds
    assert played.profit.tolist() == pytest.approx(alone.profit.tolist())


def test_a_run_downloads_as_it_is_shown_while_its_range_is_sought(page):
    """The load's file is not UTF-8, so a note names it."""
    load = {"csv": "load.csv", "column": "mw"}
    scenario = lone_seller("picked", 30, "mpec", load) | {"periods": 2}
    scenario["agents"].append(genco("rival", unit("R", (100, 40)), strategy="once"))
    text = "mw,Größe\n50,1\n150,1\n".encode("cp1252")
    upload(page, picked_yaml=yaml.safe_dump(scenario | {"schedule": ONE_ROUND}), load_csv=text)
    expect(page.locator(".status")).to_contain_text("picked: round 0")
    press(page, "Play")
    expect(page.locator(".busy")).to_contain_text("range of equilibria: the low end")
    page.locator(".v-slider__thumb-container").press("Home")
    choose(page, "Firm to draw", "demand")
    expect(page.locator(".v-select", has_text="Firm to draw")).to_contain_text("demand")
    screenshot(page, "seeking")
    files = download(page)
    drawn = re.search(r'alt="A firm\'s offers" src="([^"]*)"', files["report.html"])[1]
    assert "demand's bids in hour 1" in text_in(drawn)
    assert "Note: load.csv is not UTF-8" in files["report.html"]
    assert not [name for name, text in files.items() if "nashgrid-uploads" in text]

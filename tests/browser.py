"""Serve a page on loopback, and open it in real Chromium."""

import base64
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from nashgrid.sim.dashboard.server import SETTINGS

BROKEN = """
from nashgrid.agents import Strategy

class Broken(Strategy):
    name = "broken"
    def bid(self, agent, market):
        raise ValueError("<b>no offers today</b>")
"""
QUIET = "gpu quic background-networking component-update sync"


@contextmanager
def served(folder, *arguments):
    """The address and the process of `nashgrid serve`."""
    command = [sys.executable, "-c", "from nashgrid.sim.cli import main; main()", "serve"]
    command += [*arguments, "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as server:
        try:
            yield re.search(r"http://127.0.0.1:\d+", server.stdout.readline().decode())[0], server
        finally:
            server.terminate()


@contextmanager
def served_by_solara(app):
    """The address of a user's own `solara run app.py`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "solara", "run", app.name, "--host", "127.0.0.1"]
    command += ["--port", str(port), "--production", "--no-open", "--no-check-version"]
    options = {"cwd": app.parent, "env": os.environ | SETTINGS, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--log-level-uvicorn", "info"], **options) as server:
        try:
            assert any(b"Uvicorn running" in line for line in server.stderr)
            threading.Thread(target=server.stderr.read, daemon=True).start()
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@contextmanager
def chromium():
    """A function that opens an address as a new visitor. No page may ask anything of another host."""
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        if not (
            found or os.environ.get("CI") or Path(playwright.chromium.executable_path).exists()
        ):
            pytest.skip("Chromium is not installed")
        flags = [f"--disable-{name}" for name in QUIET.split()]
        browser, elsewhere = playwright.chromium.launch(executable_path=found, args=flags), []
        expect.set_options(timeout=60_000)

        def visit(address):
            page = browser.new_page(viewport={"width": 1440, "height": 1000})
            page.route(
                lambda url: not url.startswith(address),
                lambda route: (elsewhere.append(route.request.url), route.abort()),
            )
            page.set_default_timeout(120_000)
            page.goto(address)
            return page

        yield visit
        browser.close()
        assert elsewhere == []


def screenshot(page, name):
    """For a person to look at, if the variable SCREENSHOTS names a folder."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.wait_for_timeout(2000)
        page.screenshot(path=f"{folder}/{name}.png")


def text_in(image):
    """The source of a figure, which holds its titles and labels."""
    return base64.b64decode(image.partition("base64,")[2]).decode()


def choose(page, label, option):
    page.locator(".v-select", has=page.get_by_text(label, exact=True)).click()
    menu = page.locator(".menuable__content__active")
    menu.evaluate(
        "list => list.scrollTo(0, list.scrollHeight)"
    )  # a long one is drawn as it scrolls
    menu.get_by_text(option, exact=True).click()


def press(page, label):
    page.get_by_role("button", name=label).click()

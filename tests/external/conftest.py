"""Fixtures for every check in this folder."""

import os
import shutil
from collections.abc import Callable, Iterator

import pytest
from pages import PHONE
from playwright.sync_api import Browser, Page, sync_playwright
from servers import Dev, run_dev

# Keeps the browser itself off the network.
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def dev(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Dev]:
    """A fresh `feiqian dev` with the demo merchants, for each file of tests."""
    with run_dev(tmp_path_factory.mktemp("dev")) as running:
        yield running


@pytest.fixture(scope="session")
def sampled(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Dev]:
    """One `feiqian dev --sample-data`, shared by every test that uses it."""
    with run_dev(tmp_path_factory.mktemp("sampled"), "--sample-data") as running:
        yield running


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    executable = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=CHROMIUM_FLAGS)


@pytest.fixture
def phone(browser: Browser) -> Iterator[Callable[..., Page]]:
    """Opens pages, and fails the test if one breaks its security policy or throws."""
    faults, contexts = [], []

    def open_page(url: str, agent: str = PHONE, width: int = 375, **options: str) -> Page:
        viewport = {"width": width, "height": 667}
        contexts.append(browser.new_context(user_agent=agent, viewport=viewport, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults

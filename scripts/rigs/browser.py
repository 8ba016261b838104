"""Headless Chromium on a panel. The tests and the benchmarks share this."""

import contextlib
import re
import shutil
from collections.abc import Iterator
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

from scripts.rigs.jack import SmaltiProcess

FREE_PORTS = ("--osc", "127.0.0.1:0", "--panel-address", "127.0.0.1:0")
LAPTOP: dict[str, Any] = {"viewport": {"width": 1366, "height": 768}}
PATIENCE_MS = 60_000


def chromium_path() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def browsers(count: int) -> Iterator[list[Browser]]:
    with sync_playwright() as driver, contextlib.ExitStack() as running:
        launch, path = driver.chromium.launch, chromium_path()
        yield [
            running.enter_context(launch(executable_path=path, args=["--no-sandbox"]))
            for _ in range(count)
        ]


def panel_address(instrument: SmaltiProcess) -> str:
    instrument.wait_for("Panel at ", 120)
    address: str = re.findall(r"Panel at (\S+)", instrument.log)[0]
    return address


def open_page(browser: Browser, address: str, view: str = "playing", **screen: Any) -> Page:
    """A page that shares nothing with any other, once it has heard from the daemon."""
    page = browser.new_page(**(LAPTOP | screen))
    page.set_default_timeout(PATIENCE_MS)
    page.goto(f"{address}#{view}")
    page.wait_for_selector("#offline:empty", state="attached")
    return page

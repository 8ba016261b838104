"""The panel's map at 100,000 units, in headless Chromium, against the daemon on JACK."""

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from scripts.benchmarks.kit import SMALTI, print_table
from scripts.rigs.browser import FREE_PORTS, browsers, open_page, panel_address
from scripts.rigs.jack import Server
from smalti.corpus.tables import MEMBER, NOTE, UNIT, Recording
from smalti.corpus.writer import write_corpus

RECORDINGS, UNITS_EACH, SETS = 200, 500, 5
RATE, UNIT_SECONDS, DRAG_SECONDS = 8000, 0.06, 6
AXES = ("flatness", "periodicity", "brightness") * 2
VIEWS = ("playing", "playing", "map", "edit", "set-list")

# Moves the held pointer once in every frame, and returns the times between frames.
DRAG = """seconds => new Promise(resolve => {
  const plot = document.getElementById("plot"), box = plot.getBoundingClientRect(), times = [];
  requestAnimationFrame(function frame(now) {
    times.push(now);
    const clientX = box.x + box.width * (0.5 + 0.4 * Math.sin(now / 700));
    const clientY = box.y + box.height * (0.5 + 0.4 * Math.sin(now / 450));
    plot.dispatchEvent(new PointerEvent("pointermove", { pointerId: 1, clientX, clientY }));
    if (now - times[0] < 1000 * seconds) requestAnimationFrame(frame);
    else resolve(times.slice(1).map((time, n) => time - times[n]));
  });
})"""
# The time from a choice of descriptor to the end of the frame that draws it.
REDRAW = """name => new Promise(resolve => {
  const menu = document.getElementById("map-x"), began = performance.now();
  menu.value = name;
  menu.dispatchEvent(new Event("change"));
  requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
})"""
COUNT_AUDITIONS = """() => {
  const send = WebSocket.prototype.send;
  window.auditions = 0;
  WebSocket.prototype.send = function (text) {
    window.auditions += text.includes("audition");
    send.call(this, text);
  };
}"""


@contextlib.contextmanager
def five_browsers(address: str) -> Iterator[list[Page]]:
    """Five separate browsers that follow a panel, on its busiest views, while the block runs.

    Start the daemon with `panelrig.FREE_PORTS`, and get `address` from `panelrig.panel_address`.
    """
    with browsers(len(VIEWS)) as five:
        yield [open_page(one, address, view) for one, view in zip(five, VIEWS, strict=True)]


def write_large_corpus(path: Path) -> None:
    """Grains of noise whose descriptors are made up, in a cloud for each sound set."""
    rng = np.random.default_rng(0)
    with write_corpus(path) as writer:
        for number in range(RECORDINGS):
            noise = rng.normal(0, 0.05, round(UNITS_EACH * UNIT_SECONDS * RATE))
            writer.add_clip(noise.astype(np.float32), RATE)
            units, kind = np.zeros(UNITS_EACH, UNIT), number % SETS
            units["start"] = np.arange(UNITS_EACH) * UNIT_SECONDS
            units["end"], units["duration"] = units["start"] + UNIT_SECONDS, UNIT_SECONDS
            units["brightness"] = 400 * 1.7**kind * rng.lognormal(0, 0.3, UNITS_EACH)
            units["loudness"] = rng.normal(-36 + 5 * (kind * 2 % SETS), 4, UNITS_EACH)
            units["periodicity"], units["flatness"] = rng.beta(2, 5, (2, UNITS_EACH))
            tables = {"notes": np.zeros(0, NOTE), "units": units, "members": np.zeros(0, MEMBER)}
            writer.add_recording(Recording(f"{number}.wav", f"set {kind}", "unpitched"), tables)


def measure(page: Page) -> list[tuple[str, str, str]]:
    page.wait_for_selector("#source:not(:empty)")
    began = time.monotonic()
    page.get_by_role("tab", name="Map").dispatch_event("click")
    page.wait_for_selector(f"#map-unit:has-text('{RECORDINGS * UNITS_EACH:,} units')")
    opening = time.monotonic() - began

    inspector = page.context.new_cdp_session(page)
    inspector.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_seconds() -> float:
        metrics = inspector.send("Performance.getMetrics")["metrics"]
        return float(next(one["value"] for one in metrics if one["name"] == "TaskDuration"))

    before = busy_seconds()
    redraws = [page.evaluate(REDRAW, name) for name in AXES]
    drawing = 1000 * (busy_seconds() - before) / len(AXES)

    page.evaluate(COUNT_AUDITIONS)
    page.hover("#plot")
    page.mouse.down()
    before = busy_seconds()
    gaps = page.evaluate(DRAG, DRAG_SECONDS)
    work = 1000 * (busy_seconds() - before) / len(gaps)
    page.mouse.up()
    return [
        ("opening the map", f"{opening:.2f} s", "under 1 s"),
        ("drawing it on other axes, median", f"{np.median(redraws):.0f} ms", "under 100 ms"),
        ("the page's processor time for that", f"{drawing:.0f} ms", "under 100 ms"),
        ("frames a second while dragging", f"{1000 / np.mean(gaps):.0f}", "55 or more"),
        ("between frames, 95th percentile", f"{np.percentile(gaps, 95):.0f} ms", "under 34 ms"),
        ("the page's processor time a frame", f"{work:.1f} ms", "under 8 ms"),
        ("units played a second", f"{page.evaluate('auditions') / DRAG_SECONDS:.0f}", "15 or more"),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Server("smalti-bench", period=512) as server:
        corpus = Path(folder) / "large.smalti"
        write_large_corpus(corpus)
        command = (*SMALTI, "play", corpus, "--backend", "jack", *FREE_PORTS)
        with server.instrument(*command) as daemon, browsers(1) as [browser]:
            rows = measure(open_page(browser, panel_address(daemon)))
    print_table((f"the map at {RECORDINGS * UNITS_EACH:,} units", "measured", "target"), rows)


if __name__ == "__main__":
    main()

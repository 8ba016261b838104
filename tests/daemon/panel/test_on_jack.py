"""`smalti play --panel` on a real JACK server, in a real browser."""

import os
import re
import signal
from pathlib import Path

import pytest

from scripts.benchmarks.kit import SMALTI
from scripts.rigs.browser import FREE_PORTS, open_page, panel_address
from scripts.rigs.jack import wait_until
from tests.support.remote_rig import preset_file
from tests.support.sines import decibels, keys, levels


def panel_of(daemon):
    tasks = Path(f"/proc/{daemon.process.pid}/task").glob("*/children")
    children = [int(pid) for task in tasks for pid in task.read_text().split()]
    return next(pid for pid in children if b"daemon.panel" in command_of(pid))


def command_of(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return b""


def heard_on_pressing(page, daemon, name):
    """A busy machine can stall the panel until the daemon lets its notes go, so it has 3 tries."""
    for _ in range(3):
        page.get_by_label(name).hover()
        page.mouse.down()
        page.wait_for_selector(f"#chord:text-is('{name}')")
        if heard := keys(daemon.play([], 0.5), 0, 0.5):
            break
        page.mouse.up()
    return heard


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds processes in /proc")
def test_a_click_sounds_its_pitch_and_the_panel_can_be_killed(
    jack_server, browser, sines, tmp_path
):
    jack_server.env["BROWSER"] = "echo Opened %s"
    options = ("--backend", "jack", "--preset", preset_file(tmp_path, "dry"), "--panel")
    with jack_server.instrument(*SMALTI, "play", sines, *options, *FREE_PORTS) as daemon:
        address = panel_address(daemon)
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/", address)
        daemon.wait_for(f"Opened {address}")
        page = open_page(browser, address)
        asked = page.evaluate("performance.getEntriesByType('resource').map(one => one.name)")
        assert {name[: len(address)] for name in asked} == {address}

        assert heard_on_pressing(page, daemon, "E♭4") == [63]

        # A note from MIDI plays on through the kill, and the page's own note is let go.
        with daemon.playing([(0, (0x90, 72, 100))], 4) as take:
            os.kill(panel_of(daemon), signal.SIGKILL)
            audio = take.audio()
        assert levels(audio)[4:].min() > -45
        daemon.wait_for("has been started again")
        page.wait_for_selector("#chord:text-is('')", state="attached")
        page.mouse.up()

        assert heard_on_pressing(page, daemon, "A4") == [69]
        page.close()
        wait_until(lambda: decibels(daemon.play([], 0.2)) < -90, "silence")

        panel = panel_of(daemon)
        daemon.process.kill()
        wait_until(lambda: not command_of(panel), "the panel to end with the daemon")

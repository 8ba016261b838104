"""Once smalti says that it is ready, no note may wait for a compiler."""

import re
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

from scripts.rigs.jack import wait_until
from smalti.daemon.engine.players import PLAYERS
from smalti.presets import shipped_presets
from tests.support.backends import BACKENDS
from tests.support.remote_rig import Sender
from tests.support.sines import RATE, control, notes

WATCHED = Path(__file__).parents[2] / "support" / "watched.py"
TURN_SECONDS = 0.4


def phrase(at):
    """Chords, a legato line, a repeated key, extremes, pedals and expression."""
    cues = notes(at, at + 0.1, 48, 60, 64) + notes(at + 0.08, at + 0.2, 62, velocity=20)
    cues += notes(at + 0.15, at + 0.3, 62, 21, 108, velocity=127) + notes(
        at, at + 0.1, 38, channel=9
    )
    for number in (1, 2, 5, 11, 64, 65, 66, 67):
        cues += control(at + 0.12, number, 100) + control(
            at + 0.32, number, 127 * (number in (2, 11))
        )
    return [*cues, (at + 0.2, (0xE0, 0, 70)), (at + 0.2, (0xD0, 50)), (at + 0.2, (0xA0, 62, 50))]


def compiled_after_ready(smalti):
    before, after = smalti.log.split("Ctrl-C stops")
    assert "COMPILING" in before and "Internal error" not in after
    return sorted(set(re.findall("COMPILING for (.*)", after)))


def test_nothing_compiles_for_any_shipped_preset_on_jack(jack_server, sines):
    names = [name for name in shipped_presets() if not name.startswith("mosaic-")]
    (set_list := sines.with_name("set.toml")).write_text(f"presets = {names}")
    cues = [(n * TURN_SECONDS, (0xC0, n)) for n in range(len(names))]
    cues += [cue for n in range(len(names)) for cue in phrase(n * TURN_SECONDS + 0.01)]
    seconds = len(names) * TURN_SECONDS + 0.5
    tone = 0.2 * np.sin(2 * np.pi * 262 * np.arange(round(seconds * RATE)) / RATE)
    command = (sys.executable, WATCHED, "play", sines, "--set-list", set_list, "--osc", "off")
    with jack_server.instrument(*command, ready="Ctrl-C stops") as smalti:
        assert smalti.play(cues, seconds, ("smalti:audio_in", tone)).any()
        smalti.wait_for(f"Preset {len(names)}:")
        assert compiled_after_ready(smalti) == []


@pytest.mark.parametrize("backend", BACKENDS)
def test_nothing_compiles_for_a_method_that_is_taken_up_later(jack_server, sines, backend):
    (preset := sines.with_name("mine.toml")).write_text("[[layer]]")
    methods = [method for method, player in PLAYERS.items() if not player.listens]
    command = (sys.executable, WATCHED, "play", sines, "--preset", preset, "--osc", "0")
    options = ("--backend", backend, "--buffer", "512", "--record", sines.with_name("take.wav"))
    with jack_server.instrument(*command, *options, ready="Ctrl-C stops") as smalti:
        preset.write_text("".join(f'[[layer]]\nmethod = "{method}"\n' for method in methods))
        smalti.wait_for("Reloaded")
        assert smalti.play(phrase(0), 1).any()
        port = int(re.findall(r"OSC on .*:(\d+)", smalti.log)[0])
        osc = Sender("127.0.0.1", port, family=socket.AF_INET)
        osc.do("audition", 0)
        wait_until(lambda: all(osc.ask_json(name) for name in ("status", "voices")), "answers")
        osc.do("panic")
        assert compiled_after_ready(smalti) == []

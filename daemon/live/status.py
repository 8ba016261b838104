"""What the instrument is doing now, as plain data and as a line on the terminal."""

import contextlib
import shutil
import sys
import time
from collections import deque
from typing import NamedTuple

from smalti.base.text import printable
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.mixer import Mixer, load_percentile
from smalti.daemon.engine.players.base import Choice
from smalti.dsp.levels import decibels
from smalti.dsp.pitch import key_name

_LOAD_SECONDS = 1.0
_LOG_SECONDS = 60.0
_METER_CELLS, _METER_DB = 10, 60


class Status(NamedTuple):
    preset: int  # from 1
    name: str
    keys: list[int]  # sounding, whether held by a finger or by a pedal
    source: str
    source_time: float
    peaks: list[float]
    load: float  # of the callback, 99th percentile over the last second
    dropouts: int
    voices: int


class StatusMeter:
    """Main thread. It only reads what the other threads publish."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._choice: Choice | None = None
        self._loads, self._load_time, self._load = engine.mixer.state["loads"].copy(), 0.0, 0.0
        engine.on_choice = lambda choice: setattr(self, "_choice", choice)

    def read(self) -> Status:
        engine, state, choice = self._engine, self._engine.mixer.state, self._choice
        if time.monotonic() - self._load_time > _LOAD_SECONDS:
            before, self._loads = self._loads, state["loads"].copy()
            self._load = load_percentile(self._loads - before, 99)
            self._load_time = time.monotonic()
        keys = sorted({key for _, key in list(engine.receiver.keys.notes)})
        source = (choice.recording, choice.source_time) if choice else ("", 0.0)
        counts = int(state["dropouts"]), int(state["voices_sounding"])
        peaks = state["peaks"].tolist()
        return Status(
            engine.place + 1, engine.patch.name, keys, *source, peaks, self._load, *counts
        )


def status_line(status: Status) -> str:
    level = float(decibels(max(status.peaks), floor_db=-_METER_DB))
    meter = "#" * round(_METER_CELLS * (1 + level / _METER_DB))
    chord = " ".join(map(key_name, status.keys[-6:])) or "-"
    source = f"{status.source[-22:]} {status.source_time:.1f}s" if status.source else "-"
    health = f"load {status.load:4.0%}  dropouts {status.dropouts}"
    return f"[{meter:{_METER_CELLS}}] {level:3.0f} dB  {health}  {chord:15}  {source}"


def farewell(mixer: Mixer) -> str:
    """How the whole performance went."""
    loads, minutes = mixer.state["loads"], mixer.frame / mixer.rate / 60
    shares = f"{load_percentile(loads, 99):.1%} and {load_percentile(loads, 99.9):.1%}"
    return (
        f"Played {minutes:.1f} minutes with {mixer.state['dropouts']} dropouts; "
        f"the callback's 99th and 99.9th percentiles were {shares} of its period"
    )


class Console:
    """A status line under the messages on a terminal, and plain lines anywhere else."""

    def __init__(self) -> None:
        self._messages: deque[str] = deque(maxlen=1000)
        self._terminal = sys.stderr.isatty()
        self._logged, self._logged_at = (0, 0, 0.0), time.monotonic()
        self._width = 0

    def say(self, text: str) -> None:
        """Any thread. It never waits for the terminal."""
        self._messages.append(text)

    def show(self, status: Status | None = None) -> None:
        """Main thread."""
        lines = []
        while self._messages:
            lines += self._messages.popleft().splitlines()
        if status and not self._terminal and time.monotonic() - self._logged_at > _LOG_SECONDS:
            news = status.preset, status.dropouts, status.source_time
            lines += [status_line(status)] if news != self._logged else []
            self._logged, self._logged_at = news, time.monotonic()
        text = "".join(printable(line) + "\n" for line in lines)
        if self._terminal:
            columns = shutil.get_terminal_size().columns - 1
            line = printable(status_line(status))[:columns] if status else ""
            wipe = f"\r{' ' * min(self._width, columns)}\r" if text or not line else "\r"
            text = wipe + text + line.ljust(min(self._width, columns) if line else 0)
            self._width = len(line)
        # A closed terminal must not stop the music.
        with contextlib.suppress(OSError, UnicodeError):
            sys.stderr.write(text)
            sys.stderr.flush()

"""A private JACK server, and a probe that plays an instrument and records it on one clock.

The tests and the benchmarks share this. It needs jackd, and no sound card.
"""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from smalti.base.arrays import Samples

RATE = 48000

Cue = tuple[float, Sequence[int]]  # seconds, and a MIDI message of up to three bytes


def wait_until(condition: Callable[[], object], what: str, seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.02)


def end(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Server:
    """`jackd -d dummy`. JACK has few slots for names and a kill leaks one, so reuse a name."""

    def __init__(
        self,
        name: str,
        period: int = 128,
        rate: int = RATE,
        patient: bool = False,
        wrapper: Sequence[str] = (),
    ) -> None:
        """A `patient` server waits for a late client, so a busy machine tears no audio.

        `wrapper` goes before each client's command.
        """
        self.wrapper = wrapper
        self.name, self.period, self.rate, self._patient = name, period, rate, patient
        self.env = os.environ | {
            "JACK_DEFAULT_SERVER": name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Server":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.process:
            end(self.process)

    def start(self) -> None:
        manner = ["-S", "-t", "2000"] if self._patient else []
        driver = ["-d", "dummy", "-r", str(self.rate), "-p", str(self.period)]
        command, null = ["jackd", "-n", self.name, "-R", *manner, *driver], subprocess.DEVNULL
        self.process = subprocess.Popen(command, env=self.env, stdout=null, stderr=null)
        wait_until(lambda: "playback" in self.run("jack_lsp"), "jackd")

    def run(self, *command: str) -> str:
        whole = [*self.wrapper, *command]
        return subprocess.run(
            whole, env=self.env, capture_output=True, text=True, timeout=20
        ).stdout

    def instrument_ports(self) -> list[str]:
        """The first MIDI input and two audio outputs that are not the server's, once all exist."""
        lines = self.run("jack_lsp", "-p", "-t").splitlines()
        rows = zip(lines[::3], lines[1::3], lines[2::3], strict=False)
        own = [row for row in rows if "physical" not in row[1]]
        midi = [name for name, way, kind in own if "midi" in kind and "input" in way]
        audio = [name for name, way, kind in own if "audio" in kind and "output" in way]
        return [midi[0], *audio[:2]] if midi and len(audio) > 1 else []

    @contextlib.contextmanager
    def instrument(
        self, *command: str | Path, ready: str = "", patience: float = 600
    ) -> Iterator["SmaltiProcess"]:
        """Run a command, and wait for its ports and for the words `ready` in its log."""
        with tempfile.TemporaryDirectory() as name:
            folder, began = Path(name), time.monotonic()
            with (folder / "log").open("w") as log:
                process = subprocess.Popen(
                    [*self.wrapper, *command],
                    env=self.env,
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                )

            def playable() -> object:
                return ready in (folder / "log").read_text() and self.instrument_ports()

            try:
                wait_until(lambda: process.poll() is not None or playable(), "ports", patience)
                if process.poll() is not None:
                    raise RuntimeError((folder / "log").read_text())
                yield SmaltiProcess(
                    self, process, self.instrument_ports(), time.monotonic() - began, folder
                )
            finally:
                end(process)


@dataclass
class SmaltiProcess:
    server: Server
    process: subprocess.Popen[bytes]
    ports: list[str]  # MIDI in, left, right
    ready_seconds: float
    folder: Path

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text()

    def wait_for(self, text: str, seconds: float = 30) -> None:
        try:
            wait_until(lambda: text in self.log, repr(text), seconds)
        except TimeoutError as error:
            raise TimeoutError(f"{error}; the log is:\n{self.log}") from None

    def callback_loads(self) -> tuple[float, float]:
        """End smalti, and return its callback's 99th and 99.9th percentiles, of the period."""
        end(self.process)
        high, higher = re.findall(r"percentiles were (\S+)% and (\S+)%", self.log)[-1]
        return float(high) / 100, float(higher) / 100

    def play(
        self, cues: Sequence[Cue], seconds: float, feed: tuple[str, Samples] | None = None
    ) -> Samples:
        """Send `cues`, and `feed` mono audio to a port if given. Returns the stereo recording."""
        with self.playing(cues, seconds, feed) as take:
            return take.audio()

    @contextlib.contextmanager
    def playing(
        self,
        cues: Sequence[Cue],
        seconds: float,
        feed: tuple[str, Samples] | None = None,
        hardware: bool = False,
    ) -> Iterator["Capture"]:
        """Like `play`, but the block runs meanwhile. As `hardware` it waits to be listened to."""
        folder, rate = Path(tempfile.mkdtemp(dir=self.folder)), self.server.rate
        ordered = sorted(cues, key=lambda cue: cue[0])
        rows = [(round(at * rate), len(data), *data, 0, 0)[:5] for at, data in ordered]
        np.save(folder / "cues.npy", np.array(rows, np.int64).reshape(-1, 5))
        command = [*self.server.wrapper, sys.executable, "-m", "scripts.rigs.jack_probe"]
        command += [str(folder), str(seconds), *self.ports[1:]]
        if cues:
            command += ["--hardware"] if hardware else ["--midi", self.ports[0]]
        if feed:
            np.save(folder / "feed.npy", feed[1].astype(np.float32))
            command += ["--feed", feed[0]]
        root = Path(__file__).parents[2]
        process = subprocess.Popen(command, env=self.server.env, cwd=root, stdout=subprocess.PIPE)
        try:
            if not (process.stdout and process.stdout.readline()):
                raise RuntimeError(f"the probe did not start; the instrument said:\n{self.log}")
            yield Capture(process, folder)
        finally:
            end(process)


@dataclass
class Capture:
    process: subprocess.Popen[bytes]
    folder: Path

    def audio(self) -> Samples:
        """Wait for the end of the recording."""
        if self.process.wait():
            raise RuntimeError("the probe failed")
        audio: Samples = np.load(self.folder / "audio.npy")
        return audio

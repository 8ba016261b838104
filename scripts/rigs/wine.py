"""smalti's commands on a Windows Python, under Wine. Wine has a sound card here, but no MIDI."""

import argparse
import contextlib
import json
import re
import shutil
import signal
import subprocess
import threading
import urllib.request
from collections.abc import Iterator
from typing import Any

import numpy as np
import soundfile
from pythonosc.udp_client import SimpleUDPClient

from scripts.rigs.jack import RATE, end, wait_until
from scripts.rigs.trial import Trial
from scripts.rigs.wine_setup import WINE, WINESERVER, set_up
from smalti.corpus import Corpus
from smalti.score import write_midi
from smalti.score.model import SCORE_NOTE
from tests.support import sines

_PATIENCE_SECONDS = 1200
_SCALE = (60, 62, 64, 65, 67, 69, 71, 72)


class Windows:
    def __init__(self, trial: Trial) -> None:
        self.trial, self.env = trial, set_up(trial.folder)
        self.folder = trial.folder / "run"
        shutil.rmtree(self.folder, ignore_errors=True)
        (self.folder / "takes").mkdir(parents=True)
        for path in (trial.corpus, trial.preset):
            shutil.copy(path, self.folder)

    @contextlib.contextmanager
    def running(
        self, command: str, **env: str
    ) -> Iterator[tuple[subprocess.Popen[bytes], list[str]]]:
        """Yields a `smalti` command's process, and its output so far."""
        python = self.trial.folder / "python/python.exe"
        process = subprocess.Popen(
            [WINE, python, "-m", "smalti.cli", *command.split()],
            cwd=self.folder,
            env=self.env | env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,  # Wine cannot give Python a plain file
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        lines: list[str] = []

        def read() -> None:
            for line in process.stdout or ():
                lines.append(line.decode(errors="replace").rstrip())
                self.trial.say(f"     {lines[-1]}")

        (reader := threading.Thread(target=read, daemon=True)).start()
        try:
            yield process, lines
        finally:
            end(process)
            reader.join(2)

    def run(self, command: str, **env: str) -> str:
        with self.running(command, **env) as (process, lines):
            status = process.wait(_PATIENCE_SECONDS)
        self.trial.check(status == 0, f"smalti {command}")
        return "\n".join(lines)

    @contextlib.contextmanager
    def playing(self, command: str) -> Iterator[str]:
        """Yields what it has said once it is ready, and ends it as Ctrl-C does."""
        with self.running(command) as (process, lines):
            last = "Panel at" if "--panel" in command else "Ctrl-C"
            wait_until(
                lambda: any(last in line for line in lines) or process.poll() is not None,
                "smalti",
                _PATIENCE_SECONDS,
            )
            if process.poll() is not None:
                raise SystemExit(f"smalti {command} did not start")
            yield "\n".join(lines)
            process.send_signal(signal.SIGINT)
            self.trial.check(process.wait(120) == 0, f"smalti {command}")


def ask(log: str, name: str) -> dict[str, Any]:
    """Hold a key down, and ask the daemon for JSON."""
    osc = SimpleUDPClient("127.0.0.1", int(re.findall(r"OSC on .*:(\d+)", log)[0]))
    with osc:
        osc.send_message("/smalti/note", [60])
        osc.send_message(f"/smalti/{name}", [])
        answer: dict[str, Any] = json.loads(next(osc.get_messages(60)).params[0])
    return answer


def sounds(log: str) -> bool:
    with contextlib.suppress(TimeoutError):
        wait_until(lambda: any(ask(log, "status")["peaks"]), "sound", 60)
        return True
    return False


def render(windows: Windows) -> None:
    notes = np.zeros(2 * len(_SCALE), SCORE_NOTE)
    notes["key"], notes["velocity"] = 2 * _SCALE, 90
    notes["onset"] = np.arange(len(notes)) / 2
    notes["offset"] = notes["onset"] + 0.5
    write_midi(windows.folder / "takes/scale.mid", notes)
    windows.run(
        f"render takes/scale.mid sines.smalti --preset dry.toml -o takes/scale.wav --rate {RATE}"
    )
    audio = soundfile.read(windows.folder / "takes/scale.wav")[0]
    heard = [sines.keys(audio, n / 2 + 0.3, n / 2 + 0.48, 6) for n in range(len(_SCALE))]
    windows.trial.check(heard == [[key] for key in _SCALE], "it rendered the scale")


def index_while_playing(windows: Windows) -> None:
    """The daemon, its panel and the indexer itself all have the old corpus mapped."""
    trial, take = windows.trial, windows.folder / "takes/scale.wav"
    windows.run("index takes -o scale.smalti")
    with windows.playing("play scale.smalti --osc 0 --panel-address 127.0.0.1:0") as log:
        trial.check(re.search(r"WASAPI.* ms of output latency", log), "WASAPI, with its latency")
        local = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page = local.open(re.findall(r"Panel at (\S+)", log)[0], timeout=180).read()
        trial.check(b"<html" in page, "the panel serves its page")
        audio, rate = soundfile.read(take)
        soundfile.write(take, audio / 2, rate)
        before = Corpus(windows.folder / "scale.smalti").recordings[0].fingerprint
        windows.run("index takes -o scale.smalti")
        after = Corpus(windows.folder / "scale.smalti").recordings[0].fingerprint
        trial.check(before != after, "the corpus was replaced while it played")
        trial.check(sounds(log), "and it plays on")


def main() -> None:
    parts = ("files", "devices", "input", "index", "demo")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    chosen, trial = parser.parse_args().only, Trial("wine")
    windows = Windows(trial)
    try:
        if "devices" in chosen:
            defaults = [line for line in windows.run("devices").splitlines() if "default)" in line]
            trial.check(
                defaults and all("WASAPI" in line for line in defaults), "WASAPI by default"
            )
        if "files" in chosen or "index" in chosen:
            windows.run("info sines.smalti")
            render(windows)
        if "index" in chosen:
            index_while_playing(windows)
        if "input" in chosen:
            with windows.playing("play sines.smalti --preset mosaic --osc off") as log:
                trial.check("WASAPI" in log, "WASAPI, with an input")
        if "demo" in chosen:
            (no_card := trial.folder / "empty.conf").write_text("")
            windows.run("demo --no-panel", ALSA_CONFIG_PATH=str(no_card))
            trial.check(soundfile.read(windows.folder / "demo.wav")[0].any(), "it wrote the demo")
    finally:
        subprocess.run([WINESERVER, "-k"], env=windows.env)  # this prefix's processes only
    trial.end()


if __name__ == "__main__":
    main()

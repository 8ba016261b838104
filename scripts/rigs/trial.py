"""What the slow rigs share: a folder, something to play, and a tally of what held."""

import os
import time
from pathlib import Path

from tests.support.sines import DRY, sine_corpus

ROOT = Path(__file__).resolve().parents[2]


class Trial:
    """Its folder lasts, so that the next run need not download and compile again."""

    def __init__(self, name: str) -> None:
        self.folder = ROOT / "build" / "rigs" / name
        self.folder.mkdir(parents=True, exist_ok=True)
        self.corpus: Path = sine_corpus(self.folder / "sines.smalti")
        self.preset = self.folder / "dry.toml"
        self.preset.write_text(DRY)
        self._began, self._results = time.monotonic(), list[bool]()

    def say(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:4.0f} s  {text}", flush=True)

    def check(self, held: object, what: str) -> None:
        self._results.append(bool(held))
        self.say(f"{'ok  ' if held else 'FAIL'} {what}")

    def end(self) -> None:
        count, load = len(self._results), os.getloadavg()[1]
        self.say(f"{sum(self._results)} of {count} held, at a load average of {load:.1f}")
        raise SystemExit(not (count and all(self._results)))

"""A real Ardour session on JACK, with no screen, that records smalti and then exports it.

smalti has no real-time priority here, as for most users. Ardour's side is in `ardour.lua`.
"""

import argparse
import os
import shutil
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import mido
import numpy as np
import soundfile

from scripts.benchmarks.kit import SMALTI
from scripts.rigs.jack import RATE, Server
from scripts.rigs.trial import Trial
from smalti.base.arrays import Array
from tests.support import sines

_TICKS_IN_SECOND = 3840  # Ardour's 1920 to the beat, at its 120 beats a minute
_STRIKES = range(1, 17)  # in seconds; ardour.lua knows that they end by 17
_LONG_AT, _END = 18, 40
_UNEVEN_MS = 2.0
_TRIES = 3  # Ardour 7.3 now and then loses JACK as it opens a session
_ORDINARY_USER = ("prlimit", "--rtprio=0")
_WITHOUT_ROOTS_RIGHT = ("setpriv", "--inh-caps=-sys_nice", "--bounding-set=-sys_nice")


def write_song(path: Path) -> None:
    """Short chords on the grid, and then a long one under the pedal."""
    cues = [cue for at in _STRIKES for cue in sines.notes(at, at + 0.25, *sines.CHORDS[at % 4])]
    cues += sines.control(_LONG_AT, 64, 127) + sines.notes(_LONG_AT, _END - 1, *sines.CHORDS[0])
    track, tick = mido.MidiTrack(), 0
    for at, data in sorted(cues, key=lambda cue: cue[0]):
        gap = round(at * _TICKS_IN_SECOND) - tick
        track.append(mido.Message.from_bytes(data, time=gap))
        tick += gap
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_IN_SECOND // 2, tracks=[track]).save(path)


def add_song(session: Path) -> None:
    """Only Ardour's window can import, so the region is written into the session's file."""
    write_song(session / "interchange/session/midifiles/song.mid")
    tree = ET.parse(session / "session.ardour")
    root = tree.getroot()
    sources, playlist = root.find("Sources"), root.find("Playlists/Playlist[@type='midi']")
    assert sources is not None and playlist is not None
    source, region, following = (str(int(root.attrib["id-counter"]) + n) for n in (1, 2, 3))
    root.set("id-counter", following)
    ET.SubElement(
        sources, "Source", name="song.mid", type="midi", flags="Writable", id=source, origin=""
    )
    span = {"start": "b0", "length": f"b{_END * _TICKS_IN_SECOND}@b0", "source-0": source}
    ET.SubElement(playlist, "Region", span, name="song", type="midi", id=region, opaque="1")
    tree.write(session / "session.ardour", encoding="UTF-8", xml_declaration=True)


def run_ardour(server: Server, folder: Path, task: str) -> dict[str, list[str]]:
    """Returns the lines that the script printed, by their first words."""
    homes = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"), str(folder))
    with (folder / f"{task}.log").open("w") as log:
        subprocess.run(
            ["timeout", "-k", "10", "400", "ardour7-lua", "-X", Path(__file__).with_suffix(".lua")],
            env=server.env | homes | {"RIG": str(folder), "TASK": task},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    lines = [line.split() for line in (folder / f"{task}.log").read_text().splitlines()]
    return {words[0]: words[1:] for words in lines if words}


def lateness_ms(audio: Array) -> Array:
    """Of each chord's first sample over -80 dBFS; NaN for a chord that is missing."""
    late = []
    for at in _STRIKES:
        heard = np.flatnonzero(abs(sines.between(audio, at - 0.05, at + 0.9)) > 1e-4)
        late.append(1000 * heard[0] / RATE - 50 if len(heard) else np.nan)
    return np.array(late)


def describe(late: Array) -> str:
    return f"chords are {np.median(late):.2f} ms late, and {np.ptp(late):.2f} ms from even"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, help="instead of sine tones")
    parser.add_argument("--period", type=int, default=256)
    given, trial = parser.parse_args(), Trial("ardour")
    folder = trial.folder / "run"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    command = (*_ORDINARY_USER, *(() if os.geteuid() else _WITHOUT_ROOTS_RIGHT), *SMALTI, "play")
    options = ("--preset", trial.preset, "--no-connect", "--osc", "off")
    with (
        Server("smalti-ardour", given.period, patient=True) as server,
        server.instrument(
            *command, given.corpus or trial.corpus, *options, ready="Ctrl-C", patience=900
        ),
    ):
        for _ in range(_TRIES):
            shutil.rmtree(folder / "session", ignore_errors=True)
            if "CREATED" in run_ardour(server, folder, "create"):
                break
        else:
            raise SystemExit(f"Ardour made no session; see {folder / 'create.log'}")
        add_song(folder / "session")
        for _ in range(_TRIES):
            if "REGION" in (said := run_ardour(server, folder, "play")):
                break
        else:
            raise SystemExit(f"Ardour recorded nothing; see {folder / 'play.log'}")

    position, start = map(int, said["REGION"])
    take = soundfile.read(min(folder.glob("session/interchange/*/audiofiles/*L.wav")))[0]
    late = lateness_ms(np.concatenate([np.zeros(position), take[start:]]))
    # In real time a busy machine makes a chord late, so this is only asked to hold them all.
    trial.check(np.isfinite(late).all(), f"recorded in real time: {describe(late)}")
    exports = sorted(folder.glob("*export*.wav"))
    trial.check(len(exports) == 3, f"{len(exports)} exports")
    for path in exports:
        late = lateness_ms(soundfile.read(path)[0][:, 0])
        trial.check(np.ptp(late) <= _UNEVEN_MS, f"exported: {describe(late)}")
    stop = soundfile.read(folder / "stop.wav")[0]
    silent = abs(stop).max() > 1e-2 and abs(stop[-RATE:]).max() < 1e-4
    trial.check(silent, "stopping the transport ends a pedalled chord")
    trial.end()


if __name__ == "__main__":
    main()

"""Can it be trusted on stage? Trials against real servers, and a soak of half an hour."""

import argparse
import contextlib
import itertools
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np
import soundfile

from scripts.benchmarks.kit import (
    DATA,
    SMALTI,
    WORK,
    indexed,
    print_table,
    quartets,
    stolen_seconds,
)
from scripts.rigs.jack import RATE, Cue, Server, SmaltiProcess, end, wait_until
from scripts.rigs.pipewire import pipewire
from smalti.score import read_score
from tests.support import sines

WARM_UP_SECONDS = 180
PLAY = (*SMALTI, "play", "--osc", "off")

Row = tuple[str, str]


def fresh_take() -> Path:
    for suffix in (".wav", ".mid"):
        (WORK / f"take{suffix}").unlink(missing_ok=True)
    return WORK / "take.wav"


def flood(corpus: Path) -> Row:
    """On a server that waits for its clients. In an xrun, any other loses or repeats messages."""
    rng, take = np.random.default_rng(0), fresh_take()
    cues: list[Cue] = []
    for at in np.arange(0, 60, 6 / 3000).tolist():
        key, channel, value = rng.integers((30, 0, 0), (100, 16, 128)).tolist()
        cues += sines.notes(at, at + rng.uniform(0.005, 0.2), key, channel=channel)
        cues += sines.control(at, 11, value, channel) + sines.control(at + 0.001, 1, value, channel)
        cues += [(at, (0xE0 | channel, 0, value)), (at + 0.001, (0xD0 | channel, value))]
    with (
        Server("smalti-bench", patient=True) as server,
        server.instrument(*PLAY, corpus, "--record", take) as smalti,
    ):
        audio = smalti.play(cues, 65)
    sent = sum(message[0] >> 4 == 8 for _, message in cues)
    came = sum(message.type == "note_off" for message in mido.MidiFile(take.with_suffix(".mid")))
    after = f"silent {np.flatnonzero(audio[:, 0])[-1] / RATE - 60:.1f} s later"
    after = "a stuck note" if audio[-RATE:].any() else after
    return f"{len(cues) // 60:,} messages a second", f"{came:,} of {sent:,} note-offs; {after}"


def changes(server: Server) -> Row:
    """Judged on the daemon's own recording, in which the server's xruns leave no mark."""
    corpus, take = sines.sine_corpus(WORK / "sines.smalti"), fresh_take()
    (WORK / "set.toml").write_text('presets = ["default", "pad", "paper", "tide", "field"]')
    cues: list[Cue] = sines.notes(0, 13, *sines.CHORDS[0])
    cues += [(2 + n / 50, (0xC0, (n + 1) % 5)) for n in range(500)]
    with server.instrument(
        *PLAY, corpus, "--set-list", WORK / "set.toml", "--record", take
    ) as smalti:
        smalti.play(cues, 14)
    audio = soundfile.read(take)[0]
    held = sines.between(audio[np.flatnonzero(audio[:, 0])[0] :], 1.5, 12.5)
    dip = np.median(sines.levels(held)) - sines.levels(held).min()
    found = f"deepest dip {dip:.1f} dB; power above 6 kHz {sines.click_decibels(held):.0f} dB"
    return "500 preset changes under a held chord", found


@contextlib.contextmanager
def sequencer(smalti: SmaltiProcess) -> Iterator[subprocess.Popen[bytes]]:
    """JACK's own example sequencer, holding C, E and G for nearly all of each loop."""
    server, loop = smalti.server, 6 * RATE
    notes = [str(word) for key in (60, 64, 67) for word in (key, key, loop - 1000)]
    command = [*server.wrapper, "jack_midiseq", "sequencer", str(loop), *notes]
    process = subprocess.Popen(command, env=server.env, stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: "sequencer:out" in server.run("jack_lsp"), "the sequencer")
        server.run("jack_connect", "sequencer:out", smalti.ports[0])
        wait_until(lambda: smalti.play([], 0.2).any(), "its chord")
        yield process
    finally:
        end(process)


def killed_sender(server: Server, name: str) -> Row:
    corpus = sines.sine_corpus(WORK / "sines.smalti")
    with (
        server.instrument(*PLAY, corpus) as smalti,
        sequencer(smalti) as sender,
        smalti.playing([], 5) as take,
    ):
        time.sleep(1)
        sender.kill()
        audio = take.audio()
    silent = np.flatnonzero(abs(audio).max(axis=1) > 1e-4)[-1] / RATE - 1
    heard = sines.keys(audio, 0.2, 0.9, 15)
    return f"{name}: a sequencer killed mid-chord", f"heard {heard}; under -80 dB in {silent:.1f} s"


def killed_server(server: Server, corpus: Path) -> Row:
    with server.instrument(*PLAY, corpus, ready="Ctrl-C") as smalti:
        assert server.process
        server.process.kill()
        server.process.wait()
        smalti.wait_for("Sound has stopped")
        began = time.monotonic()
        server.start()
        wait_until(server.instrument_ports, "the daemon's ports")
        seconds = time.monotonic() - began
        sounds = smalti.play(sines.notes(0, 0.5, 60), 0.5).any()
    return "jackd killed and restarted", f"playing in {seconds:.1f} s" if sounds else "silent"


def soak(server: Server, corpus: Path, minutes: float) -> list[Row]:
    cues: list[Cue] = []
    scores = itertools.cycle(map(read_score, sorted((DATA / "performances").glob("*.mid"))))
    start, stop = 0.0, 60 * minutes
    while start < stop:
        score = next(scores)
        cues += [(start + at, message) for at, message in score.events if len(message) <= 3]
        start += score.seconds
    cues = [cue for cue in cues if cue[0] < stop]
    cues += [(stop, (0xB0 | n, number, 0)) for n in range(16) for number in (64, 66, 123)]
    with server.instrument(*PLAY, corpus) as smalti:
        status, sizes = Path(f"/proc/{smalti.process.pid}/status"), []
        before = stolen_seconds()
        with smalti.playing(cues, stop + 5) as take:
            for wait in (min(WARM_UP_SECONDS, stop / 2), stop - min(WARM_UP_SECONDS, stop / 2)):
                time.sleep(wait)
                facts = dict(line.split(":", 1) for line in status.read_text().splitlines())
                sizes.append(
                    [int(facts[kind].split()[0]) / 1024 for kind in ("RssAnon", "RssFile")]
                )
            after = "sound" if take.audio()[-RATE:].any() else "silence"
        _, load = smalti.callback_loads()
    own, mapped = np.subtract(sizes[1], sizes[0])
    return [
        (
            f"{minutes:g}-minute soak: memory gained",
            f"{own:.1f} MB, and {mapped:.1f} of corpus pages",
        ),
        ("its callback's 99.9th percentile", f"{load:.1%} of the period; then {after}"),
        ("time that the host withheld meanwhile", f"{stolen_seconds() - before:.0f} s"),
    ]


def main() -> None:
    parts = ("flood", "changes", "sender", "server", "pipewire", "soak")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts[:-1])
    parser.add_argument("--minutes", type=float, default=30, help="of the soak")
    given, corpus, rows = parser.parse_args(), indexed("quartet", quartets()), []
    rows += [flood(corpus)] if "flood" in given.only else []
    with Server(f"smalti-{'soak' if 'soak' in given.only else 'bench'}") as server:
        rows += [changes(server)] if "changes" in given.only else []
        rows += [killed_sender(server, "JACK")] if "sender" in given.only else []
        rows += [killed_server(server, corpus)] if "server" in given.only else []
        rows += soak(server, corpus, given.minutes) if "soak" in given.only else []
    if "pipewire" in given.only:
        with pipewire() as server:
            rows.append(killed_sender(server, "PipeWire"))
    print_table(["trial", "result"], rows)


if __name__ == "__main__":
    main()

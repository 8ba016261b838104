"""Are exported libraries still the players that they came from, when sfizz plays them?

Each player's line of a chorale is played by a library made from the other five quartets.
"""

import argparse
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pretty_midi
import pysfizz
import scipy.signal
import soundfile

from scripts.benchmarks.instruments import PLAYERS, left_out
from scripts.benchmarks.kit import DATA, WORK, print_table, quartets, tool
from smalti.base.arrays import Array
from smalti.dsp.levels import decibels, power_decibels
from smalti.dsp.pitch import to_hertz
from smalti.studio.export import Exported, export

RATE, BLOCK = 44100, 1024
LIKENESS = {"own": "0.90 or more", "timbre_db": "5.2 or less", "stray_db": "−27 or less"}
VELOCITIES = (40, 80, 114)  # one in each layer
HELD_SECONDS = 6.0  # past the end of any loop
CLICK_FRAMES = 128

Note = tuple[float, float, int, int]  # start, end, key and velocity


class Sfizz:
    def __init__(self, sfz: Path) -> None:
        player = pysfizz.Synth(RATE, BLOCK)
        # On a busy machine sfizz's disk thread falls behind, and notes stop short.
        in_memory = sfz.with_name("in-memory.sfz")
        in_memory.write_text(f'<control> hint_ram_based=1\n#include "{sfz.name}"\n')
        if not player.load_sfz_file(in_memory, quiet=False):
            raise SystemExit(f"sfizz cannot load {sfz}")
        self._synth = player._synth  # its public wrapper plays only single notes
        self._synth.set_sample_quality(2)  # as in a plug-in, live

    def play(self, notes: Iterable[Note]) -> Array:
        edges = (((start, 1, key, hard), (end, 0, key, 0)) for start, end, key, hard in notes)
        events = sorted((round(at * RATE), *rest) for pair in edges for at, *rest in pair)
        blocks: list[Array] = []
        while events or self._synth.get_num_active_voices():
            while events and (delay := events[0][0] - len(blocks) * BLOCK) < BLOCK:
                _, is_down, key, velocity = events.pop(0)
                (self._synth.note_on if is_down else self._synth.note_off)(delay, key, velocity)
            blocks.append(np.mean(self._synth.render_block(), axis=0))
        return np.concatenate(blocks)


def line_figures(library: Exported, player: str, piece: str) -> list[float]:
    line = pretty_midi.PrettyMIDI(str(DATA / "recordings" / f"{player}-part" / f"{piece}.mid"))
    notes = [(n.start, n.end, n.pitch, n.velocity) for n in line.instruments[0].notes]
    soundfile.write(WORK / "line.wav", Sfizz(library.sfz).play(notes), RATE, "FLOAT")
    tones = tool("likeness").tones(WORK / "line.wav", [note[:3] for note in notes])
    figures = tool("likeness").likeness(DATA, player, tones)
    return [figures[name] for name in LIKENESS]


def cents_off(audio: Array, key: int) -> float:
    """By the power around its first six partials, which is not how the exporter measures it."""
    power = abs(np.fft.rfft(audio * scipy.signal.get_window(("tukey", 0.2), len(audio)))) ** 2
    partial = np.fft.rfftfreq(len(audio), 1 / RATE)[1:] / to_hertz(float(key))
    cents = 1200 * np.log2(partial / partial.round().clip(1, 6))
    return float(np.average(cents, weights=power[1:] * (abs(cents) < 80)))


def seam_db(sample: Path) -> float | None:
    """The treble at a loop's seam, as sfizz plays it, over the most elsewhere in the loop."""
    data = sample.read_bytes()
    words = np.frombuffer(data, "<u4", 9, at := data.rindex(b"smpl") + 8)
    if not words[7]:
        return None
    start, end = np.frombuffer(data, "<u4", 2, at + 44) * (RATE / soundfile.info(sample).samplerate)
    # With no loop opcodes, this also shows that the WAV's own loop is right.
    (alone := WORK / "alone.sfz").write_text(f"<region> sample={sample.relative_to(WORK)}")
    audio = Sfizz(alone).play([(0, end / RATE + 0.1, 60, 127)])
    treble = scipy.signal.sosfilt(
        scipy.signal.butter(4, 6000, "high", fs=RATE, output="sos"), audio
    )
    power = np.convolve(treble**2, np.hanning(CLICK_FRAMES), "same")
    first, last = round(end) - CLICK_FRAMES, round(end) + CLICK_FRAMES
    return float(power_decibels(power[first:last].max() / power[round(start) : first].max()))


def key_row(library: Exported) -> list[object]:
    """Every key, in each layer and both round robins."""
    sfizz, cents, levels = Sfizz(library.sfz), [], []
    for key in range(library.keys[0], library.keys[1] + 1):
        for velocity in VELOCITIES * 2:
            audio = sfizz.play([(0, HELD_SECONDS, key, velocity)])
            cents.append(abs(cents_off(audio[RATE // 10 : 3 * RATE], key)))
            levels.append(float(decibels(audio[: RATE * 4 // 10].std())))
    uneven = np.ptp(np.reshape(levels, (-1, len(VELOCITIES))), axis=0).max()
    samples = library.sfz.parent / "samples" / library.sfz.stem.replace(" ", "_")
    seams = [db for db in map(seam_db, sorted(samples.iterdir())) if db is not None]
    figures = (np.median(cents), max(cents), uneven, max(seams, default=np.nan), library.megabytes)
    return [library.name, f"{np.mean(np.array(cents) <= 5):.1%}", *(f"{x:.1f}" for x in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=("lines", "keys"), default=("lines", "keys"))
    parser.add_argument("--corpora", type=Path, help="a folder of ready quartetNN.smalti files")
    options = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    if options.corpora:
        ready = ((p, options.corpora / f"quartet{p.stem[:2]}.smalti") for p in quartets())
        corpora = [(piece, corpus) for piece, corpus in ready if corpus.exists()]
    else:
        corpora = left_out("quartet", quartets())
    figures = []
    for piece, corpus in corpora if "lines" in options.only else corpora[:1]:
        start = time.process_time()
        names = (f"Instrument {number}" for number in range(1, len(PLAYERS) + 1))
        libraries = [export(corpus, WORK / "library", instrument=name)[0] for name in names]
        print(f"without {piece.stem}: {time.process_time() - start:.0f} s of processor time")
        if "lines" in options.only:
            pairs = zip(libraries, PLAYERS, strict=True)
            figures.append([line_figures(library, p, piece.stem) for library, p in pairs])
    if figures:
        means = np.mean(figures, axis=0)
        rows = zip((*PLAYERS, "mean"), [*means, means.mean(axis=0)], strict=True)
        head = ["player", *(f"{name} (target {target})" for name, target in LIKENESS.items())]
        print_table(head, ([name, *row] for name, row in rows))
    if "keys" in options.only:
        head = [
            "library",
            "within 5 cents",
            "median cents",
            "worst",
            "uneven, dB",
            "seam, dB",
            "MB",
        ]
        print_table(head, map(key_row, libraries))


if __name__ == "__main__":
    main()

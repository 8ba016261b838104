"""Train the transcriber's small network on random music, and write indexer/unscored/weights.npz.

The music is made here, by the General MIDI SoundFont that pretty_midi ships and by additive
synthesis, so its labels are exact and no benchmark recording is ever heard.
"""

import io
from pathlib import Path
from typing import NamedTuple

import midirenderer
import numpy as np
import pretty_midi
import scipy.fft
import scipy.signal
import soundfile
import soxr
from sklearn.neural_network import MLPClassifier

from smalti.base.arrays import Array
from smalti.dsp.levels import from_decibels
from smalti.dsp.mono import to_mono
from smalti.dsp.pitch import to_hertz
from smalti.indexer.unscored.evidence import HOP_SECONDS, KEYS, RATE, evidence, passages
from smalti.indexer.unscored.network import WEIGHTS

PIECES, SECONDS, EPOCHS = 420, 6.0, 14
SOUNDFONT = Path(pretty_midi.__file__).with_name("TimGM6mb.sf2")
# General MIDI programs that sound at their written octave, with their lowest and highest keys.
STRUCK = [(0, 24, 102), (0, 36, 90), (1, 30, 96), (4, 36, 90), (6, 36, 88), (11, 53, 89)]
STRUCK += [(24, 40, 81), (25, 40, 81), (26, 40, 81), (32, 28, 55), (33, 28, 55), (46, 30, 96)]
HELD = [(40, 55, 98), (41, 48, 84), (42, 36, 72), (43, 28, 55), (48, 36, 90), (52, 43, 81)]
HELD += [(53, 45, 79), (56, 54, 84), (57, 36, 70), (58, 28, 55), (60, 41, 74), (64, 56, 86)]
HELD += [(65, 49, 80), (66, 44, 75), (67, 37, 68), (68, 58, 88), (69, 52, 79), (70, 34, 70)]
HELD += [(71, 50, 88), (73, 60, 96), (74, 60, 93)]
SCALE, TRIAD = [0, 2, 4, 5, 7, 9, 11], [0, 2, 4]


class ComposedPart(NamedTuple):
    program: int
    notes: list[pretty_midi.Note]


def compose(random: np.random.Generator) -> list[ComposedPart]:
    """One to six lines over shared chords, so that their partials collide as in real music."""
    beat, tonic = random.uniform(0.2, 0.9), random.integers(12)
    roots = random.integers(7, size=int(SECONDS / beat) + 1)
    choices = STRUCK if random.random() < 0.3 else HELD if random.random() < 0.8 else STRUCK + HELD
    alike = choices[random.integers(len(choices))] if random.random() < 0.3 else None
    parts = []
    for _ in range(random.choice([1, 2, 3, 3, 4, 4, 4, 5, 6])):
        program, low, high = alike or choices[random.integers(len(choices))]
        centre, time, notes = random.triangular(low, (low + high) / 2, high), 0.0, []
        while time < SECONDS - 0.5:
            length = beat * random.choice([0.5, 1, 1, 1, 2])
            classes = [SCALE[(roots[int(time / beat + 0.01)] + step) % 7] for step in TRIAD]
            is_free = random.random() < 0.2
            keys = [k for k in range(low, high + 1) if is_free or (k - tonic) % 12 in classes]
            key = keys[np.abs(np.array(keys) - centre - random.normal(0, 4)).argmin()]
            start, held = time + random.uniform(0, 0.05), length * random.uniform(0.8, 1)
            if random.random() < 0.92:
                end = min(max(time + held, start + 0.04), SECONDS - 0.2)
                notes.append(pretty_midi.Note(int(random.integers(70, 110)), key, start, end))
            time += length
        parts.append(ComposedPart(program, notes))
    return parts


def sampled(part: ComposedPart, random: np.random.Generator, is_drum: bool = False) -> Array:
    midi, player = pretty_midi.PrettyMIDI(), pretty_midi.Instrument(part.program, is_drum)
    player.notes = part.notes
    player.pitch_bends = [
        pretty_midi.PitchBend(int(random.normal(0, 400)), note.start) for note in part.notes
    ]
    player.control_changes = [pretty_midi.ControlChange(1, int(random.choice([0, 0, 50])), 0)]
    midi.instruments.append(player)
    midi.write(file := io.BytesIO())
    wave = midirenderer.render_wave_from(SOUNDFONT.read_bytes(), file.getvalue())
    stereo, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
    mono = soxr.resample(to_mono(stereo), rate, RATE, "LQ")[: int(SECONDS * RATE)]
    return np.pad(mono, (0, int(SECONDS * RATE) - len(mono)))


def additive(part: ComposedPart, random: np.random.Generator) -> Array:
    """A line in a timbre of no instrument in particular, down to a bare sine."""
    sound, numbers = np.zeros(int(SECONDS * RATE), np.float32), np.arange(1, 25)
    timbre = numbers ** -random.choice([0.5, 1, 1, 1.5, 2, 3, 12]) * random.lognormal(0, 0.6, 24)
    timbre[1::2] *= random.choice([1, 1, 1, 0.15])
    depth, fall = random.choice([0, 0.05, 0.2, 0.4]), random.choice([0, 0, 0, 2])
    for note in part.notes:
        time = np.arange(int((note.end - note.start + 0.04) * RATE)) / RATE
        pitch = note.pitch + random.normal(0, 0.1) + depth * np.sin(random.uniform(28, 42) * time)
        turns = np.cumsum(to_hertz(pitch)) / RATE % 1
        heard = timbre * random.lognormal(0, 0.3, 24) * (numbers * to_hertz(note.pitch) < 7600)
        cycle = scipy.fft.irfft(np.r_[0, heard / np.linalg.norm(heard)], 16384)
        shape = np.minimum(np.minimum(time, time[::-1]) / 0.04, 1) * np.exp(-fall * time)
        first = int(note.start * RATE)
        sound[first : first + len(time)] += cycle[(turns * 16384).astype(int)] * shape
    return sound


def coloured(sound: Array, random: np.random.Generator, decibels: float) -> Array:
    """`sound` at a power of 1, through a random equalizer."""
    bins = scipy.fft.rfft(sound)
    octaves = np.log2(np.arange(len(bins)) / SECONDS + 20)
    curve = np.interp(octaves, np.linspace(4, 13, 16), random.normal(0, decibels, 16))
    curve += random.normal(0, 1.5) * octaves
    sound = scipy.fft.irfft(bins * from_decibels(curve))
    return np.asarray(sound / (sound.std() + 1e-12))


def record(parts: list[ComposedPart], random: np.random.Generator) -> Array:
    """The parts in a room, with noise and sometimes drums."""
    mix = coloured(random.normal(size=int(SECONDS * RATE)), random, 8)
    mix *= from_decibels(random.uniform(-60, -20))
    for part in (part for part in parts if part.notes):
        line = (additive if random.random() < 0.25 else sampled)(part, random)
        mix += coloured(line, random, 3) * random.lognormal(0, 0.35)
    if random.random() < 0.15 or not parts:
        times = np.sort(random.uniform(0, SECONDS - 0.3, 24))
        hits = [pretty_midi.Note(100, int(random.integers(35, 60)), t, t + 0.1) for t in times]
        mix += coloured(sampled(ComposedPart(0, hits), random, is_drum=True), random, 3) * 0.7
    time = np.arange(RATE) / RATE
    room = random.normal(size=RATE) * np.exp(-time * random.uniform(4, 20))
    room *= random.choice([0, 0.2, 0.5, 1.0]) / np.linalg.norm(room)
    room[0] = 1
    return (0.05 * scipy.signal.fftconvolve(mix, room)[: len(mix)]).astype(np.float32)  # type: ignore[no-any-return]


def piece(seed: int) -> tuple[list[ComposedPart], Array]:
    """A score and its recording. One in twenty is only drums."""
    random = np.random.default_rng(seed)
    parts = compose(random) if random.random() < 0.95 else []
    return parts, record(parts, random)


def examples(
    parts: list[ComposedPart], sound: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Evidence from one piece, with whether each key is sounding and whether it is beginning."""
    is_candidate, rows = map(np.vstack, zip(*map(evidence, passages([sound], 0)), strict=True))
    sounding, beginning, ringing = np.zeros((3, *is_candidate.shape), bool)
    for note in (note for part in parts for note in part.notes):
        first, stop, key = (
            round(note.start / HOP_SECONDS),
            round(note.end / HOP_SECONDS),
            note.pitch - KEYS[0],
        )
        sounding[first : stop + 1, key] = beginning[first : first + 3, key] = True
        ringing[stop + 1 : stop + 4, key] = True
    labels = np.stack([sounding[is_candidate], beginning[is_candidate]], axis=1)
    is_used = (labels[:, 0] | ~ringing[is_candidate]) & (random.random(len(rows)) < 0.4)
    return rows[is_used], labels[is_used]


def main() -> None:
    random = np.random.default_rng(0)
    found = (examples(*piece(seed), random) for seed in range(PIECES))
    rows, labels = map(np.vstack, zip(*found, strict=True))
    network = MLPClassifier((96, 48), batch_size=512, learning_rate_init=0.003, random_state=0)
    rows -= (mean := rows.mean(axis=0))
    for epoch in range(EPOCHS):
        network.partial_fit(rows, labels, classes=[0, 1])
        network._optimizer.learning_rate_init *= 0.8  # scikit-learn has no schedule for Adam
        print(f"epoch {epoch + 1}: loss {network.loss_:.4f} on {len(rows):,} examples", flush=True)
    network.intercepts_[0] -= mean @ network.coefs_[0]
    layers = map(np.vstack, zip(network.coefs_, network.intercepts_, strict=True))
    np.savez_compressed(WEIGHTS, *layers)


if __name__ == "__main__":
    main()

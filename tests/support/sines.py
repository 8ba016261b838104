"""Small corpora of sine tones, a way to play notes into them, and ears for what comes out."""

import numpy as np

from smalti.corpus.tables import MEMBER, NOTE, UNIT, Recording
from smalti.corpus.writer import write_corpus
from smalti.daemon.engine.patch import Loader
from smalti.dsp.pitch import class_set, from_hertz, to_hertz
from smalti.score.model import SCORE_NOTE, Event, Score
from smalti.studio.render.perform import perform

RATE = 48000
CHORDS = ((48, 60, 64, 67), (53, 60, 65, 69), (55, 59, 62, 67), (45, 60, 64, 69), (50, 62, 65, 69))
DRY = "[reverb]\nmix = 0\n"


def add_chords(writer, name, chords=CHORDS, *, sound_set="sines", seconds=1.0, level=0.1, cents=0.0,
               decay=0.0, dynamic=0.5, octave=0.0, kind="scored"):  # fmt: skip
    """One recording of chords in a row. `octave` is the level of each tone's second harmonic."""
    time = np.arange(round(seconds * RATE)) / RATE
    shape = np.clip(np.minimum(time, seconds - time) / 0.01, 0, 1) * 10 ** (-decay * time / 20)
    phases = [[2 * np.pi * to_hertz(key + cents / 100) * time for key in chord] for chord in chords]
    tones = [[level * shape * (np.sin(p) + octave * np.sin(2 * p)) for p in row] for row in phases]
    writer.add_clip(np.concatenate([sum(row) for row in tones]).astype(np.float32), RATE)
    notes, units = np.zeros(sum(map(len, chords)), NOTE), np.zeros(len(chords), UNIT)
    rows, first = iter(notes), 0
    for number, (chord, unit) in enumerate(zip(chords, units, strict=True)):
        start = number * seconds
        for key, tone in zip(chord, tones[number], strict=True):
            note = next(rows)
            note["clip"] = writer.add_clip(tone.astype(np.float32), RATE, start)
            note["key"], note["dynamic"], note["decay"] = key, dynamic, decay
            note["onset"], note["offset"] = start, start + seconds
            note["sustain_start"], note["sustain_end"] = start + 0.05, start + seconds - 0.05
            note["attack"] = note["quality"] = 1
            _describe(note, key + cents / 100, decibels(tone[: RATE // 5]), seconds, octave)
        unit["classes"], unit["start"], unit["end"] = class_set(chord), start, start + seconds
        unit["first_member"], unit["members"], unit["confidence"] = first, len(chord), 1
        _describe(unit, chord[-1] + cents / 100, decibels(sum(tones[number])), seconds, octave)
        first += len(chord)
    members = np.zeros(len(notes), MEMBER)
    members["note"] = np.arange(len(notes))
    tables = {"notes": notes, "units": units, "members": members}
    writer.add_recording(Recording(name, sound_set, kind), tables)


def _describe(row, pitch, loudness, seconds, octave):
    row["pitch"], row["loudness"], row["duration"] = pitch, loudness, seconds
    row["periodicity"], row["brightness"] = 1, to_hertz(pitch) * (1 + 2 * octave) / (1 + octave)


def sine_corpus(path, *recordings):
    """Each of `recordings` is the keywords of `add_chords`. With none, it is CHORDS."""
    with write_corpus(path) as writer:
        for number, options in enumerate(recordings or [{}]):
            add_chords(writer, **{"name": f"take{number}.wav"} | options)
    return path


def notes(start, end, *keys, velocity=100, channel=0):
    """Cues for keys held together."""
    edges = ((start, 0x90, velocity), (end, 0x80, 0))
    return [(at, (kind | channel, key, value)) for at, kind, value in edges for key in keys]


def control(at, number, value, channel=0):
    return [(at, (0xB0 | channel, number, value))]


def load(corpus, preset=DRY, **options):
    """The patch of a preset's text."""
    path = corpus.with_name("preset.toml")
    path.write_text(preset)
    return Loader(corpus, **options).load(path)


def play(corpus, cues, preset=DRY, *, seconds=None, live=True, seed=0, choices=None, **options):
    """The stereo sound of cues, as (seconds, message). `choices` is a list to fill."""
    events = tuple(Event(at, bytes(data)) for at, data in sorted(cues, key=lambda cue: cue[0]))
    score = Score(np.zeros(0, SCORE_NOTE), events, (), seconds or events[-1].time + 0.5)
    blocks, on_choice = [], None if choices is None else choices.append
    patch = load(corpus, preset, **options)
    perform(score, patch, RATE, blocks.append, live=live, seed=seed, on_choice=on_choice)
    return np.concatenate(blocks)


def between(audio, start, end):
    return audio[round(start * RATE) : round(end * RATE)]


def decibels(audio):
    return 10 * np.log10(np.mean(np.square(audio, dtype=float)) + 1e-20)


def levels(audio, seconds=0.05):
    size = round(seconds * RATE)
    return np.array(
        [decibels(audio[at : at + size]) for at in range(0, len(audio) - size + 1, size)]
    )


def pitches(audio, start, end, within=20):
    """The spectral peaks within so many dB of the highest, as fractional MIDI numbers."""
    mono = between(audio, start, end).reshape(-1, *audio.shape[1:2] or (1,)).mean(axis=1)
    size = 8 * len(mono)
    power = 20 * np.log10(abs(np.fft.rfft(mono * np.blackman(len(mono)), size)) / len(mono) + 1e-12)
    low, mid, high = power[:-2], power[1:-1], power[2:]
    peaks = np.flatnonzero((mid > low) & (mid >= high) & (mid > max(power.max() - within, -95)))
    fine = (low - high)[peaks] / (low - 2 * mid + high)[peaks] / 2
    return from_hertz((peaks + 1 + fine) * RATE / size).tolist()


def keys(audio, start, end, within=20):
    return sorted({round(pitch) for pitch in pitches(audio, start, end, within)})


def click_decibels(audio):
    """The most power above 6 kHz in any 10 ms, beside the loudest 10 ms."""
    size = RATE // 100
    frames = np.lib.stride_tricks.sliding_window_view(audio.mean(axis=1), size)[:: size // 2]
    power = abs(np.fft.rfft(frames * np.hanning(size))) ** 2
    return 10 * np.log10(power[:, 60:].sum(axis=1).max() / power.sum(axis=1).max())

"""A synthetic wind player with known habits, and corpora of that playing.

High notes are louder. Steps are slurred, and leaps and repeated notes tongued. The last note of
each two bars is held for twice its value, breath included.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from smalti.corpus.tables import MEMBER, NOTE, UNIT, Recording
from smalti.corpus.writer import write_corpus
from smalti.dsp.pitch import to_hertz
from smalti.indexer.audio.decode import Audio
from smalti.indexer.solo import analyse_solo
from smalti.score.model import SCORE_NOTE, Score
from tests.support.sines import RATE

BEAT, BREATH, SHARP, DB_PER_KEY = 0.4, 0.25, 0.2, 0.6


def score_of(keys, beats=1.0, beat=BEAT, bar=4):
    notes = np.zeros(len(keys), SCORE_NOTE)
    notes["key"], notes["beats"], notes["velocity"], notes["bar_beats"] = keys, beats, 80, bar
    notes["beat"] = notes["beats"].cumsum() - notes["beats"]
    notes["onset"], notes["bar_beat"] = notes["beat"] * beat, notes["beat"] % bar
    notes["release"] = notes["offset"] = notes["onset"] + notes["beats"] * beat
    return Score(notes, (), ("Solo",), float(notes["offset"][-1]))


def tune(seed, count=40):
    """Seven notes to a phrase, of which the last is a half note."""
    steps = np.random.default_rng(seed).choice([-4, -2, -2, -1, 0, 1, 2, 2, 4], count)
    keys = 60 + abs((steps.cumsum() + 6) % 24 - 12)
    return score_of(keys, np.where(np.arange(count) % 7 == 6, 2.0, 1.0))


def play_tune(score):
    """The audio, and the notes on its clock."""
    notes = score.notes.copy()
    held = notes["beats"] == 2
    spans = (notes["offset"] - notes["onset"]) * np.where(held, 2, 1)
    notes["onset"] = 0.3 + spans.cumsum() - spans
    notes["release"] = notes["offset"] = notes["onset"] + spans - BREATH * held
    level, pitch = np.zeros((2, round((notes["offset"][-1] + 0.4) * RATE)))
    slurred = np.isin(abs(np.diff(notes["key"], append=0)), (1, 2))
    for note, joined in zip(notes, slurred, strict=True):
        first, stop = round(note["onset"] * RATE), round(note["offset"] * RATE)
        pitch[first:] = note["key"] + SHARP
        loudness = 0.1 * 10 ** (DB_PER_KEY * (note["key"] - 66) / 20)
        level[first : stop - (0 if joined else round(0.04 * RATE))] = loudness
    phase = 2 * np.pi * to_hertz(uniform_filter1d(pitch, RATE // 200)).cumsum() / RATE
    level = uniform_filter1d(uniform_filter1d(level, RATE // 200), RATE // 200)
    return level * (np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase)), notes


def note_rows(played):
    rows = np.zeros(len(played), NOTE)
    rows[["key", "onset", "offset"]] = played[["key", "onset", "offset"]]
    rows["sustain_start"], rows["sustain_end"] = rows["onset"] + 0.04, rows["offset"] - 0.06
    rows["pitch"], rows["loudness"] = rows["key"] + SHARP, -22.6 + DB_PER_KEY * (rows["key"] - 66)
    rows["dynamic"], rows["attack"], rows["quality"], rows["periodicity"] = 0.6, 1, 1, 1
    rows["brightness"], rows["duration"] = 500, rows["offset"] - rows["onset"]
    return rows


def add_strands(writer, samples, notes):
    """Each note of a dry recording, cross-faded with its neighbours."""
    for note in notes:
        first, stop = round((note["onset"] - 0.01) * RATE), round((note["offset"] + 0.01) * RATE)
        ramp = np.arange(stop - first) / (0.02 * RATE)
        strand = samples[first:stop] * np.minimum(ramp, ramp[::-1]).clip(0, 1)
        note["clip"] = writer.add_clip(strand.astype(np.float32), RATE, first / RATE)


def solo_corpus(path, pieces=6, sets=("player",), ring=0.0):
    """`ring` is the level of an echo that is in the recordings, but not in their strands."""
    with write_corpus(path) as writer:
        for seed in range(pieces):
            score = tune(seed)
            samples, played = play_tune(score)
            hall = samples + ring * np.roll(samples, RATE // 4)
            writer.add_clip(hall.astype(np.float32), RATE)
            notes, members = note_rows(played), np.zeros(len(played), MEMBER)
            if ring:
                add_strands(writer, samples, notes)
            units = np.zeros(len(notes), UNIT)
            units["periodicity"] = 1 - ring**2
            units["first_member"] = members["note"] = np.arange(len(notes))
            units["classes"], units["members"], units["confidence"] = 1 << notes["key"] % 12, 1, 1
            units["start"], units["end"] = notes["onset"], notes["offset"]
            tables = {"notes": notes, "units": units, "members": members}
            tables |= analyse_solo(Audio.from_array(samples, RATE), notes, score, played)
            recording = Recording(f"tune{seed}.wav", sets[seed % len(sets)], "scored")
            writer.add_recording(recording, tables)
    return path

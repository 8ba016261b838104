"""Play a few notes on a corpus of one, to nobody, which leaves the engine compiled on disk."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

from smalti.corpus.writer import write_corpus
from smalti.indexer.audio.decode import open_audio
from smalti.indexer.banks.note import index_note
from smalti.score.model import SCORE_NOTE, Event, Score
from smalti.studio.demo.instruments import QUARTET, RATE, play
from smalti.studio.render.perform import render


def rehearse(folder: Path) -> None:
    tone = play(QUARTET[0], 69, 80, 1.0, False, np.random.default_rng(0))
    soundfile.write(folder / "A4.wav", 0.2 * tone, RATE)
    with open_audio(folder / "A4.wav") as audio, write_corpus(folder / "note.smalti") as writer:
        note = index_note(writer, audio)
        assert note
        writer.add_recording(*note)
    events = tuple(Event(step / 10, bytes([0x90, 69 + step, 80])) for step in range(3))
    score = Score(np.zeros(0, SCORE_NOTE), events, (), 0.5)
    render(score, folder / "note.smalti", folder / "notes.wav")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="smalti-") as name:
        rehearse(Path(name))

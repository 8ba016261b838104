"""What the tests of both score formats share."""

import tempfile
from collections import Counter
from pathlib import Path

import mido
import numpy as np
import pretty_midi
from hypothesis import settings

from smalti.base.errors import SmaltiError
from smalti.score import read_score

seeded = settings(derandomize=True, deadline=None, max_examples=300)


def read(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "score")
        path.write_bytes(data)
        return read_score(path)


def played(score):
    return [
        (round(a, 3), round(b, 3), k)
        for a, b, k in score.notes[["onset", "offset", "key"]].tolist()
    ]


def assert_playable_or_refused(data):
    try:
        score = read(data)
    except SmaltiError as error:
        assert "score: " in str(error) and "\n" not in str(error)
        return
    notes = score.notes
    assert (notes["onset"] >= 0).all() and (notes["onset"] <= notes["release"]).all()
    assert (notes["release"] <= notes["offset"]).all()
    assert (notes["offset"] <= score.seconds + 1e-6).all()
    assert len(score.routes) == len(score.events)
    assert_releases_all(score.events, [route.port for route in score.routes])
    assert_releases_all(score.drum_events, [0] * len(score.drum_events))
    assert all(message[0] & 15 == 9 for _, message in score.drum_events)


def assert_releases_all(events, ports):
    assert (np.diff([event.time for event in events]) >= 0).all()
    held = Counter()
    for (_, message), port in zip(events, ports, strict=True):
        if message[0] < 0xA0:
            key = port, message[0] & 15, message[1]
            held[key] += 1 if message[0] >= 0x90 else -1
            assert held[key] in (0, 1)
    assert not any(held.values())


def midi_objects(path):
    """The file as pretty_midi and as mido hold it."""
    return pretty_midi.PrettyMIDI(str(path)), mido.MidiFile(path)

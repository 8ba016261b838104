"""Put a recording's strands into a corpus, with the remainder that makes them up to it."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.corpus.tables import NOTE, TRAIT
from smalti.corpus.writer import CorpusWriter
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.track import Track
from smalti.indexer.strands.measuring import dynamics_of
from smalti.indexer.strands.separation import Separation


class Strands(NamedTuple):
    notes: Table
    traits: Table
    facts: dict[str, Any]  # for the recording


def add_strands(
    writer: CorpusWriter, audio: Audio, notes: Table, tuning_cents: float, trust: Array
) -> Table:
    """A NOTE row for each of the aligned `notes`. The recording must already be clip 0."""
    return store_strands(writer, audio, notes, tuning_cents, trust).notes


def store_strands(
    writer: CorpusWriter, audio: Audio, notes: Table, tuning_cents: float, trust: Array
) -> Strands:
    """`add_strands`, with all else that it learns. Notes in unison may share one clip."""
    if len(notes) == 0:
        return Strands(np.zeros(0, NOTE), np.zeros(0, TRAIT), {})
    separation = Separation(audio, notes, tuning_cents, trust)
    rows, traits = (np.zeros(len(separation.voices), row) for row in (NOTE, TRAIT))
    with contextlib.closing(Track(audio.channels)) as taken:
        for passage in separation.strands():
            rows[passage.voices], traits[passage.voices] = passage.rows, passage.traits
            for voice, first, strand in passage.pieces:
                rows["clip"][voice] = writer.add_clip(strand, audio.rate, first / audio.rate)
                taken.add(first, strand)
        peak = max(float(abs(block).max()) for block in remainder(audio, [taken]))
        clip = writer.add_long_clip(remainder(audio, [taken]), audio.rate, peak)
    rows, traits = rows[separation.voice_of], traits[separation.voice_of]
    rows["dynamic"], traits["part"] = dynamics_of(notes, rows), notes["part"]
    return Strands(rows, traits, {"reverb_seconds": separation.reverb_seconds, "remainder": clip})


def remainder(audio: Audio, tracks: list[Track]) -> Iterator[Samples]:
    """The blocks of a recording, less some tracks."""
    first = 0
    for block in audio.blocks():
        for track in tracks:
            block -= track.read(first, first + len(block))
        first += len(block)
        yield block

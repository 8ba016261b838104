"""Put a recording's strands into a corpus, with the remainder that makes them up to it."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.corpus.tables import NOTE, TRAIT
from smalti.corpus.writer import CorpusWriter
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.track import DiskTrack
from smalti.indexer.strands.measuring import dynamics_of
from smalti.indexer.strands.separation import Separation


class Share(NamedTuple):
    """Some notes of a recording, and the sound to separate them from."""

    audio: Audio  # the recording, or a track with its rate, channels and length
    rows: Array
    trust: Array  # for each of those


class Strands(NamedTuple):
    notes: Table
    traits: Table
    facts: dict[str, Any]  # for the recording


def add_strands(
    writer: CorpusWriter, audio: Audio, notes: Table, tuning_cents: float, trust: Array
) -> Table:
    """A NOTE row for each of the aligned `notes`. The recording must already be clip 0."""
    whole = Share(audio, np.arange(len(notes)), trust)
    return store_shares(writer, audio, notes, tuning_cents, [whole]).notes


def store_shares(
    writer: CorpusWriter, audio: Audio, notes: Table, tuning_cents: float, shares: Sequence[Share]
) -> Strands:
    """`add_strands`, from one track or several, with all else that it learns.

    Notes in unison may share one clip.
    """
    rows, traits = np.zeros(len(notes), NOTE), np.zeros(len(notes), TRAIT)
    if len(notes) == 0:
        return Strands(rows, traits, {})
    reverbs = []
    with contextlib.closing(DiskTrack(audio.channels)) as taken:
        for track, own, trust in (share for share in shares if len(share.rows)):
            separation = Separation(track, notes[own], tuning_cents, trust)
            rows[own], traits[own] = _store_voices(writer, separation, audio.rate, taken)
            reverbs.append(separation.reverb_seconds)
        peak = max(float(abs(block).max()) for block in remainder(audio, [taken]))
        clip = writer.add_long_clip(remainder(audio, [taken]), audio.rate, peak)
    rows["dynamic"], traits["part"] = dynamics_of(notes, rows), notes["part"]
    return Strands(rows, traits, {"reverb_seconds": float(np.median(reverbs)), "remainder": clip})


def _store_voices(
    writer: CorpusWriter, separation: Separation, rate: int, taken: DiskTrack
) -> tuple[Table, Table]:
    """A NOTE and a TRAIT row for each of its notes. Their strands are also added to `taken`."""
    rows, traits = (np.zeros(len(separation.voices), row) for row in (NOTE, TRAIT))
    for passage in separation.strands():
        rows[passage.voices], traits[passage.voices] = passage.rows, passage.traits
        for voice, first, strand in passage.pieces:
            rows["clip"][voice] = writer.add_clip(strand, rate, first / rate)
            taken.add(first, strand)
    return rows[separation.voice_of], traits[separation.voice_of]


def remainder(audio: Audio, tracks: list[DiskTrack]) -> Iterator[Samples]:
    """The blocks of a recording, less some tracks."""
    first = 0
    for block in audio.blocks():
        for track in tracks:
            block -= track.read(first, first + len(block))
        first += len(block)
        yield block

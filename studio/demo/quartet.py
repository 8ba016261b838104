"""The demo's corpus. Its notes are made one by one, so they need no aligning and no separating."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from smalti.base.arrays import Samples, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import NOTE, TRAIT, Recording
from smalti.corpus.writer import CorpusWriter, write_corpus
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.describe import describe_sound
from smalti.indexer.audio.traits import measure_release, measure_tone
from smalti.indexer.pipeline.discover import RecordingFile
from smalti.indexer.pipeline.join import Stored, join
from smalti.indexer.strands.measuring import dynamics_of
from smalti.indexer.strands.quality import length_factor
from smalti.indexer.strands.units import tabulate_units
from smalti.score.concurrency import concurrencies
from smalti.studio.demo.hall import HALL_SECONDS, HallTake, record
from smalti.studio.demo.instruments import QUARTET, RATE
from smalti.studio.demo.performance import perform
from smalti.studio.demo.tunes import PROGRAMME
from smalti.studio.demo.voicing import PARTS, PROGRAMS, arrange

TAKES = [(tune, shift) for tune, other_key in PROGRAMME for shift in (0, other_key)]

_SLURRED_ATTACK = 0.3


def write_quartet(path: Path, folder: Path, after_take: Callable[[], object]) -> None:
    """`folder` is for the takes, until they are joined."""
    parts = [{"name": n, "program": p} for n, p in zip(PARTS, PROGRAMS, strict=True)]
    with write_corpus(folder / "takes.smalti") as writer:
        for number, (tune, shift) in enumerate(TAKES):
            rng, name = np.random.default_rng(number), tune.name + ", transposed" * bool(shift)
            tables = _store(writer, record(perform(tune, arrange(tune, shift), rng), rng))
            facts = {"parts": parts, "reverb_seconds": HALL_SECONDS}
            writer.add_recording(Recording(name, "quartet", "scored", facts=facts), tables)
            after_take()
    takes = Corpus(folder / "takes.smalti")
    sources = [RecordingFile(folder / r.name, r.name, r.sound_set, ()) for r in takes.recordings]
    join(path, [(source, Stored(takes, number)) for number, source in enumerate(sources)])


def _store(writer: CorpusWriter, take: HallTake) -> dict[str, Table]:
    notes, traits = np.zeros(len(take.notes), NOTE), np.zeros(len(take.notes), TRAIT)
    for column in ("key", "onset", "offset"):
        notes[column] = take.notes[column]
    notes["duration"] = notes["offset"] - notes["onset"]
    attacks = np.array([instrument.attack_seconds for instrument in QUARTET])[take.notes["part"]]
    notes["sustain_start"] = notes["onset"] + np.minimum(1.3 * attacks, notes["duration"] / 2)
    notes["sustain_end"] = notes["offset"]
    notes["pitch"], notes["attack"] = take.pitches, np.where(take.slurred, _SLURRED_ATTACK, 1)
    notes["quality"], traits["part"], traits["clearness"] = (
        length_factor(notes),
        take.notes["part"],
        1,
    )
    writer.add_clip(take.sound, RATE)
    for note, trait, strand in zip(notes, traits, take.strands, strict=True):
        note["clip"] = writer.add_clip(strand, RATE, note["onset"])
        _measure(note, trait, strand)
    notes["dynamic"] = dynamics_of(take.notes, notes)
    units, members = tabulate_units(
        Audio.from_array(take.sound, RATE), concurrencies(take.notes), notes
    )
    units["confidence"] = 1
    return {"notes": notes, "traits": traits, "units": units, "members": members}


def _measure(note: np.void, trait: np.void, strand: Samples) -> None:
    start = float(note["onset"])
    first, stop = (round((note[edge] - start) * RATE) for edge in ("sustain_start", "sustain_end"))
    describe_sound(note, strand[first:stop], RATE)
    measure_tone(trait, note, strand, RATE, start)
    measure_release(trait, note, strand, RATE, start, HALL_SECONDS)

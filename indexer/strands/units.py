"""From notes on a recording's clock to its units, members and strands."""

import copy
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.errors import FileError
from smalti.corpus.tables import MEMBER, UNIT
from smalti.corpus.writer import CorpusWriter
from smalti.dsp.pitch import class_set
from smalti.indexer.align.confidence import KEEP, unit_confidence
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.describe import describe_units
from smalti.indexer.strands.storing import Share, store_shares
from smalti.score.concurrency import Concurrency, concurrencies


class Stem(NamedTuple):
    """One of the tracks that sum to a recording."""

    audio: Audio
    parts: Sequence[int]  # those that it plays, which no other stem does


class Indexed(NamedTuple):
    tables: dict[str, Table]
    kept: float  # the share of its music that passed the check
    facts: dict[str, Any]


def index_notes(
    writer: CorpusWriter,
    audio: Audio,
    notes: Table,
    tuning_cents: float,
    stems: Sequence[Stem] = (),
) -> Indexed:
    """Add the recording's audio and strands to `writer`. With `stems`, the strands come from them.

    If none of its music passes the check against the audio, raises SmaltiError and writes nothing.
    """
    notes = _inside(notes, audio.seconds)
    spans = concurrencies(notes)
    confidence = np.asarray(unit_confidence(audio, notes, spans, tuning_cents) if spans else [])
    kept = confidence >= KEEP
    if not kept.any():
        raise FileError(audio.path, "no stretch of it could be shown to hold its notes")
    writer.add_long_clip(audio.blocks(), audio.rate, audio.peak)
    shares = [_share_of(stem, notes, tuning_cents) for stem in stems]
    shares = shares or [Share(audio, np.arange(len(notes)), _trust(notes, spans, confidence))]
    played, traits, facts = store_shares(writer, audio, notes, tuning_cents, shares)
    units, members = tabulate_units(audio, list(compress(spans, kept)), played)
    units["confidence"] = confidence[kept]
    share = float(np.average(kept, weights=[span.end - span.start for span in spans]))
    tables = {"notes": played, "traits": traits, "units": units, "members": members}
    return Indexed(tables, share, facts)


def _share_of(stem: Stem, notes: Table, tuning_cents: float) -> Share:
    """Its notes are checked against it alone, where no other player can cast doubt on them."""
    rows = np.flatnonzero(np.isin(notes["part"], stem.parts))
    if not (spans := concurrencies(notes[rows])):
        return Share(stem.audio, rows, np.zeros(len(rows)))
    # Spectra live as long as their audio, and those of many stems would fill the memory.
    confidence = unit_confidence(copy.copy(stem.audio), notes[rows], spans, tuning_cents)
    return Share(stem.audio, rows, _trust(notes[rows], spans, confidence))


def _inside(notes: Table, seconds: float) -> Table:
    notes = notes[(notes["key"] >= 0) & (notes["key"] <= 127)]
    for column in ("onset", "offset"):
        notes[column] = notes[column].clip(0, seconds)
    inside: Table = notes[notes["offset"] > notes["onset"]]
    return inside


def _trust(notes: Table, spans: Sequence[Concurrency], confidence: Array) -> Array:
    """For each note, the mean confidence of the time for which it sounds."""
    edges = np.array([(span.start, span.end) for span in spans])

    def during_notes(values: Array) -> Array:
        areas = np.column_stack([np.zeros(len(edges)), values * (edges[:, 1] - edges[:, 0])])
        totals = np.interp([notes["onset"], notes["offset"]], edges.ravel(), areas.cumsum())
        difference: Array = totals[1] - totals[0]
        return difference

    trust: Array = during_notes(confidence) / during_notes(np.ones(len(edges))).clip(1e-9)
    return trust.clip(0, 1)


def tabulate_units(audio: Audio, spans: Sequence[Concurrency], notes: Table) -> tuple[Table, Table]:
    """The UNIT rows of a recording, but for their confidence, and their MEMBER rows."""
    units = np.zeros(len(spans), UNIT)
    units["start"] = [span.start for span in spans]
    units["end"] = [span.end for span in spans]
    units["classes"] = [class_set(notes["key"][list(span.notes)]) for span in spans]
    units["members"] = [len(span.notes) for span in spans]
    units["first_member"] = units["members"].cumsum() - units["members"]
    describe_units(audio, units)
    units["pitch"] = notes["pitch"][[span.notes[-1] for span in spans]]
    return units, np.array([(0, note) for span in spans for note in span.notes], MEMBER)

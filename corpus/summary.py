"""What a player needs to know of a corpus, as plain data."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.container import VERSION
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import Role

GOOD_QUALITY = 0.5
_SMALLEST_GAP = 3  # missing keys in a row; with fewer, every key is a semitone from a note
_DISAGREEMENT = 0.7  # semitones: more than a note that is only out of tune


@dataclass(frozen=True)
class RecordingSummary:
    name: str
    sound_set: str
    kind: str
    confidence: float
    units: int
    minutes: float
    remarks: list[str]


@dataclass(frozen=True)
class SoundSetSummary:
    name: str
    recordings: int
    units: int
    minutes: float
    pitch_range: tuple[int, int] | None
    gaps: list[tuple[int, int]]


@dataclass(frozen=True)
class InstrumentSummary:
    number: int  # from 1
    name: str
    struck: bool
    notes: int  # that can be played
    good_notes: int
    quality: float  # their mean, from 0 to 1
    pitch_range: tuple[int, int] | None
    gaps: list[tuple[int, int]]
    recordings: int
    is_kit: bool = False
    drums: dict[int, str] = field(default_factory=dict)  # a kit's keys, each with one of its files
    releases: int = 0  # samples
    switches: list[int] = field(default_factory=list)  # the keys that choose it
    by_name: bool = False  # it plays only if it is chosen


@dataclass(frozen=True)
class Disagreement:
    name: str
    named_key: int
    measured_pitch: float
    played_key: int


@dataclass(frozen=True)
class Summary:
    """Minutes are those of the units. Ranges and gaps are MIDI keys, both ends included."""

    version: int
    bytes: int
    units: int
    notes: int
    minutes: float
    pitch_class_sets: int
    pitch_range: tuple[int, int] | None
    gaps: list[tuple[int, int]]
    sound_sets: list[SoundSetSummary]
    recordings: list[RecordingSummary]
    disagreements: list[Disagreement]
    instruments: list[InstrumentSummary] = field(default_factory=list)
    knows_players: bool = False  # if not, its instruments are its sound sets


def summarize(corpus: Corpus) -> Summary:
    units = corpus.units
    played = corpus.notes[np.unique(corpus.members)]
    return Summary(
        version=VERSION,
        bytes=corpus.path.stat().st_size,
        units=len(units),
        notes=len(played),
        minutes=_minutes(units),
        pitch_class_sets=int(np.count_nonzero(np.unique(units["classes"]))),
        pitch_range=_pitch_range(played["key"]),
        gaps=_gaps(played["key"]),
        sound_sets=[_sound_set(corpus, name, played) for name in corpus.sound_sets],
        recordings=_recordings(corpus),
        disagreements=_disagreements(corpus),
        instruments=_instruments(corpus),
        knows_players=corpus.knows_players,
    )


def _sound_set(corpus: Corpus, name: str, played: Table) -> SoundSetSummary:
    belongs = np.array([recording.sound_set == name for recording in corpus.recordings])
    units = corpus.units[belongs[corpus.units["recording"]]]
    keys = played["key"][belongs[played["recording"]]]
    count = int(belongs.sum())
    return SoundSetSummary(
        name, count, len(units), _minutes(units), _pitch_range(keys), _gaps(keys)
    )


def _instruments(corpus: Corpus) -> list[InstrumentSummary]:
    owners, others = corpus.note_instruments(), corpus.recording_instruments()
    found = []
    for number, instrument in enumerate(corpus.instruments):
        regions = corpus.regions[owners[corpus.regions["note"]] == number]
        notes = corpus.notes[(owners == number) & (corpus.notes["clip"] >= 0)]
        drums = _drums(corpus, regions) if instrument.is_kit else {}
        notes = corpus.notes[owners == number] if drums else notes
        keys = np.array(list(drums)) if drums else notes["key"]
        recordings = np.union1d(notes["recording"], np.flatnonzero(others == number))
        summary = InstrumentSummary(
            number + 1,
            instrument.name,
            instrument.struck,
            len(notes),
            int((notes["quality"] >= GOOD_QUALITY).sum()),
            round(float(notes["quality"].sum()) / max(len(notes), 1), 3),
            _pitch_range(keys),
            _gaps(keys),
            len(recordings),
            instrument.is_kit,
            drums,
            len(np.unique(regions["note"][regions["role"] == Role.RELEASE])),
            instrument.switches,
            instrument.by_name,
        )
        found.append(summary)
    return found


def _drums(corpus: Corpus, regions: Table) -> dict[int, str]:
    rows = regions[regions["low_key"] >= 0][["recording", "low_key", "high_key"]][::-1].tolist()
    names = {
        key: corpus.recordings[n].name for n, low, high in rows for key in range(low, high + 1)
    }
    return dict(sorted(names.items()))


def _recordings(corpus: Corpus) -> list[RecordingSummary]:
    starts = np.searchsorted(corpus.units["recording"], np.arange(1, len(corpus.recordings)))
    return [
        RecordingSummary(
            r.name, r.sound_set, r.kind, round(r.confidence, 3), len(own), _minutes(own), r.remarks
        )
        for r, own in zip(corpus.recordings, np.split(corpus.units, starts), strict=False)
    ]


def _disagreements(corpus: Corpus) -> list[Disagreement]:
    found = []
    for number, recording in enumerate(corpus.recordings):
        named, measured = recording.facts.get("named_key"), recording.facts.get("measured_pitch")
        if named is not None and measured and abs(named - measured) > _DISAGREEMENT:
            key = int(corpus.notes["key"][corpus.rows_of("notes", number)[0]])
            found.append(Disagreement(recording.name, round(named), round(measured, 2), key))
    return found


def _minutes(units: Table) -> float:
    return round(float((units["end"] - units["start"]).sum()) / 60, 3)


def _pitch_range(keys: Array) -> tuple[int, int] | None:
    return (int(keys.min()), int(keys.max())) if len(keys) else None


def _gaps(keys: Array) -> list[tuple[int, int]]:
    pairs = pairwise(np.unique(keys).tolist())
    return [(low + 1, high - 1) for low, high in pairs if high - low > _SMALLEST_GAP]

"""A corpus arranged for searching."""

from typing import Annotated, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.native.kernels import realtime_kernel
from smalti.corpus.corpus import Corpus
from smalti.corpus.instruments import find_instrument
from smalti.corpus.tables import DESCRIPTORS, FAR_NOTE_SECONDS, Hold, Role
from smalti.daemon.engine.selection.homes import home_instruments
from smalti.daemon.engine.selection.regions import note_chokes, region_maps

NO_KEY = 128  # where unpitched sounds are filed
_EVENED_DB = 3.0
LOG_DESCRIPTORS = ("brightness", "duration")  # heard by ratio, so compared in octaves
BRIGHTNESS = DESCRIPTORS.index("brightness")

_LEAST_SPREADS = (2.0, 2.0, 0.03, 0.1, 0.02, 0.2)
_PITCHED_PERIODICITY = 0.6
_REMEMBERED_SOUNDS = 1024
_FROM_REGIONS = ("hold", "low_key", "high_key", "low_velocity", "high_velocity", "turn")

# Anything that one voice can play: the corpus's notes in their own order, then its grains,
# and then the notes that were made ready for far keys.
SOUND = np.dtype(
    [
        ("recording", "i4"),
        ("clip", "i4"),
        ("key", "i4"),
        ("sound_set", "i4"),
        ("instrument", "i4"),  # -1 for sound between the notes of several
        ("unit", "i4"),  # the first unit that it is in, or -1
        ("sampled", "?"),  # recorded by itself, for a sample bank
        ("pitch", "f4"),
        ("dynamic", "f4"),
        ("attack", "f4"),
        ("quality", "f4"),
        ("blend", "f4"),
        ("oddness", "f4"),
        ("decay", "f4"),
        ("loudness", "f4"),
        ("moved", "f4"),  # semitones of shift for which its formants have been put right
        ("continuation", "i4"),
        ("tilt", "f4"),
        ("centre", "f4"),
        ("spread", "f4"),
        ("rise", "f4"),
        ("ends_phrase", "?"),
        ("by_name", "?"),  # its instrument plays only if it is chosen
        *((name, "i4") for name in _FROM_REGIONS),
        ("release_start", "f8"),
        ("release_end", "f8"),
        ("onset", "f8"),
        ("sustain_start", "f8"),
        ("sustain_end", "f8"),
        ("offset", "f8"),
        ("descriptors", "f4", len(DESCRIPTORS)),
    ],
    align=True,
)


class Sound(NamedTuple):
    """A row of SOUND for plain Python."""

    recording: int
    clip: int
    key: int
    sound_set: int
    instrument: int
    unit: int
    sampled: bool
    pitch: float
    dynamic: float
    attack: float
    quality: float
    blend: float
    oddness: float
    decay: float
    loudness: float
    moved: float
    continuation: int
    tilt: float
    centre: float
    spread: float
    rise: float
    ends_phrase: bool
    by_name: bool
    hold: int
    low_key: int
    high_key: int
    low_velocity: int
    high_velocity: int
    turn: int
    release_start: float
    release_end: float
    onset: float
    sustain_start: float
    sustain_end: float
    offset: float
    descriptors: Array


class Index(NamedTuple):
    """The arrays that the compiled searches read."""

    sounds: Annotated[Table, SOUND]
    by_key: Annotated[Array, "i4"]  # each instrument's playable sounds by key, and then all by key
    key_starts: Annotated[Array, "i8", 2]  # by instrument and key; the last is for ANY_INSTRUMENT
    partitions: Annotated[Array, "i8"]  # the pitch-class sets that have units
    partition_starts: Annotated[Array, "i4"]  # by pitch-class set, into the next two
    partition_units: Annotated[Array, "i4"]
    partition_keys: Annotated[Array, "u8", 2]  # each of those units' keys, as two 64-bit masks
    member_starts: Annotated[Array, "i4", 2]  # by unit: its first member, and its last plus one
    members: Annotated[Array, "i4"]


class Catalog:
    def __init__(self, corpus: Corpus) -> None:
        self.corpus = corpus
        self.sounds = sounds = _sounds(corpus)
        playable = np.flatnonzero(sounds["clip"] >= 0)
        self.instruments = corpus.instruments
        by_key, key_starts = _by_key(sounds, playable, len(self.instruments))
        playable = playable[sounds["moved"][playable] == 0]
        self.is_voiced = "voicings" in corpus.arrays
        is_pitched = sounds["key"][playable] < NO_KEY
        in_kit = np.array([each.is_kit for each in self.instruments] + [False])[
            sounds["instrument"][playable]
        ]
        self.mostly_unpitched = is_pitched.sum() < 0.25 * max((~in_kit).sum(), in_kit.any())
        # Whether lines are to be kept with their players.
        self.is_ensemble = corpus.knows_players and len(self.instruments) > 1
        pitched = sounds[playable][is_pitched & ~sounds["by_name"][playable]]
        self.homes: Array = np.array(
            home_instruments(pitched, self.instruments) if self.is_ensemble else [], np.int64
        )
        self._found: dict[str, int] = {}
        self.drums, self.releases = (
            region_maps(corpus, role) for role in (Role.SHOT, Role.RELEASE)
        )
        self.chokes = note_chokes(corpus)
        self._rows: dict[int, Sound] = {}
        spreads = sounds["descriptors"][playable].std(axis=0) if len(playable) else 0
        self.spreads: Array = np.maximum(spreads, _LEAST_SPREADS)
        levels = sounds["loudness"][playable]
        self.usual_loudness = float(np.median(levels)) if len(levels) else -20.0
        self.rates: list[int] = corpus.clips["rate"][corpus.recording_clips].tolist()

        units, starts = corpus.units, corpus.arrays["partition_starts"].copy()
        member_starts = np.stack(
            [units["first_member"], units["first_member"] + units["members"]], 1
        )
        order = corpus.arrays["partition_units"].copy()
        self.index = Index(
            sounds,
            by_key,
            key_starts,
            np.flatnonzero(np.diff(starts)[1:]) + 1,
            starts,
            order,
            np.ascontiguousarray(_key_masks(corpus)[order]),
            member_starts,
            corpus.members.copy(),
        )

    def sound(self, number: int) -> Sound:
        if number not in self._rows:
            if len(self._rows) == _REMEMBERED_SOUNDS:
                self._rows.clear()
            self._rows[number] = Sound._make(self.sounds.item(number))
        return self._rows[number]

    @property
    def usual_kit(self) -> int:
        """Of a corpus that has `drums`."""
        return min(self.drums, key=lambda number: (self.instruments[number].by_name, number))

    def sounds_of(self, instrument: int) -> Array:
        """The numbers of its playable sounds, by key."""
        starts = self.index.key_starts[instrument]
        return self.index.by_key[starts[0] : starts[-1]]

    def find_instrument(self, name: str) -> int:
        if name not in self._found:
            self._found[name] = find_instrument(self.instruments, name)
        return self._found[name]


@realtime_kernel
def nearest_key(pitch: float) -> int:
    return min(max(round(pitch), 0), NO_KEY - 1)


@realtime_kernel
def colour_of(sound: Sound, shift: float) -> float:
    """Its brightness once it is shifted, in octaves."""
    return float(sound.descriptors[BRIGHTNESS] + shift / 12)


@realtime_kernel
def is_brief(sound: Sound) -> bool:
    """Whether it is a sample that plays once through from its attack, and is never sustained."""
    return sound.hold >= Hold.ONCE


def comparable(descriptor: str, value: Array | float) -> Array:
    return np.asarray(np.log2(np.maximum(value, 1e-3)) if descriptor in LOG_DESCRIPTORS else value)


def _by_key(sounds: Table, playable: Array, instruments: int) -> tuple[Array, Array]:
    owners = sounds["instrument"][playable]
    usual = playable[~sounds["by_name"][playable]]
    numbers = np.concatenate([playable[owners >= 0], usual])
    rows = np.concatenate([owners[owners >= 0], np.full(len(usual), instruments)])
    places = rows * (NO_KEY + 2) + sounds["key"][numbers]
    order = np.argsort(places, kind="stable")
    starts = np.searchsorted(places[order], np.arange((instruments + 1) * (NO_KEY + 2)))
    return numbers[order].astype("i4"), starts.reshape(-1, NO_KEY + 2)


def _memberships(corpus: Corpus) -> tuple[Array, Array]:
    """Each unit and note that belong together, as two lists."""
    counts = corpus.units["members"]
    units = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(units)) - (counts.cumsum() - counts)[units]
    return units, corpus.members[corpus.units["first_member"][units] + places]


def _key_masks(corpus: Corpus) -> Array:
    units, notes = _memberships(corpus)
    keys = corpus.notes["key"][notes].astype(np.uint64)
    masks = np.zeros((len(corpus.units), 2), np.uint64)
    np.bitwise_or.at(masks, (units, keys // 64), np.uint64(1) << keys % 64)
    return masks


def _sounds(corpus: Corpus) -> Table:
    notes, grain_units = corpus.notes, np.flatnonzero(corpus.units["members"] == 0)
    sounds = np.zeros(len(notes) + len(grain_units), SOUND)
    strands, grains = sounds[: len(notes)], sounds[len(notes) :]
    for column in set(Sound._fields) & set(notes.dtype.names or ()):
        strands[column] = notes[column]
    units, members = _memberships(corpus)
    strands["unit"] = -1
    strands["unit"][members[::-1]] = units[::-1]
    _fill_grains(grains, corpus, grain_units)
    for place, name in enumerate(DESCRIPTORS):
        values = np.concatenate([notes[name], corpus.units[name][grain_units]])
        sounds["descriptors"][:, place] = comparable(name, values)
    recordings = corpus.recordings
    sounds["sound_set"] = corpus.recording_sets()[sounds["recording"]]
    strands["instrument"] = corpus.note_instruments()
    grains["instrument"] = corpus.recording_instruments()[grains["recording"]]
    for column in ("blend", "oddness") if corpus.knows_players else ():
        strands[column] = corpus.arrays["traits"][column]
    sounds["sampled"] = np.array([r.kind == "note" for r in recordings])[sounds["recording"]]
    sounds["continuation"] = sounds["low_key"] = sounds["high_key"] = -1
    by_name = [instrument.by_name for instrument in corpus.instruments]
    sounds["by_name"] = np.array([*by_name, False])[sounds["instrument"]]
    regions, shots = (corpus.regions[corpus.regions["role"] == r] for r in (Role.NOTE, Role.SHOT))
    for column in _FROM_REGIONS:
        strands[column][regions["note"]] = regions[column]
    grains["hold"][np.isin(grains["recording"], shots["recording"])] = Hold.TO_ITS_END
    if "voicings" not in corpus.arrays:
        return sounds
    for column in ("continuation", "tilt", "centre", "spread", "ends_phrase"):
        strands[column] = corpus.arrays["voicings"][column]
    for column in ("rise", "release_start", "release_end"):
        strands[column] = corpus.arrays["traits"][column]
    # A filter cannot wholly even out a note that is far brighter or duller than its neighbours.
    strands["oddness"] += (abs(strands["tilt"]) - _EVENED_DB).clip(0) * ~strands["sampled"]
    return np.concatenate([sounds, _far_sounds(strands, corpus.arrays["transposed"])], dtype=SOUND)


def _far_sounds(strands: Table, transposed: Table) -> Table:
    far: Table = strands[transposed["note"]]
    far["moved"] = transposed["key"] - far["key"]
    for column in ("clip", "key", "continuation", "centre", "spread"):
        far[column] = transposed[column]
    end = far["onset"] + FAR_NOTE_SECONDS - 0.1
    far["sustain_end"], far["offset"] = (
        np.minimum(far["sustain_end"], end),
        np.minimum(far["offset"], end),
    )
    far["sustain_start"] = np.minimum(far["sustain_start"], (far["onset"] + far["sustain_end"]) / 2)
    far["unit"], far["release_end"] = -1, 0
    far["hold"][far["hold"] == Hold.LOOPED] = Hold.FREELY  # filtering has spoilt its seam
    return far


def _fill_grains(grains: Table, corpus: Corpus, numbers: Array) -> None:
    units = corpus.units[numbers]
    pitched = (units["pitch"] >= 1) & (units["periodicity"] > _PITCHED_PERIODICITY)
    length = units["end"] - units["start"]
    grains["recording"], grains["unit"] = units["recording"], numbers
    grains["clip"] = corpus.recording_clips[units["recording"]]
    grains["pitch"] = np.where(pitched, units["pitch"].clip(0, 127), 0)
    grains["key"] = np.where(pitched, grains["pitch"].round(), NO_KEY)
    grains["dynamic"], grains["attack"] = 0.5, 0.5
    grains["quality"] = 0.2 * units["periodicity"]  # any real note is surer of its pitch
    grains["loudness"] = units["loudness"]
    grains["onset"], grains["offset"] = units["start"], units["end"]
    grains["sustain_start"] = units["start"] + 0.2 * length
    grains["sustain_end"] = units["end"] - 0.1 * length

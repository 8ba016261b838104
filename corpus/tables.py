"""The tables of a corpus. docs/corpus-format.md describes the file that holds them."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal

import numpy as np

USUAL_DYNAMIC = 0.6
ENVELOPE_HOP = 512  # frames of a clip for each value of its envelope

DESCRIPTORS = (
    "pitch",  # fractional MIDI number as measured, at A = 440; a chord's top note; 0 for none
    "loudness",  # RMS in dB below full scale
    "periodicity",  # 0 for noise, 1 for a steady tone
    "brightness",  # spectral centroid in Hz
    "flatness",  # 0 for a sine, 1 for white noise
    "duration",  # seconds
)
_DESCRIPTOR_COLUMNS = [(name, "<f4") for name in DESCRIPTORS]

# A run of audio: a whole recording, or one strand.
CLIP = np.dtype(
    [
        ("recording", "<i4"),
        ("rate", "<i4"),
        ("channels", "<i4"),  # 1 or 2, interleaved
        ("scale", "<f4"),  # from a stored integer to full scale
        ("frames", "<i8"),
        ("first_sample", "<i8"),
        ("first_level", "<i8"),  # where its envelope begins
        ("bias", "<f8"),  # its DC offset, in stored integers
        ("start", "<f8"),  # the time of its first frame in the recording
    ]
)

# A note that somebody played. Times are seconds on the recording's clock. Its descriptors are of
# its strand; `loudness` is that of the steady part, or of the first 0.2 s of a note that decays.
NOTE = np.dtype(
    [
        ("recording", "<i4"),
        ("clip", "<i4"),  # its strand, or the recording if it sounds alone there; -1 for none
        ("key", "<i4"),  # the nearest semitone of A = 440
        ("dynamic", "<f4"),  # how hard it was played, 0 to 1, comparable across the corpus
        ("onset", "<f8"),
        ("sustain_start", "<f8"),  # the steady part, which may be looped
        ("sustain_end", "<f8"),
        ("offset", "<f8"),
        ("decay", "<f4"),  # dB lost each second by a sound that dies away by nature, or else 0
        ("attack", "<f4"),  # 1 for a real attack, 0 for a note slurred from the one before
        ("quality", "<f4"),  # 1 for a clean strand that surely holds this note, 0 for a poor one
        *_DESCRIPTOR_COLUMNS,
    ],
    align=True,
)

# A stretch of a recording, in time order. One with no members is a grain of unpitched sound.
UNIT = np.dtype(
    [
        ("recording", "<i4"),
        ("classes", "<i4"),  # its pitch-class set: bit 0 is C
        ("start", "<f8"),
        ("end", "<f8"),
        ("first_member", "<i4"),
        ("members", "<i4"),
        ("confidence", "<f4"),  # that the audio holds these notes, 0 to 1
        *_DESCRIPTOR_COLUMNS,
    ],
    align=True,
)

# The notes of each unit in turn, from the lowest, with no key twice.
MEMBER = np.dtype([("recording", "<i4"), ("note", "<i4")])

TRAIT_PARTIALS = 16

# For each note in turn: who played it, and with what tone.
TRAIT = np.dtype(
    [
        ("recording", "<i4"),
        ("part", "<i4"),  # in its score, as listed in its recording's facts; -1 with no score
        ("instrument", "<i4"),
        ("blend", "<f4"),  # the share of its strand's power that is other parts' doubling it
        ("oddness", "<f4"),  # dB by which its partials differ from its instrument's near its key
        ("stray", "<f4"),  # dB: the power between its partials, beside all its power
        ("rise", "<f4"),  # seconds from its onset until it is within 6 dB of its loudness
        ("release_start", "<f8"),  # its own ending, if nothing else is heard in it; or else 0
        ("release_end", "<f8"),
        ("partials", "<f4", TRAIT_PARTIALS),  # dB beside their sum
        ("clearness", "<f4", TRAIT_PARTIALS),  # the share of each that no other sound claims
    ]
)

# For each note in turn: how to play it so that it is even with its instrument's others.
VOICING = np.dtype(
    [
        ("recording", "<i4"),
        ("continuation", "<i4"),  # the sustain that it goes on into when it is held, or -1
        ("tilt", "<f4"),  # the dB of treble by which it is brighter than is usual near its key
        ("centre", "<f4"),  # of its partials' power, in Hz
        ("spread", "<f4"),  # of that power about its centre, in octaves
        ("ends_phrase", "<i4"),  # 1 if a rest follows it
    ]
)

# A few seconds of one instrument on one pitch, joined from the steady parts of its notes.
SUSTAIN = np.dtype(
    [
        ("recording", "<i4"),  # the one that its clip is filed under
        ("clip", "<i4"),
        ("pitch", "<f4"),
        ("loudness", "<f4"),
    ]
)

# A note filtered so that, once it is shifted to a far key, its formants are where they were.
TRANSPOSED = np.dtype(
    [
        ("recording", "<i4"),
        ("note", "<i4"),
        ("clip", "<i4"),  # on the note's own clock and at its own pitch
        ("key", "<i4"),
        ("continuation", "<i4"),
        ("centre", "<f4"),
        ("spread", "<f4"),
    ]
)

FAR_NOTE_SECONDS = 5.0  # the most of a note that such a clip holds

# These are made from a whole corpus, and their clips are the last of their recordings'.
LIBRARY_TABLES = {"voicings": VOICING, "sustains": SUSTAIN, "transposed": TRANSPOSED}


class Role(IntEnum):
    NOTE = 0
    SHOT = 1  # a drum or another one-shot, which is played as it is
    RELEASE = 2  # it sounds as a key comes up


class Hold(IntEnum):
    """What a sample does for as long as its key is down."""

    FREELY = 0  # it is sustained as a strand would be
    LOOPED = 1  # its sustain is its maker's loop, which is seamless as it is
    ONCE = 2  # it is a short articulation
    TO_ITS_END = 3  # and after that too, whenever its key comes up


# Where a file of a sample library is played. A drum may have several rows.
REGION = np.dtype(
    [
        ("recording", "<i4"),
        ("note", "<i4"),  # which measures it; the note has no clip unless its role is NOTE
        ("role", "<i4"),
        ("hold", "<i4"),
        ("low_key", "<i4"),  # both -1 if it has no keys of its own
        ("high_key", "<i4"),
        ("low_velocity", "<i4"),  # both 0 if it is in no layer
        ("high_velocity", "<i4"),
        ("turn", "<i4"),  # its place in its round robin
        ("microphone", "<i4"),  # rows that differ in this sound together
        ("shift", "<f4"),  # semitones, on its lowest key; this and the next three are not for notes
        ("tracking", "<f4"),  # semitones more for each key above that
        ("level", "<f4"),  # dB: the loudness that a drum's gain allows for, or a release's gain
        ("fade", "<f4"),  # dB that a release loses for each second that its note was held
        ("groups", "<i8"),  # as bits: the choke groups that it is in,
        ("off_by", "<i8"),  # and those that stop it
    ]
)

# A note of a melody as it is written. A recording with no score has zeros here, but for its key.
WRITTEN = np.dtype(
    [
        ("key", "<i4"),
        ("place", "<i4"),  # its number in the melody, from 1; it jumps where a player repeats
        ("written_onset", "<f8"),  # seconds on the score's clock
        ("written_offset", "<f8"),
        ("beat", "<f8"),  # quarter notes from the start
        ("beats", "<f4"),  # its value
        ("bar_beat", "<f4"),  # quarter notes since the bar line
        ("bar_beats", "<f4"),  # quarter notes in its bar
        ("velocity", "<i4"),
    ]
)

# A note of a recording of one line, in time order: as it is written, and as it was played.
SOLO = np.dtype(
    [
        ("recording", "<i4"),
        ("note", "<i4"),  # the same note in the table of notes
        *WRITTEN.descr,
        ("onset", "<f8"),  # its attack runs from here to the sustain,
        ("sustain_start", "<f8"),
        ("sustain_end", "<f8"),
        ("offset", "<f8"),  # and its release from the sustain to here
        ("pitch", "<f4"),
        ("energy", "<f4"),  # RMS in dB below full scale
        ("sustain_start_energy", "<f4"),
        ("sustain_end_energy", "<f4"),
        ("centroid", "<f4"),  # Hz
        ("legato_left", "<f4"),  # 1 where the sound does not dip between notes, 0 after silence
        ("legato_right", "<f4"),
        ("phrase", "<i4"),  # from 0 in each recording; a breath or a rest begins the next
        ("quality", "<f4"),  # the share of its sustain in which just its own pitch is heard
    ],
    align=True,
)

# For each solo note in turn, the middles of CONTOUR_POINTS equal parts from onset to offset.
CONTOUR = np.dtype([("recording", "<i4"), ("pitch", "<f4"), ("energy", "<f4"), ("centroid", "<f4")])
CONTOUR_POINTS = 16

SOLO_TABLES = {"solo": SOLO, "contours": CONTOUR}  # a corpus has both or neither
CORE_TABLES = {"clips": CLIP, "notes": NOTE, "units": UNIT, "members": MEMBER}

# In any table, a column of one of these names is a row number of the table named here.
REFERENCES = {"clip": "clips", "note": "notes", "unit": "units", "first_member": "members"}


@dataclass
class Instrument:
    """One player, section or bank. Users count them from 1."""

    name: str
    struck: bool = False  # its notes die away by nature
    program: int | None = None  # in General MIDI, from 0
    part_names: list[str] = field(default_factory=list)  # what its scores call it
    touch_db: float = 0.0  # the treble that it gains from a dynamic of 0 to one of 1
    taper_db: float = 0.0  # how far it fades by the end of a note before a rest
    is_kit: bool = False
    library: int = 0  # the same for the articulations and microphones of one; 0 if it has no others
    microphone: str = ""
    by_name: bool = False  # it plays only if it is chosen, by its name or by a key switch
    switches: list[int] = field(default_factory=list)  # the keys that choose it


@dataclass
class Recording:
    """What a corpus knows of a source file. Its audio is the first of its clips."""

    name: str  # its path below the folder that was indexed
    sound_set: str
    kind: Literal["scored", "transcribed", "note", "unpitched"]
    confidence: float = 1.0  # of its alignment or transcription
    remarks: list[str] = field(default_factory=list)  # what the indexer found, for people
    fingerprint: str = ""  # of all that went into it, so that it need not be indexed again
    facts: dict[str, Any] = field(default_factory=dict)  # plain data for later stages

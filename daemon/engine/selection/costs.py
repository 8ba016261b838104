"""What it costs to play one note from one sound. Lower is better; 1 is clearly audible."""

import math
from typing import Any, NamedTuple

import numpy as np

from smalti.base.arrays import Record, Table
from smalti.base.native.arguments import record_of
from smalti.base.native.kernels import realtime_kernel
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.corpus.tables import DESCRIPTORS
from smalti.daemon.engine.selection.catalog import colour_of
from smalti.presets.schema import Weights

HISTORY = 64  # played notes that are remembered
FORBIDDEN = 1e9
_DESCRIPTORS = len(DESCRIPTORS)
_CONTEXT = 8
_BLEND = 1.5  # for a strand that is all other players' doubling
_NEAR_SEMITONES = 3.5  # within this, a note is shifted as it is
_MOVED = 0.1  # for each semitone of a shift that keeps its formants
_OUT_OF_RANGE = 0.2  # and for each of those semitones, where another player could take over
_OFF_LAYER, _OFF_ZONE = 2.5, 1.5  # for a sample at a velocity, or on a key, that is not its own
_ODDNESS = 0.12  # for each dB


class NoteRequest(NamedTuple):
    """What one note asks of the search."""

    key: int  # the nearest to `pitch`
    pitch: float
    dynamic: float
    struck: bool = True
    seconds: float = 0.0  # how long it will sound, or 0 if that is not known
    ends_phrase: bool = False  # a rest will follow it; known only with `seconds`
    colour: float = 0.0  # the brightness of its line so far, in octaves, or 0
    place: int = 0  # in the history of played notes
    held: int = -1  # the sound that it is playing now, or -1
    move_cost: float = 0.0
    instrument: int = ANY_INSTRUMENT  # the only one that may play it
    player: int = ANY_INSTRUMENT  # the one that should
    change_cost: float = 0.0  # if another does
    loyalty: float = 0.0  # a further cost, if that is only so as to share a unit with held notes

    @property
    def movable(self) -> bool:
        return self.move_cost < FORBIDDEN


NOTE_REQUEST = record_of(NoteRequest)

# A layer's settings and what it has played lately, as the searches read them.
SELECTION_STATE = np.dtype(
    [
        *((name, "f8") for name in Weights.model_fields),
        ("formants", "?"),
        ("exactness", "f8"),
        ("max_shift", "i8"),
        ("max_transposition", "f8"),
        ("beyond_limit", "?"),  # whether a note too far from every sound takes the nearest
        ("described", "?"),  # whether any descriptor has a target or a range
        ("targets", "f8", _DESCRIPTORS),
        ("pulls", "f8", _DESCRIPTORS),
        ("lows", "f8", _DESCRIPTORS),
        ("highs", "f8", _DESCRIPTORS),
        ("choices", "i8"),  # how many it has made
        ("salt", "i8"),  # of its random numbers, which are new for each search
        ("requests", "i8"),  # how many notes the present search is for
        ("last_sound", "i8"),
        ("last_shift", "i8"),
        ("last_chord", "u8", 2),
        ("played", "i8"),
        ("played_keys", "i8", HISTORY),
        ("played_times", "f8", HISTORY),
    ],
    align=True,
)


@realtime_kernel
def shift_cost(semitones: float) -> float:
    """Small shifts pass unnoticed; past a minor third the instrument starts to change size."""
    size = abs(semitones)
    return 0.12 * size + 0.04 * max(size - 3, 0.0) ** 2


@realtime_kernel
def colour_cost(octaves: Any) -> Any:
    """Of a change in brightness along a line."""
    return np.minimum(1.6 * np.maximum(np.abs(octaves) - 0.15, 0.0), 1.2)


@realtime_kernel
def descriptor_cost(state: Record, sound: Record) -> float:
    """Distance from the layer's targets, or FORBIDDEN outside its ranges."""
    cost = 0.0
    for n in range(_DESCRIPTORS if state.described else 0):
        value = sound.descriptors[n]
        if not state.lows[n] <= value <= state.highs[n]:
            return FORBIDDEN
        cost += state.pulls[n] * abs(value - state.targets[n])
    return cost


@realtime_kernel
def noise(number: int, salt: int) -> float:
    """From 0 to 1, and the same for the same arguments."""
    mixed = (number * 0x9E3779B1 + salt) & 0xFFFFFFFF
    mixed = ((mixed ^ mixed >> 15) * 0x2C1B3C6D) & 0xFFFFFFFF
    return (mixed ^ mixed >> 13) / 2.0**32


@realtime_kernel
def recency(state: Record, last_used: int) -> float:
    return 1 / math.sqrt(state.choices - last_used + 1) if last_used else 0.0


@realtime_kernel
def note_cost(
    state: Record, sounds: Table, number: int, request: Record, last_used: int, whole: bool
) -> float:
    """`whole` says that all the strands of its unit will sound, which hides their flaws."""
    sound = sounds[number]
    shift = request.pitch - sound.pitch
    if sound.clip < 0 or abs(shift) > state.max_transposition:
        return FORBIDDEN
    if sound.moved != 0 and (not state.formants or abs(shift) < _NEAR_SEMITONES):
        return FORBIDDEN
    if sound.instrument != request.instrument and (
        request.instrument != ANY_INSTRUMENT or sound.by_name
    ):
        return FORBIDDEN
    cost = descriptor_cost(state, sound)
    if request.player != ANY_INSTRUMENT:
        is_own = sound.instrument == request.player  # but far from its range it should give way
        cost += _OUT_OF_RANGE * abs(sound.moved) if is_own else state.player * request.change_cost
    cost += state.shift * _MOVED * abs(sound.moved) * (2 if sound.sampled else 1)
    if not whole:
        cost += state.quality * _BLEND * sound.blend + state.timbre * _ODDNESS * sound.oddness
    if sound.sampled:  # a bank has a sample near every key, and its takes go in turn
        cost += 2 * state.shift * shift_cost(shift - sound.moved)
        cost += _OFF_ZONE * (
            sound.high_key >= 0 and not sound.low_key <= request.key <= sound.high_key
        )
    else:
        cost += state.shift * shift_cost(request.key - sound.key)
        cost += 0.7 * state.variety * recency(state, last_used)
        cost += 0.1 * state.variety * noise(number, state.salt)
        cost -= state.follow * _following(state, sounds, number, request, last_used)
    cost += state.quality * (1 - sound.quality) * (1.0 if whole or sound.sampled else 2.5)
    cost += state.dynamic * _dynamic_cost(sound, request.dynamic)
    if request.struck:
        cost += 0.6 * state.attack * (1 - sound.attack) + state.attack * min(2 * sound.rise, 0.8)
    if request.colour and not sound.sampled:
        cost += (
            state.timbre
            * colour_cost(colour_of(sound, shift) - request.colour)
            * (0.4 if whole else 1.0)
        )
    return float(cost + _length_cost(sound, request))


@realtime_kernel
def off_layer(sound: Record, dynamic: float) -> int:
    """The steps of velocity by which a sample's layer misses a note. 0 if it is in no layer."""
    velocity = max(round(127 * dynamic), 1) if sound.high_velocity else 0
    return int(max(sound.low_velocity - velocity, velocity - sound.high_velocity, 0))


@realtime_kernel
def _dynamic_cost(sound: Record, dynamic: float) -> float:
    if sound.high_velocity == 0:
        return float(abs(dynamic - sound.dynamic) * (3.0 if sound.sampled else 0.8))
    steps = off_layer(sound, dynamic)
    return _OFF_LAYER + 0.02 * steps if steps else 0.0


@realtime_kernel
def _length_cost(sound: Record, request: Record) -> float:
    """For running out, and in a score for being of another length or place in its phrase."""
    cost, lasts = 0.0, sound.sustain_end - sound.onset
    if request.seconds == 0 or request.seconds > lasts:
        steady = sound.sustain_end - sound.sustain_start
        cost += 0.3 * max(1 - lasts / (request.seconds or 0.8), 0.0)
        cost += (2.0 if sound.continuation < 0 else 1.0) * max(0.35 - steady, 0.0)
    if request.seconds > 0 and sound.centre > 0 and sound.decay == 0 and not sound.sampled:
        cost += 0.4 * min(
            abs(math.log(max(sound.offset - sound.onset, 0.01) / request.seconds)), 1.5
        )
        cost += 0.4 * (sound.ends_phrase != request.ends_phrase)
    return cost


@realtime_kernel
def _following(state: Record, sounds: Table, number: int, request: Record, last_used: int) -> float:
    """How well the notes played just before this one match those before it in the recording."""
    sound = sounds[number]
    shift, run = request.key - sound.key, 0.0
    remembered = min(request.place, HISTORY - (state.played - request.place), number)
    for back in range(1, min(_CONTEXT, remembered) + 1):
        earlier, place = sounds[number - back], (request.place - back) % HISTORY
        if earlier.recording != sound.recording or earlier.key + shift != state.played_keys[place]:
            break
        gap = state.played_times[request.place % HISTORY] - state.played_times[place]
        run += 0.25 + 0.75 * math.exp(-abs(sound.onset - earlier.onset - gap) / 0.06)
    bonus = 0.7 * max(run - 0.7, 0.0)
    if state.last_sound >= 0 and shift == state.last_shift and -4 < number - state.last_sound < 6:
        last = sounds[state.last_sound]
        fresh = last_used == 0 or state.choices - last_used > 8
        if fresh and last.recording == sound.recording and sound.onset > last.onset - 0.1:
            bonus += 0.6
    return bonus

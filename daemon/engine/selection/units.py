"""Compiled look-ups of the units that might give a chord. Sets of keys are two 64-bit masks."""

import numpy as np

from smalti.base.arrays import Array, Record, Table
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.selection.catalog import NO_KEY, Index
from smalti.daemon.engine.selection.costs import noise

NEXT_UNITS = 5
_TESTS_PER_SHIFT = 1500


@realtime_kernel
def member_span(index: Index, unit: int) -> slice:
    """Where a unit's notes are in `index.members`."""
    return slice(index.member_starts[unit, 0], index.member_starts[unit, 1])


@realtime_kernel
def units_near(
    index: Index, state: Record, requests: Table, alone: Array, shift: int, units: Array
) -> int:
    """List the units of the sounds in hand, and those next in the recording. Counts them."""
    listed = 0
    for n in range(len(requests) + 1):
        number = alone[n] if n < len(requests) else state.last_sound
        if number < 0 or index.sounds[number].unit < 0:
            continue
        sound = index.sounds[number]
        own_shift = requests[n].key - sound.key if n < len(requests) else state.last_shift
        if own_shift == shift:
            for unit in range(sound.unit, min(sound.unit + NEXT_UNITS, len(index.member_starts))):
                units[listed] = unit
                listed += 1
    return listed


@realtime_kernel
def units_holding(
    index: Index,
    state: Record,
    requests: Table,
    shift: int,
    partial: bool,
    effort: int,
    units: Array,
) -> int:
    """List units that hold the keys, or most of them: their own partition's first. Counts them."""
    keys, classes = key_masks(requests, shift)
    size = bits(keys[0]) + bits(keys[1])
    needed = max(size - 1 - size // 4, 2 if state.exactness == 1 else 1) if partial else size
    tests, listed = effort * _TESTS_PER_SHIFT, 0
    rotation = int(noise(shift + 64, state.salt) * len(index.partitions))
    for turn in range(-1, len(index.partitions) if len(units) else -1):
        other = classes if turn < 0 else _wrapped(index.partitions, turn + rotation)
        if bits(classes & ~other) > size - needed or (turn >= 0 and other == classes):
            continue
        held = (needed, size - partial)
        listed += _scan_partition(index, other, state.salt, keys, held, tests, units[listed:])
        tests -= index.partition_starts[other + 1] - index.partition_starts[other]
        if tests <= 0 or listed == len(units):
            break
    return listed


@realtime_kernel
def is_chord(index: Index, unit: int, shift: int, chord: Array) -> bool:
    """Whether a unit, shifted, is just this chord."""
    members = index.members[member_span(index, unit)]
    for member in members:
        key = index.sounds[member].key + shift
        if not 0 <= key < NO_KEY or not chord[key >> 6] >> np.uint64(key & 63) & np.uint64(1):
            return False
    return bool(1 < len(members) == bits(chord[0]) + bits(chord[1]))


@realtime_kernel
def bits(word: int | np.uint64) -> int:
    """How many are set. The compiler knows this pattern, and uses one instruction."""
    count, rest = 0, np.uint64(word)
    while rest:
        rest &= rest - np.uint64(1)
        count += 1
    return count


@realtime_kernel
def key_masks(requests: Table, shift: int) -> tuple[tuple[np.uint64, np.uint64], int]:
    """The keys that would sound the requests at this shift, and their pitch classes."""
    low, high, classes = np.uint64(0), np.uint64(0), 0
    for n in range(len(requests)):
        key = requests[n].key - shift
        if 0 <= key < NO_KEY:
            low |= np.uint64(key < 64) << np.uint64(key & 63)
            high |= np.uint64(key >= 64) << np.uint64(key & 63)
            classes |= 1 << key % 12
    return (low, high), classes


@realtime_kernel
def _scan_partition(
    index: Index,
    classes: int,
    salt: int,
    keys: tuple[np.uint64, np.uint64],
    held: tuple[int, int],
    tests: int,
    units: Array,
) -> int:
    """From a random place, list units whose count of these keys is in the range `held`."""
    first, listed = index.partition_starts[classes], 0
    count = index.partition_starts[classes + 1] - first
    start = int(noise(classes, salt) * count)
    for n in range(start, start + min(count, tests)):
        row = first + (n if n < count else n - count)
        own = index.partition_keys[row]
        if held[0] <= bits(own[0] & keys[0]) + bits(own[1] & keys[1]) <= held[1]:
            units[listed] = index.partition_units[row]
            listed += 1
            if listed == len(units):
                break
    return listed


@realtime_kernel
def _wrapped(values: Array, place: int) -> int:
    return int(values[place if place < len(values) else place - len(values)])

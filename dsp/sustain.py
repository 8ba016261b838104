"""Find a note's sustain, from its level in dB and its pitch in each frame.

A sampler loops the longest steady run, `steady_frames`. A splicer needs all that lies between the
attack and the release, `settled_frames`: given only the steady run, its joins are rougher.
"""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, runs

_VIBRATO_SECONDS = 0.18
FADED_DB = 24.0  # further under its peak, a strand holds too much of the other notes
_SETTLED_DB = 3.0
_MAX_ATTACK_SECONDS, _MAX_RELEASE_SECONDS = 0.15, 0.4
_MARGIN_SECONDS = 0.02  # from either end of the note, so that the sustain holds no neighbour


def steady_frames(level: Array, pitch: Array, decay: float, hop_seconds: float) -> tuple[int, int]:
    """The first steady frame, and the one after the last. There is always at least one."""
    count = len(level)
    first = min(round(0.07 / hop_seconds), count // 3)
    if decay == 0:  # a long note can spare the whole of its attack's noise
        first = max(first, min(round(0.12 / hop_seconds), count // 5))
    stop = max(count - min(round(0.04 / hop_seconds), count // 5), first + 1)
    if decay > 0:
        return first, max(min(stop, _damper(level, decay, hop_seconds)), first + 1)
    level, pitch = level[first:stop], pitch[first:stop]
    cycle = round(_VIBRATO_SECONDS / hop_seconds)
    centre = scipy.ndimage.uniform_filter1d(pitch, cycle, mode="reflect")
    loud = level > level.max() - 12
    # A vibrato makes the level dip in every cycle, which is no reason to stop.
    off_level = scipy.ndimage.grey_closing(level, cycle // 2 + 1) - np.median(level[loud])
    off_pitch = np.abs(centre - np.median(centre[loud]))
    strain = np.maximum.reduce([off_pitch / 0.15, off_level / 5, off_level / -4])
    strain = np.maximum(strain, np.abs(pitch - centre) / max(0.2, 2 * np.std(pitch - centre)))
    for limit in (1.0, 1.6, np.inf):
        begin, end = _longest_run(strain <= limit)
        if end - begin >= min(len(level) / 3, 0.5 / hop_seconds):
            break
    return first + begin, first + end


def settled_frames(level: Array, in_tune: Array, hop_seconds: float) -> tuple[int, int]:
    """From where the note has reached its pitch and level, to where it leaves either."""
    count = len(level)

    def settling(level: Array, in_tune: Array, max_seconds: float) -> int:
        longest = min(round(max_seconds / hop_seconds), count // 3)
        usual = np.median(level[longest // 2 : 2 * longest + 1])
        settled = (level > usual - _SETTLED_DB) & in_tune
        found = int(np.append(settled[:longest], True).argmax())
        return max(found, min(round(_MARGIN_SECONDS / hop_seconds), count // 4))

    attack = settling(level, in_tune, _MAX_ATTACK_SECONDS)
    return attack, count - settling(level[::-1], in_tune[::-1], _MAX_RELEASE_SECONDS)


def _damper(level: Array, decay: float, hop_seconds: float) -> int:
    """The frame at which a ringing note is cut short, or has sunk too far to be of use."""
    ceiling = np.maximum.accumulate(level[::-1])[::-1]  # beating strings dip, but come back
    span = round(0.12 / hop_seconds)
    is_over = ceiling < ceiling[0] - FADED_DB
    is_over[span:-span] |= (
        ceiling[span:-span] - ceiling[2 * span :]
    ) > 6 + 2 * decay * span * hop_seconds
    return int(is_over.argmax()) + 1 if is_over.any() else len(level)


def _longest_run(flags: Array) -> tuple[int, int]:
    edges = runs(flags)
    if len(edges) == 0:
        return 0, 0
    begin, end = edges[np.argmax(edges[:, 1] - edges[:, 0])]
    return int(begin), int(end)

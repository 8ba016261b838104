"""The part of a note that may be looped, from its level in dB and its pitch in each frame."""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, runs

_VIBRATO_SECONDS = 0.18
FADED_DB = 24.0  # further under its peak, a strand holds too much of the other notes


def steady_frames(level: Array, pitch: Array, decay: float, step: float) -> tuple[int, int]:
    """The first steady frame, and the one after the last. There is always at least one."""
    count = len(level)
    first = min(round(0.07 / step), count // 3)
    if decay == 0:  # a long note can spare the whole of its attack's noise
        first = max(first, min(round(0.12 / step), count // 5))
    stop = max(count - min(round(0.04 / step), count // 5), first + 1)
    if decay > 0:
        return first, max(min(stop, _damper(level, decay, step)), first + 1)
    level, pitch = level[first:stop], pitch[first:stop]
    cycle = round(_VIBRATO_SECONDS / step)
    centre = scipy.ndimage.uniform_filter1d(pitch, cycle, mode="reflect")
    loud = level > level.max() - 12
    # A vibrato makes the level dip in every cycle, which is no reason to stop.
    off_level = scipy.ndimage.grey_closing(level, cycle // 2 + 1) - np.median(level[loud])
    off_pitch = np.abs(centre - np.median(centre[loud]))
    strain = np.maximum.reduce([off_pitch / 0.15, off_level / 5, off_level / -4])
    strain = np.maximum(strain, np.abs(pitch - centre) / max(0.2, 2 * np.std(pitch - centre)))
    for limit in (1.0, 1.6, np.inf):
        begin, end = _longest_run(strain <= limit)
        if end - begin >= min(len(level) / 3, 0.5 / step):
            break
    return first + begin, first + end


def _damper(level: Array, decay: float, step: float) -> int:
    """The frame at which a ringing note is cut short, or has sunk too far to be of use."""
    ceiling = np.maximum.accumulate(level[::-1])[::-1]  # beating strings dip, but come back
    span = round(0.12 / step)
    is_over = ceiling < ceiling[0] - FADED_DB
    is_over[span:-span] |= (ceiling[span:-span] - ceiling[2 * span :]) > 6 + 2 * decay * span * step
    return int(is_over.argmax()) + 1 if is_over.any() else len(level)


def _longest_run(flags: Array) -> tuple[int, int]:
    edges = runs(flags)
    if len(edges) == 0:
        return 0, 0
    begin, end = edges[np.argmax(edges[:, 1] - edges[:, 0])]
    return int(begin), int(end)

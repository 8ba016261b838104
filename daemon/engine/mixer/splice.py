"""Joins inside one note: the jumps that sustain it, and moves to other audio.

Each join slides to where the two waveforms agree best, and its cross-fade allows for how well
they do, so that the level neither dips nor swells.
"""

import math

import numpy as np

from smalti.base.arrays import Record
from smalti.base.native.arguments import record, record_of
from smalti.base.native.kernels import pointer, realtime_kernel
from smalti.corpus.tables import ENVELOPE_HOP
from smalti.daemon.engine.mixer.source import VoiceSource

# A place in a clip that a voice is reading.
HEAD = record(
    ("source", record_of(VoiceSource)),
    ("steadiness", "f8"),  # how far its level is being held, from 0 to 1
    ("faded", "f8"),  # the gain of a decay that has gone on past the recording
    ("trim", "f8"),  # the gain that holds it there
    ("shelf", "f4", 2),  # the state of its tilt's filter
    ("looped", "?"),
)
# A voice's heads: fading in or playing, fading out, waiting to be moved to, and to go on into.
NOW, BEFORE, NEXT, ONWARD = range(4)

_JUMP_SECONDS = 0.08
_HURRIED_SECONDS = 0.005
_JUMP_TRIES = 3
_ALIKE = 0.85  # a join this good needs no further try
_PROBES = 96  # samples compared, spread over the cross-fade
_COARSE_LAGS = 24


@realtime_kernel
def load_head(head: Record, source: Record) -> None:
    head.source = source
    head.steadiness, head.faded, head.trim, head.looped = 0.0, 1.0, 1.0, source.follows != 0
    head.shelf[0] = head.shelf[1] = 0


@realtime_kernel
def advance_splice(state: Record, voice: Record, ratio: float, count: int) -> None:
    """Begin a join if one is due, and move on any that is under way."""
    source = voice.heads[NOW].source
    if voice.splice >= 1:
        if voice.next_frames > 0:
            _move(state, voice, NEXT, voice.next_frames)
            voice.next_frames = 0
        elif voice.onward_frames > 0:
            if (
                source.position + (voice.onward_frames + count) * source.step * ratio
                >= source.loop_end
            ):
                _move(state, voice, ONWARD, voice.onward_frames)
                voice.onward_frames = 0
        elif source.loop_end > 0:
            step = source.step * ratio
            frames = min(
                _JUMP_SECONDS * state.rate, (source.loop_end - source.loop_start) / 3 / step
            )
            frames = _HURRIED_SECONDS * state.rate if source.is_seamless else frames
            if source.position + (frames + count) * step >= source.loop_end:
                _jump(state, voice, frames, frames * step)
    elif voice.next_frames > 0:
        voice.splice_frames = min(voice.splice_frames, _HURRIED_SECONDS * state.rate)
    if voice.splice < 1:
        voice.splice = min(voice.splice + count / max(voice.splice_frames, 1.0), 1.0)


@realtime_kernel
def splice_weights(voice: Record) -> tuple[float, float]:
    """The gains of the new head and the old, whose sum has constant power."""
    new = voice.splice * voice.splice * (3 - 2 * voice.splice)
    old = 1 - new
    size = math.sqrt(new * new + old * old + 2 * voice.correlation * new * old)
    return new / size, old / size


@realtime_kernel
def level_at(source: Record) -> float:
    """The clip's RMS where the source is now."""
    last = source.frames // ENVELOPE_HOP
    place = min(max(source.position / ENVELOPE_HOP - 0.5, 0.0), last)
    envelope, before = pointer(source.envelope, np.float32), int(place)
    level: float = envelope[before]
    level += (envelope[min(before + 1, last)] - level) * (place - before)
    return float(level + 1e-9)


@realtime_kernel
def _move(state: Record, voice: Record, head: int, frames: float) -> None:
    _begin(voice, frames)
    voice.heads[NOW] = voice.heads[head]
    before, new = voice.heads[BEFORE], voice.heads[NOW].source
    old = before.source
    if new.follows:
        new.gain = old.gain * before.faded * before.trim * min(level_at(old) / level_at(new), 1e3)
    new.position, voice.correlation = _slide(state, old, new, new.position, frames)


@realtime_kernel
def _jump(state: Record, voice: Record, frames: float, span: float) -> None:
    """Go back to a random place in the loop, so that no pattern is heard, unless it is seamless."""
    _begin(voice, frames)
    head = voice.heads[NOW]
    old, new = voice.heads[BEFORE].source, head.source
    if new.decay > 0 and not head.looped:
        new.level = level_at(old)
    head.looped, head.steadiness = True, 1.0
    if new.is_seamless:
        new.position, voice.correlation = old.position - round(new.loop_end - new.loop_start), 1.0
        return
    new.position, voice.correlation = new.loop_start, 0.0
    reach = 0.7 * max(new.loop_end - new.loop_start - 2 * span - new.period, 0.0)
    for attempt in range(_JUMP_TRIES if new.period > 0 else 0):
        place, correlation = _slide(
            state, old, new, new.loop_start + reach * _random(state), frames
        )
        if attempt == 0 or correlation > voice.correlation:
            new.position, voice.correlation = place, correlation
        if correlation > _ALIKE:
            break


@realtime_kernel
def _begin(voice: Record, frames: float) -> None:
    voice.heads[BEFORE] = voice.heads[NOW]
    voice.splice, voice.splice_frames = 0.0, frames
    voice.last_weights[BEFORE], voice.last_weights[NOW] = voice.last_weights[NOW], 0.0


@realtime_kernel
def _slide(
    state: Record, old: Record, new: Record, start: float, frames: float
) -> tuple[float, float]:
    """The place within a period of `start` most like `old`, and the correlation there."""
    probes, offsets = state.scratch[0], state.scratch[1]
    for n in range(_PROBES):
        # Uneven spacing cannot fall in step with a waveform.
        time = (n + (n * n * 0.618034) % 1) * frames / _PROBES
        probes[n], offsets[n] = _sample(old, old.position + time * old.step), time * new.step
    best_place, best = start, -1.0
    spacing = new.period / _COARSE_LAGS
    for lag in range(_COARSE_LAGS + 6):
        if lag < _COARSE_LAGS:
            place = start + lag * spacing
        elif lag % 2 == 0:
            spacing /= 2
            place = best_place + spacing
        else:
            place = best_place - spacing
        product, own, other = 0.0, 1.0, 1.0
        for n in range(_PROBES):
            sample = _sample(new, place + offsets[n])
            product += sample * probes[n]
            own, other = own + sample**2, other + probes[n] ** 2
        correlation = product / math.sqrt(own * other)
        if correlation > best:
            best_place, best = place, correlation
    return best_place, max(best, -0.3)


@realtime_kernel
def _sample(source: Record, position: float) -> float:
    frame = int(position + 0.5)
    if not 0 <= frame < source.frames:
        return 0.0
    audio, first = pointer(source.audio, np.int16), frame * source.channels
    right = audio[first + source.channels - 1] - source.bias
    return float(audio[first] - source.bias + source.polarity * right)


@realtime_kernel
def _random(state: Record) -> float:
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(state.random >> np.uint64(11)) / 2.0**53

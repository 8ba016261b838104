"""One voice: its envelope, its level, and its share of the mix."""

import math

import numpy as np

from smalti.base.arrays import Record
from smalti.base.native.arguments import record
from smalti.base.native.kernels import pointer, realtime_kernel
from smalti.daemon.engine.mixer.layout import CUT_SECONDS, FOREVER, Curve
from smalti.daemon.engine.mixer.output import output_of
from smalti.daemon.engine.mixer.resample import resample
from smalti.daemon.engine.mixer.splice import (
    BEFORE,
    HEAD,
    NEXT,
    NOW,
    ONWARD,
    advance_splice,
    level_at,
    load_head,
    splice_weights,
)
from smalti.daemon.engine.mixer.tilt import apply_tilt
from smalti.dsp.levels import NEPERS_PER_DB

VOICE = record(
    ("id", "i8"),  # 0 for a free slot
    ("heads", HEAD, 4),
    ("channel", "i8"),
    ("strip", "i8"),
    ("output", "i8"),
    ("age", "i8"),  # in frames, as are all of its times
    ("attack_frames", "i8"),
    ("attack_curve", "i8"),
    ("release_at", "i8"),
    ("release_frames", "i8"),
    ("release_curve", "i8"),
    ("released_gain", "f8"),  # what earlier releases, since overruled, had left of it
    ("taper_frames", "f8"),  # the length of a note that fades toward its end
    ("taper_db", "f8"),
    ("cut_at", "i8"),  # a quick fade on top of the envelope, for stealing and All Sound Off
    ("splice", "f8"),  # how far the cross-fade between heads has come; 1 when there is none
    ("splice_frames", "f8"),
    ("next_frames", "f8"),  # of the cross-fade to the waiting head; 0 when none waits
    ("onward_frames", "f8"),  # of the one to its onward head, which takes the place of a loop
    ("correlation", "f8"),  # of the two heads
    ("gain", "f8"),
    ("ratio", "f8"),
    ("glide", "f8"),  # semitones that it has still to travel
    ("glide_step", "f8"),  # in each frame
    ("tilt", "f8"),
    ("smooth_tilt", "f8"),
    ("smooth_ratio", "f8"),
    ("smooth_gains", "f8", 3),  # left, right, reverb send
    ("last_gains", "f8", 3),
    ("last_weights", "f8", 2),
    ("vibrato_phase", "f8"),
    ("loudness", "f8"),
)

# The controls of a MIDI channel or of a layer. A voice obeys the product of one of each.
STRIP = record(
    ("left", "f8"),
    ("right", "f8"),
    ("send", "f8"),
    ("ratio", "f8"),
    ("vibrato", "f8"),
    ("tilt", "f8"),
)

_SMOOTHING_SECONDS = 0.008
_TRIM_SECONDS = 0.07  # slower than a vibrato, so that one keeps its own rise and fall
_TAPER_FROM = 0.4  # of a note's length
_ROOM_DULLING_DB = 14.0
_STEADINESS = 0.9  # short of 1, so that a held note still breathes
_MAX_TRIM = 5.0
_VIBRATO_HERTZ = 5.5
_INAUDIBLE = 1e-6


@realtime_kernel
def start_voice(voice: Record, command: Record) -> None:
    voice.id, voice.age, voice.cut_at = command.voice, 0, FOREVER
    voice.channel, voice.strip = command.channel, command.strip
    voice.attack_frames, voice.attack_curve = command.fade_frames, command.curve
    voice.release_at, voice.release_curve = command.hold_frames, command.curve
    voice.release_frames = max(command.release_frames, 1.0)
    voice.gain, voice.ratio, voice.smooth_ratio = command.gain, 1.0, 1.0
    voice.splice, voice.next_frames, voice.correlation, voice.vibrato_phase = 1.0, 0.0, 0.0, 0.0
    voice.output, voice.released_gain, voice.onward_frames = command.output, 1.0, 0.0
    voice.taper_frames, voice.taper_db, voice.tilt = (
        command.taper_frames,
        command.taper_db,
        command.tilt,
    )
    voice.glide, voice.glide_step = (
        command.glide,
        abs(command.glide) / max(command.glide_frames, 1.0),
    )
    source = command.source
    load_head(voice.heads[NOW], source)
    voice.last_weights[NOW] = 0.0 if voice.attack_frames else source.gain * source.scale
    voice.last_weights[BEFORE] = 0.0
    voice.loudness = 2 * max(source.level, level_at(source)) * source.gain


@realtime_kernel
def move_voice(voice: Record, command: Record) -> None:
    load_head(voice.heads[NEXT], command.source)
    voice.next_frames, voice.onward_frames = max(command.fade_frames, 1.0), 0.0


@realtime_kernel
def continue_voice(voice: Record, command: Record) -> None:
    load_head(voice.heads[ONWARD], command.source)
    voice.onward_frames = max(command.fade_frames, 1.0)


@realtime_kernel
def release_voice(voice: Record, command: Record) -> None:
    if voice.age <= voice.release_at:
        voice.release_at, voice.release_curve = voice.age, command.curve
        voice.release_frames = max(command.release_frames, 1.0)


@realtime_kernel
def damp_voice(voice: Record, command: Record) -> None:
    """Release it afresh from where it is, as a damper does that is lifted or let fall."""
    voice.released_gain *= _release_gain(voice)
    voice.tilt += _release_tilt(voice)
    voice.release_at = FOREVER
    release_voice(voice, command)
    voice.gain *= command.gain


@realtime_kernel
def cut_voice(voice: Record) -> None:
    voice.cut_at = min(voice.cut_at, voice.age)
    if voice.age == 0:
        voice.id = 0


@realtime_kernel
def add_voice(state: Record, voice: Record, count: int) -> None:
    """Add `count` frames of the voice to its output's mix, and free it if it has ended."""
    ratio = _follow_controls(state, voice, count)
    advance_splice(state, voice, ratio, count)
    voice.age += count
    envelope = _envelope(voice, state.rate)
    weights = splice_weights(voice)
    for number in (NOW, BEFORE):
        if number == NOW or voice.last_weights[BEFORE] != 0 or weights[BEFORE] != 0:
            head = voice.heads[number]
            resample(state, head.source, head.source.step * ratio, count)
            apply_tilt(state, head, voice.smooth_tilt, ratio, count)
            weight = weights[number] * envelope * _head_gain(head, count / state.rate)
            _ramp_into_mix(state, voice, head, voice.last_weights[number], weight, count)
            voice.last_weights[number] = weight
    for row in range(3):
        voice.last_gains[row] = voice.smooth_gains[row]

    head = voice.heads[NOW]
    source = head.source
    gain = voice.smooth_gains[0] + voice.smooth_gains[1] + voice.smooth_gains[2]
    level = head.faded * (source.level if source.level > 0 else level_at(source))
    voice.loudness = (
        level * source.gain * gain * (envelope if voice.age > voice.attack_frames else 1.0)
    )
    ran_out = source.position > source.frames if source.step > 0 else source.position < 0
    over = voice.age >= min(
        voice.release_at + voice.release_frames, voice.cut_at + CUT_SECONDS * state.rate
    )
    if over or head.faded < _INAUDIBLE or (ran_out and source.loop_end == 0 and voice.splice >= 1):
        voice.id = 0


@realtime_kernel
def _follow_controls(state: Record, voice: Record, count: int) -> float:
    """Glide toward the gains and pitch of the voice's channel and layer. Returns its speed."""
    channel, layer = state.strips[voice.channel], state.strips[voice.strip]
    share = 1.0 if voice.age == 0 else count / (count + _SMOOTHING_SECONDS * state.rate)
    gains = (channel.left * layer.left, channel.right * layer.right, channel.send * layer.send)
    for row in range(3):
        gap = gains[row] * voice.gain - voice.smooth_gains[row]
        voice.smooth_gains[row] += gap * (share if abs(gap) > 1e-9 else 1.0)
        if voice.age == 0:
            voice.last_gains[row] = voice.smooth_gains[row]
    voice.smooth_tilt += (
        voice.tilt + channel.tilt + _release_tilt(voice) - voice.smooth_tilt
    ) * share
    ratio: float = voice.ratio * channel.ratio * layer.ratio
    semitones = channel.vibrato * layer.vibrato
    if semitones != 0:
        voice.vibrato_phase += 2 * math.pi * _VIBRATO_HERTZ * count / state.rate
        ratio *= 2 ** (semitones / 12 * math.sin(voice.vibrato_phase))
    ratio += (voice.smooth_ratio - ratio) * (1 - share)
    voice.smooth_ratio = ratio
    if voice.glide != 0:
        voice.glide = math.copysign(
            max(abs(voice.glide) - voice.glide_step * count, 0.0), voice.glide
        )
        ratio *= 2 ** (voice.glide / 12)
    return float(ratio)


@realtime_kernel
def _envelope(voice: Record, rate: float) -> float:
    gain: float = voice.released_gain * _release_gain(voice)
    if voice.age < voice.attack_frames:
        gain *= _curve(voice.attack_curve, voice.age / voice.attack_frames)
    if voice.taper_db > 0:
        way = min(max((voice.age / voice.taper_frames - _TAPER_FROM) / (1 - _TAPER_FROM), 0.0), 1.0)
        gain *= math.exp(-NEPERS_PER_DB * voice.taper_db * way * way)
    if voice.age > voice.cut_at:
        gain *= max(1 - (voice.age - voice.cut_at) / (CUT_SECONDS * rate), 0.0)
    return gain


@realtime_kernel
def _release_gain(voice: Record) -> float:
    if voice.age <= voice.release_at:
        return 1.0
    return _curve(voice.release_curve, 1 - (voice.age - voice.release_at) / voice.release_frames)


@realtime_kernel
def _release_tilt(voice: Record) -> float:
    if voice.age <= voice.release_at or voice.release_curve != Curve.EXPONENTIAL:
        return 0.0
    return float(-_ROOM_DULLING_DB * (voice.age - voice.release_at) / voice.release_frames)


@realtime_kernel
def _curve(curve: int, height: float) -> float:
    height = max(height, 0.0)
    if curve == Curve.LINE:
        return height
    if curve == Curve.NATURAL:
        return height**4
    if curve == Curve.EXPONENTIAL:
        return math.exp(60 * NEPERS_PER_DB * (height - 1)) * min(20 * height, 1.0)
    sine = math.sin(height * math.pi / 2)
    return sine if curve == Curve.POWER else sine * sine


@realtime_kernel
def _head_gain(head: Record, seconds: float) -> float:
    """Evens out a held note's level, or carries on its decay past the end of its recording."""
    source = head.source
    if head.looped and source.decay > 0:
        head.faded *= math.exp(-source.decay * seconds * NEPERS_PER_DB)
    source.settle -= seconds
    if source.settle < 0:
        head.steadiness = min(head.steadiness + seconds / source.settling, 1.0)
    if head.steadiness > 0 and source.level > 0:
        trim = min(max(source.level / level_at(source), 1 / _MAX_TRIM), _MAX_TRIM)
        trim **= head.steadiness * (1.0 if source.decay > 0 else _STEADINESS)
        head.trim += (trim - head.trim) * (
            1.0 if head.looped else seconds / (seconds + _TRIM_SECONDS)
        )
    return float(source.gain * source.scale * head.faded * head.trim)


@realtime_kernel
def _ramp_into_mix(
    state: Record, voice: Record, head: Record, start: float, end: float, count: int
) -> None:
    left = pointer(state.resampled[0].ctypes.data, np.float32)
    right = pointer(state.resampled[head.source.channels - 1].ctypes.data, np.float32)
    rows = output_of(state, voice.output).mix
    for row in range(3):
        first, last = start * voice.last_gains[row], end * voice.smooth_gains[row]
        if first == 0 and last == 0:
            continue
        gain, slope = np.float32(first), np.float32((last - first) / count)
        mix = pointer(rows[row].ctypes.data, np.float32)
        one, other = right if row == 1 else left, left if row == 0 else right
        polarity = np.float32(head.source.polarity if row == 2 else 1.0)
        for n in range(count):
            sample = np.float32(0.5) * (one[n] + polarity * other[n])
            mix[n] += sample * (gain + slope * np.float32(np.int32(n + 1)))

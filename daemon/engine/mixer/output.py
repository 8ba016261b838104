"""One stereo pair of outputs, with a mix, a reverb and a limiter of its own."""

import math

import numpy as np

from smalti.base.arrays import Record
from smalti.base.native.arguments import record
from smalti.base.native.kernels import pointer, realtime_kernel, record_reader
from smalti.daemon.engine.mixer.layout import CHUNK
from smalti.daemon.engine.mixer.reverb import REVERB

OUTPUT = record(
    ("sides", "i8", 2),  # the addresses to which this block's left and right go
    ("limiter_peak", "f8"),
    ("limiter_gain", "f8"),
    ("mix", "f4", (3, CHUNK)),  # left, right, reverb send
    ("reverb", REVERB),
)

_LIMIT = 0.75  # the limiter turns down what goes past this
_KNEE, _CEILING = 0.85, 0.99  # and what it is too slow for is rounded off between these
_LIMITER_ATTACK_SECONDS, _LIMITER_RELEASE_SECONDS = 0.001, 0.3
_BYTES = OUTPUT.itemsize
_output_at = record_reader(OUTPUT)


@realtime_kernel
def output_of(state: Record, number: int) -> Record:
    return _output_at(state.outputs + _BYTES * number)


@realtime_kernel
def finish_output(state: Record, output: Record, done: int, count: int, stride: int) -> float:
    """Fade, limit and write a chunk, `done` frames into the block. Returns the master's gain.

    Nothing looks ahead, so nothing adds latency.
    """
    mix = output.mix
    attack = 1 / (_LIMITER_ATTACK_SECONDS * state.rate)
    release = 1 - 1 / (_LIMITER_RELEASE_SECONDS * state.rate)
    master, peak, gain = state.master, output.limiter_peak, output.limiter_gain
    is_plain = master == state.master_target == 1 and not (
        _is_limiting(output) or _passes_limit(output, count)
    )
    for n in range(0 if is_plain else count):
        master += min(max(state.master_target - master, -state.master_slope), state.master_slope)
        peak = max(peak * release, abs(mix[0, n]), abs(mix[1, n]), _LIMIT)
        gain += (_LIMIT / peak - gain) * attack
        for side in range(2):
            mix[side, n] *= gain * master
    output.limiter_peak, output.limiter_gain = peak, gain
    for side in range(2):
        samples = pointer(output.sides[side], np.float32)
        for n in range(count):
            samples[(done + n) * stride] = mix[side, n] = _round_off(mix[side, n])
    return float(master)


@realtime_kernel
def is_at_rest(output: Record) -> bool:
    """Whether silence in its mix would leave it as it is."""
    return not (
        _is_limiting(output) or output.reverb.awake_frames > 0 or output.reverb.cut_frames > 0
    )


@realtime_kernel
def write_silence(output: Record, done: int, count: int, stride: int) -> None:
    for side in range(2):
        samples = pointer(output.sides[side], np.float32)
        for n in range(count):
            samples[(done + n) * stride] = 0


@realtime_kernel
def _is_limiting(output: Record) -> bool:
    return bool(output.limiter_peak > _LIMIT or output.limiter_gain < 1 - 1e-9)


@realtime_kernel
def _passes_limit(output: Record, count: int) -> bool:
    over = 0
    for side in range(2):
        for n in range(count):
            over += abs(output.mix[side, n]) > np.float32(_LIMIT)
    return over > 0


@realtime_kernel
def _round_off(sample: float) -> float:
    if abs(sample) <= _KNEE:
        return sample
    headroom = _CEILING - _KNEE
    return math.copysign(_KNEE + headroom * math.tanh((abs(sample) - _KNEE) / headroom), sample)

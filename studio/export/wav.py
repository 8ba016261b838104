"""A 16-bit WAV file that carries its root key, its ranges and its loop."""

import struct

import numpy as np

from smalti.base.arrays import Samples
from smalti.studio.export.library import KeyRange, Loop, VelocityLayer

_PCM, _FORWARD, _ENDLESS = 1, 0, 0


def wav_bytes(
    audio: Samples, rate: int, keys: KeyRange, layer: VelocityLayer, loop: Loop | None
) -> bytes:
    channels = audio.shape[1]
    form = struct.pack("<HHIIHH", _PCM, channels, rate, 2 * channels * rate, 2 * channels, 16)
    data = np.round(audio * 32767).astype("<i2").tobytes()
    sampler = struct.pack("<8xII12xI4x", round(1e9 / rate), keys.root, loop is not None)
    if loop:
        sampler += struct.pack("<4xIII4xI", _FORWARD, loop.start, loop.end, _ENDLESS)
    ranges = struct.pack("<B2x4B", keys.root, keys.low, keys.high, layer.low, layer.high)
    chunks = {b"fmt ": form, b"data": data, b"smpl": sampler, b"inst": ranges}
    return _chunk(b"RIFF", b"WAVE" + b"".join(_chunk(*pair) for pair in chunks.items()))


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)

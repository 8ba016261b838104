"""What the aligner hears: a recording's level in each semitone band, 100 times a second."""

import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.pitch import from_hertz
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio

RATE = 16_000
HOP = 160
FPS = RATE // HOP
LONG_WINDOW = 2048  # parts the partials of a chord
SHORT_WINDOW = 768  # places an attack
BAND_KEYS = np.arange(21, 117)
BANDS = len(BAND_KEYS)
CHUNK = 2048  # frames worked on at once, so that no temporary grows with the recording


@dataclass(frozen=True)
class Spectra:
    """Square roots of amplitudes, frames by bands, in half precision: 140 MB an hour in all."""

    sustain: Array  # through the long window
    attack: Array  # through the short one
    tuning_cents: float  # of the bands' centres, from A = 440
    loud: float  # the norm of a frame of `sustain` where the music is fairly loud

    def __len__(self) -> int:
        return len(self.sustain)


_heard: weakref.WeakKeyDictionary[Audio, Spectra] = weakref.WeakKeyDictionary()


def spectra_of(audio: Audio, tuning_cents: float | None = None) -> Spectra:
    """Analyse `audio` at a tuning, by default its own. The result is kept while `audio` lives."""
    known = _heard.get(audio)
    if known is None or (tuning_cents is not None and abs(tuning_cents - known.tuning_cents) > 5):
        cents = _tuning(audio) if tuning_cents is None else tuning_cents
        known = _heard[audio] = _analyse(audio, cents)
    return known


def filter_bank(window: int, tuning_cents: float = 0.0) -> Array:
    """Triangles, bins by bands, none so narrow that it could fall between two bins."""
    # librosa has no triangles a semitone apart, and its `cqt` is slower and cannot stream.
    import librosa

    bins = librosa.fft_frequencies(sr=RATE, n_fft=window)[:, None]
    centres = librosa.midi_to_hz(BAND_KEYS + tuning_cents / 100)
    widths = np.maximum(centres * (2 ** (1 / 12) - 1), RATE / window)
    return np.asarray(np.maximum(1 - abs(bins - centres) / widths, 0), np.float32)


def power(frames: Array, window: int) -> Array:
    """Power spectra of the middle `window` samples of each frame. A full-scale sine peaks at 1."""
    margin = (frames.shape[1] - window) // 2
    return Stft(RATE, window, HOP).magnitudes(frames[:, margin : margin + window]) ** 2


def _analyse(audio: Audio, tuning_cents: float) -> Spectra:
    count = int(audio.seconds * FPS) + 1
    levels = {size: np.zeros((count, BANDS), np.float16) for size in (LONG_WINDOW, SHORT_WINDOW)}
    banks = {size: filter_bank(size, tuning_cents) for size in levels}
    norms = np.zeros(count, np.float32)
    done = 0
    for frames in _frames(audio, LONG_WINDOW, HOP):
        frames = frames[: count - done]
        rows = slice(done, done + len(frames))
        for size, bank in banks.items():
            levels[size][rows] = np.sqrt(np.sqrt(power(frames, size) @ bank))
        norms[rows] = np.linalg.norm(levels[LONG_WINDOW][rows].astype(np.float32), axis=1)
        done = rows.stop
    sounding = norms[norms > 0.1 * norms.max()]
    loud = float(np.percentile(sounding, 70)) if len(sounding) else 1.0
    return Spectra(levels[LONG_WINDOW], levels[SHORT_WINDOW], tuning_cents, loud)


def _tuning(audio: Audio) -> float:
    """The mean distance of spectral peaks from the keys of A = 440, taken round the semitone."""
    # `librosa.estimate_tuning` strays by 2 to 9 cents where this strays by under half of one.
    window = 2 * LONG_WINDOW
    low, high = (round(hertz * window / RATE) for hertz in (150, 2500))
    pull = 0j
    for frames in _frames(audio, window, window // 2):
        level = np.log(power(frames, window)[:, low - 1 : high + 1] + 1e-12)
        left, middle, right = level[:, :-2], level[:, 1:-1], level[:, 2:]
        strong = middle > middle.max(axis=1, keepdims=True) - 6
        peaks = np.nonzero((middle > left) & (middle >= right) & strong)
        left, middle, right = left[peaks], middle[peaks], right[peaks]
        bins = low + peaks[1] + 0.5 * (left - right) / ((left - middle) + (right - middle))
        pitches = from_hertz(bins * RATE / window)
        pull += np.sum(np.exp(middle / 4 + 2j * np.pi * pitches))
    return float(np.angle(pull) / (2 * np.pi) * 100)


def _frames(audio: Audio, window: int, hop: int) -> Iterator[Array]:
    """Batches of frames centred on the multiples of `hop`, scaled so that the peak is about 1."""
    gain = np.float32(1 / max(audio.peak, 1e-9))
    blocks = (block * gain for block in audio.mono_blocks(RATE))
    for frames in Stft(RATE, window, hop).stream(blocks):
        for first in range(0, len(frames), 128):  # small enough to stay in the cache
            yield frames[first : first + 128]

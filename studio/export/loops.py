"""Find a long loop in a held note, and bake its seam into the audio."""

import numpy as np
import scipy.signal

from smalti.base.arrays import Array, Samples
from smalti.studio.export.library import Loop

_FADE_SECONDS = 0.12
_STARTS, _START_SECONDS = 6, 0.04  # how many starts are tried, and how far apart
_END_SECONDS = 0.5  # within which the end is looked for: a few cycles of a vibrato
SEARCH_SECONDS = _FADE_SECONDS + _STARTS * _START_SECONDS + _END_SECONDS
_EMPHASIS = 0.9  # so that the upper partials must agree too
_GUARD_FRAMES = 64  # for players whose interpolation reads past a loop's end


def looped(audio: Samples, rate: int, settled: float, seconds: float) -> tuple[Samples, Loop]:
    """The audio up to the end of a loop of at least `seconds`, which begins after `settled`.

    The audio must last for SEARCH_SECONDS more than those two together.
    """
    fade = round(_FADE_SECONDS * rate)
    bright = audio[1:] - _EMPHASIS * audio[:-1]
    starts = (round((settled + n * _START_SECONDS) * rate) + fade for n in range(_STARTS))
    _, start, stop = max(
        _best_end(bright, start, round(seconds * rate), round(_END_SECONDS * rate), fade)
        for start in starts
    )
    # The end fades into what comes before the start, so the jump back is no jump at all.
    seam = _crossfade(audio[stop - fade : stop], audio[start - fade : start])
    baked = np.concatenate([audio[: stop - fade], seam, audio[start : start + _GUARD_FRAMES]])
    return baked.astype(np.float32), Loop(start, stop - 1)


def _best_end(
    audio: Array, start: int, least: int, reach: int, fade: int
) -> tuple[float, int, int]:
    """How alike in phase and level the two sides of the best seam are, its start and its stop."""
    lead_in, ends = audio[start - fade : start], audio[start + least - fade :][: fade + reach]
    products = scipy.signal.fftconvolve(ends, lead_in[::-1], "valid", axes=0).sum(axis=1)
    energy = np.append(0, np.square(ends).sum(axis=1).cumsum(dtype=float))
    likeness = 2 * products / (energy[fade:] - energy[:-fade] + np.square(lead_in).sum() + 1e-20)
    best = int(likeness.argmax())
    return float(likeness[best]), start, start + least + best


def _crossfade(old: Samples, new: Samples) -> Array:
    """It allows for their correlation, so that the level neither dips nor swells."""
    size = float(np.linalg.norm(old)) * float(np.linalg.norm(new)) + 1e-20
    correlation = max(float(np.vdot(old, new)) / size, 0.0)
    rising = np.sin(np.linspace(0, np.pi / 2, len(old)))[:, None] ** 2
    falling = 1 - rising
    power = rising**2 + falling**2 + 2 * correlation * rising * falling
    return np.asarray((falling * old + rising * new) / np.sqrt(power))

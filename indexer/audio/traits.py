"""A note's tone, and how it begins and ends, from its own audio."""

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.corpus.tables import TRAIT_PARTIALS
from smalti.dsp.harmonics import partial_powers
from smalti.dsp.levels import decibels, power_decibels, rms
from smalti.dsp.pitch import to_hertz

PARTIAL_FLOOR_DB = -60.0
_TONE_SECONDS = (1.5, 0.5)  # of a held note's sustain, and of a struck one's
_BLOCK_SECONDS = 0.01
_SPEAKING_DB = 6.0  # under its loudness
_LETTING_GO_DB, _GONE_DB = 3.0, 30.0  # under the end of its sustain
_SLOWEST_RELEASE = 0.25  # seconds to fall by the first 10 dB, beside what the room takes


def measure_tone(trait: np.void, note: np.void, samples: Samples, rate: int, start: float) -> None:
    """Fill in partials, stray and rise. `samples` begins at `start` on the note's clock."""
    first = max(round((note["sustain_start"] - start) * rate), 0)
    seconds = min(
        note["sustain_end"] - note["sustain_start"], _TONE_SECONDS[int(note["decay"] > 0)]
    )
    hertz = to_hertz(max(float(note["pitch"]), 12.0))
    steady = samples[first : first + round(max(seconds, 0.05) * rate)]
    partials, stray = partial_powers(steady, rate, hertz, TRAIT_PARTIALS)
    trait["partials"] = power_decibels(partials, PARTIAL_FLOOR_DB)
    trait["stray"] = power_decibels(stray, PARTIAL_FLOOR_DB)
    levels, step = _levels(
        samples[max(round((note["onset"] - start) * rate), 0) :][:rate], rate, hertz
    )
    trait["rise"] = step * np.argmax(np.append(levels, np.inf) > note["loudness"] - _SPEAKING_DB)


def measure_release(
    trait: np.void, note: np.void, samples: Samples, rate: int, start: float, reverb_seconds: float
) -> None:
    """Mark a held note's own ending, if it lets go promptly and is heard to die away."""
    begin = max(note["sustain_end"] - 0.1, note["sustain_start"], start)
    hertz = to_hertz(max(float(note["pitch"]), 12.0))
    levels, step = _levels(samples[round((begin - start) * rate) :], rate, hertz)
    if note["decay"] or len(levels) < 4:
        return
    ceiling = np.maximum.accumulate(levels[::-1])[::-1]
    letting_go, soft, gone = np.searchsorted(ceiling[0] - ceiling, [_LETTING_GO_DB, 10, _GONE_DB])
    is_prompt = (soft - letting_go) * step < _SLOWEST_RELEASE + reverb_seconds / 8
    # A strand that was cut short falls faster than the room would let it.
    is_whole = gone < len(levels) and (gone - letting_go) * step > 0.3 * reverb_seconds
    if is_prompt and is_whole and abs(ceiling[0] - note["loudness"]) < 8:
        trait["release_start"] = begin + max(letting_go - 2, 0) * step
        trait["release_end"] = start + len(samples) / rate


def _levels(samples: Samples, rate: int, hertz: float) -> tuple[Array, float]:
    """In dB, over blocks of whole periods so that they do not ripple; and a block's seconds."""
    size = max(round(np.ceil(_BLOCK_SECONDS * hertz) * rate / hertz), 1)
    blocks = samples[: len(samples) // size * size].reshape(-1, size * samples.shape[1])
    return decibels(rms(blocks)), size / rate

"""Place each chord of a passage to the frame, by a dynamic programme in a band round the outline.

A chord scores for the partials that it sustains until the next one and for the rise of its new
notes, and pays for the squared logarithm of its length over what the local tempo predicts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel
from smalti.indexer.align.features import mixed, peaks, rises, sustained_dry, templates, unit
from smalti.indexer.align.outline import ScoreRun
from smalti.indexer.align.spectra import FPS, SHORT_WINDOW, Spectra

TOGETHER = 0.03  # seconds: notes that start closer than this are one chord
REACH = 1.2  # seconds to each side of the outline
WIDEST = 1500  # frames in one chord's band
HELD = 0.6  # the weight of a note from an earlier chord
RINGING = 0.2  # and of one that has just ended
BACKGROUND = 0.3  # the similarity that a frame must pass to be worth including
RISE_WEIGHT = 36.0
STIFFNESS = 12.0  # the cost of straying from the tempo
NOISE = 0.5  # this share of a rise in all bands alike counts against a chord
SLACK = 3.0  # frames added to both lengths, since short notes vary most
LINGER = 0.5  # past this logarithm, a long chord is a pause and its cost grows slowly
TEMPO_CHORDS = 17


@dataclass(frozen=True)
class Chords:
    written: Array  # the onset of each chord in the score, and then the end of the last
    of_note: Array
    keys: Array  # chords by keys: true for those that sound
    sustain: Array  # chords by bands
    attack: Array


def chords_of(notes: Table) -> Chords:
    """Group `notes`, which are in order of onset, and predict how each group looks."""
    starts: list[float] = []
    of_note = np.empty(len(notes), int)
    for row, onset in enumerate(notes["onset"].tolist()):
        if not starts or onset - starts[-1] > TOGETHER:
            starts.append(onset)
        of_note[row] = len(starts) - 1
    written = np.append(starts, max(notes["offset"].max(), starts[-1] + 0.1))
    ends = np.searchsorted(written[:-1], notes["offset"] - TOGETHER)
    sounding = np.zeros((len(written), 128), np.float32)
    struck = np.zeros_like(sounding)
    for key, first, stop in zip(notes["key"], of_note, np.maximum(ends, of_note + 1), strict=True):
        sounding[stop, key] = max(sounding[stop, key], RINGING)
        sounding[first:stop, key] = np.maximum(sounding[first:stop, key], HELD)
        sounding[first, key] = struck[first, key] = 1
    sustain = unit(peaks(mixed(sounding[:-1], templates())))
    attack = mixed(struck[:-1], templates(SHORT_WINDOW))
    attack = unit(attack - NOISE * attack.mean(axis=1, keepdims=True))
    return Chords(written, of_note, sounding[:-1] > RINGING, sustain, attack)


def place_chords(spectra: Spectra, chords: Chords, passage: ScoreRun, earliest: float) -> Array:
    """The time in the recording of each of `chords.written`."""
    lows, highs = _bands(chords.written, passage, REACH + passage.frame, earliest, len(spectra))
    first, stop = int(lows[0]), int(highs[-1])
    lows, highs = lows - first, highs - first
    sums = _running_gains(sustained_dry(spectra, first, stop), chords, lows, highs)
    attacks = _attack_gains(rises(spectra, first, stop), chords, lows, highs)
    frames = np.interp(chords.written, passage.written, passage.heard) * FPS
    for _ in range(2):  # the first pass knows the tempo only from the outline
        frames = _search(lows, sums, attacks, _expected(chords.written, frames))
    return np.asarray((frames + first) / FPS)


def _running_gains(heard: Array, chords: Chords, lows: Array, highs: Array) -> list[Array]:
    """What each chord would have gained by each frame in which it may sound."""
    background = BACKGROUND * np.sqrt(np.einsum("fb,fb->f", heard, heard))
    spans = zip(map(slice, lows, highs[1:]), chords.sustain, strict=True)
    gains = (heard[span] @ sustain - background[span] for span, sustain in spans)
    return [np.cumsum(gain) - gain for gain in gains]


def _attack_gains(risen: Array, chords: Chords, lows: Array, highs: Array) -> list[Array]:
    spans = zip(map(slice, lows, highs[:-1]), chords.attack, strict=True)
    return [RISE_WEIGHT * (risen[span] @ attack) for span, attack in spans]


def _bands(
    written: Array, passage: ScoreRun, reach: float, earliest: float, count: int
) -> tuple[Array, Array]:
    """The frames, from and up to, at which each chord may start."""
    last = len(passage.heard) - 1
    before = np.clip(np.searchsorted(passage.written, written - 0.15) - 1, 0, last)
    after = np.clip(np.searchsorted(passage.written, written + 0.15), 0, last)
    highs = np.clip(((passage.heard[after] + reach) * FPS).astype(int), 1, count)
    lows = (np.maximum(passage.heard[before] - reach, earliest) * FPS).astype(int)
    return np.clip(lows, highs - WIDEST, highs - 1), highs


def _expected(written: Array, frames: Array) -> Array:
    """Each chord's length at the tempo of its neighbours, with pauses outvoted."""
    index = np.arange(len(written) - 1)
    before, after = np.maximum(index - 1, 0), np.minimum(index + 2, len(written) - 1)
    pace = (frames[after] - frames[before]) / (written[after] - written[before])
    return np.asarray(median_filter(pace, TEMPO_CHORDS, mode="reflect") * np.diff(written))


def _search(lows: Array, sums: list[Array], attacks: list[Array], expected: Array) -> Array:
    totals = np.zeros(len(attacks[0]), np.float32)
    logs = np.log(np.arange(max(map(len, sums)), dtype=np.float32) + SLACK)

    def costs(chord: int) -> Array:
        strayed = logs[: len(sums[chord])] - np.float32(np.log(expected[chord] + SLACK))
        return np.asarray(STIFFNESS * (strayed**2 - np.maximum(strayed - LINGER, 0) ** 2))

    lags = np.diff(lows).tolist()
    departures = []
    for chord, (gained, attack, lag) in enumerate(zip(sums, attacks, lags, strict=True)):
        departures.append(totals - totals.max() + attack - gained[: len(attack)])
        totals = _arrive(departures[-1], costs(chord), lag) + gained[lag:]
    places = [int(totals.argmax())]
    for chord in reversed(range(len(sums))):
        end = places[-1] + lags[chord]
        leaving = departures[chord][: end + 1]
        places.append(int(np.argmax(leaving - costs(chord)[end::-1][: len(leaving)])))
    return np.asarray(lows + places[::-1])


@kernel
def _arrive(leaving: Array, costs: Array, lag: int) -> Array:
    """The best total at each start of the next chord, whose band begins `lag` frames later."""
    totals = np.full(len(costs), -np.inf, np.float32)
    for start in range(len(leaving)):
        later, total = totals[start:], leaving[start]
        for length in range(len(later)):
            later[length] = max(later[length], total - costs[length])
    return totals[lag:]

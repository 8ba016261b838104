"""What lies around a file's main sound, so that a noise neither passes for a note nor hides one."""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Samples, runs
from smalti.indexer.audio.tones import HOP_SECONDS, Tones
from smalti.indexer.banks.analysis import SampleAnalysis

_EVENT_DB = 30.0  # under the loudest steady tone: sounds are apart if the level falls this far
_FAINTEST_DB = 45.0  # under the peak: anything softer is the room
_HARMLESS_DB = 15.0  # under the note
_SHORTEST_NOTE = 6  # steady frames
_NOISE_SHARE = 0.3  # a noise is steady for less of its time than this
_MOST_NOISES, _MOST_KNOCKS = 8, 2
_KNOCK_FRAMES = 2  # for which a knock may seem steady
_FEWEST_PITCHES = 3
_RISE_DB, _RETURN_DB = 3.0, 12.0  # over the quietest moment since the loud sound
_BRIEF_SECONDS, _LASTING_SECONDS = 0.6, 1.5


def silence_noises(samples: Samples, rate: int, tones: Tones) -> list[str]:
    """If just one sound is a steady tone, silence the loud noises around it. Returns any remark."""
    level = tones.level
    top = level[tones.is_steady].max(initial=-np.inf)
    if top < level.max() - _FAINTEST_DB:
        return []
    events = runs(scipy.ndimage.maximum_filter1d(level, 3) > top - _EVENT_DB).tolist()
    first, stop = main = max(events, key=lambda span: tones.is_steady[slice(*span)].sum())
    others, peak = [span for span in events if span is not main], level[first:stop].max()
    noises = [span for span in others if level[slice(*span)].max() > peak - _HARMLESS_DB]
    if (
        not 0 < len(noises) <= _MOST_NOISES
        or tones.is_steady[first:stop].sum() < _SHORTEST_NOTE
        or any(_is_musical(tones, begin, end, len(noises)) for begin, end in noises)
    ):
        return []
    hop = HOP_SECONDS * rate
    # The note keeps all of its tail, up to the next sound.
    end = min((begin for begin, _ in others if begin >= stop), default=len(level) + 1)
    samples[: max(round((first - 0.5) * hop), 0)] = samples[round((end - 0.5) * hop) :] = 0
    return ["noise beside the note was left out"]


def has_more(tones: Tones, analysis: SampleAnalysis) -> bool:
    """Whether softer sound before or after the loud part is a recording in its own right."""
    scale = analysis.hop_seconds / HOP_SECONDS
    first, stop = int(analysis.body.start * scale), int(analysis.body.stop * scale) + 1
    level = tones.level
    # A note's own tail only falls, so what counts is how far the level comes up again.
    rises = np.zeros(len(level))
    for side in (np.arange(stop, len(level)), np.arange(min(first, len(level)))[::-1]):
        rises[side] = level[side] - np.minimum.accumulate(level[side])
    rises[level < level.max() - _FAINTEST_DB] = 0
    pitches = np.unique(tones.starts[(tones.starts > 0) & (rises > _RISE_DB)].round())
    is_brief = (stop - first) * HOP_SECONDS < _BRIEF_SECONDS
    goes_on = np.count_nonzero(rises > _RETURN_DB) * HOP_SECONDS > _LASTING_SECONDS
    return bool(len(pitches) >= _FEWEST_PITCHES or (is_brief and goes_on))


def _is_musical(tones: Tones, first: int, stop: int, count: int) -> bool:
    """One or two brief tones are knocks, but a `count` of more is a staccato tune."""
    sounding = max(stop - first - 2, 1)  # an event has a quiet frame at each end
    least = max(_NOISE_SHARE * sounding, _KNOCK_FRAMES + 1 if count <= _MOST_KNOCKS else 1)
    return bool(tones.is_steady[first:stop].sum() >= least or tones.is_sung[first:stop].any())

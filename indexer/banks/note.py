"""Index one sample, a note or a hit: trim it, find its steady part, and measure its pitch there."""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, Samples, Table
from smalti.corpus.tables import MEMBER, NOTE, TRAIT, Recording
from smalti.corpus.writer import CorpusWriter
from smalti.dsp.levels import from_decibels
from smalti.dsp.mono import to_mono
from smalti.dsp.sustain import steady_frames
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.describe import describe_sound
from smalti.indexer.audio.tones import find_tones
from smalti.indexer.audio.traits import measure_release, measure_tone
from smalti.indexer.banks.analysis import (
    SampleAnalysis,
    analyse_sample,
    has_one_attack,
    is_hit,
    is_one_note,
    is_one_sound,
    is_struck,
)
from smalti.indexer.banks.cutting import LONGEST_SECONDS, cut_sample
from smalti.indexer.banks.detector import PERIODIC
from smalti.indexer.banks.drift import drift_of, new_times, without_drift
from smalti.indexer.banks.labels import CHUNK, NAME, stated_pitches
from smalti.indexer.banks.model import CutPlan
from smalti.indexer.banks.sample import unit_of
from smalti.indexer.banks.surroundings import has_more, silence_noises

_UNLABELLED = CutPlan()
_SHORTEST_SECONDS, _LONGEST_HIT_SECONDS = 0.05, 40.0
_DECAYED_DB = 12.0
_NOTHING = 1e-4  # of the peak
_ONSET_SHARE = 0.05  # of the peak
_OVER_DB, _FADED_DB, _SILENT_DB = 18.0, 45.0, 60.0  # under the peak
_STRIKE_SECONDS = 0.2  # the part of a decaying note that gives its loudness
_BEAT_SECONDS = 0.7  # voices in unison swell and sink faster than this, and yet are steady
_FADE_SECONDS = 0.005
_UNSET_CHUNK = 60  # what editors write when they are told no pitch
_TIMES = ("onset", "sustain_start", "sustain_end", "offset")


def index_note(
    writer: CorpusWriter, audio: Audio, cut: CutPlan = _UNLABELLED
) -> tuple[Recording, dict[str, Table]] | None:
    """None, with nothing written, unless `audio` is one note or one hit, or is what `cut` claims.

    `settle_banks` gives it its key.
    """
    if cut.claim != "mapped" and audio.seconds > (
        _LONGEST_HIT_SECONDS if cut.claim else LONGEST_SECONDS
    ):
        return None
    (samples, loop, release), remarks = cut_sample(audio, cut), []
    if len(samples) < (shortest := round(_SHORTEST_SECONDS * audio.rate)):
        if not cut.claim:
            return None
        samples = np.pad(samples, ((0, shortest), (0, 0)))
    tones = None if cut.claim or loop else find_tones(audio)
    if tones:
        remarks = silence_noises(samples, audio.rate, tones)
    analysis, stated = analyse_sample(to_mono(samples), audio.rate), stated_pitches(audio.path)
    is_note = is_one_note(analysis) or (_claims_pitch(stated, analysis) and is_one_sound(analysis))
    if not _is_sample(analysis, cut, is_note) or (
        tones and not remarks and has_more(tones, analysis)
    ):
        return None
    notes = _measure(analysis, samples, audio.rate)
    note, is_plain = notes[0], is_note and not (cut.claim or loop)
    samples = _trimmed(samples, audio.rate, analysis if is_plain else None)
    if is_plain and not note["decay"] and analysis.clarity > PERIODIC:
        samples = _steadied(note, samples, audio.rate, analysis)
    if loop:
        _take_loop(note, loop, analysis)
    _describe(note, samples, audio.rate, loop)
    writer.add_clip(samples, audio.rate)
    facts = {
        "measured_pitch": round(float(note["pitch"]), 4),
        "clarity": round(analysis.clarity, 3),
        "partials": analysis.partials.round(3).tolist(),
        "stated_pitches": stated,
        "sample": {
            "is_note": is_note,
            "is_looped": bool(loop),
            "seconds": len(samples) / audio.rate,
        },
    }
    tables = {"notes": notes, "units": unit_of(notes), "members": np.zeros(1, MEMBER)}
    tables["traits"] = _traits_of(note, samples, audio.rate)
    if release:
        tables["traits"][["release_start", "release_end"]] = release, len(samples) / audio.rate
    return Recording("", "", "note", remarks=remarks, facts=facts), tables


def _is_sample(analysis: SampleAnalysis, cut: CutPlan, is_note: bool) -> bool:
    """A name may mislead: "kick loop" is no drum, and "new release" no release."""
    if cut.claim in ("drum", "release"):
        return has_one_attack(analysis)
    return is_note or cut.claim == "mapped" or is_hit(analysis)


def _steadied(note: np.void, samples: Samples, rate: int, analysis: SampleAnalysis) -> Samples:
    """Without its drift, which moves the note's times too."""
    drift, step = drift_of(analysis, float(note["pitch"])), analysis.hop_seconds
    for column in _TIMES:
        note[column] = np.interp(note[column], np.arange(len(drift)) * step, new_times(drift, step))
    return without_drift(samples, rate, drift, step)


def _take_loop(note: np.void, loop: tuple[float, float], analysis: SampleAnalysis) -> None:
    """A looped note holds, unless its loop is only the last of a long decay."""
    first, stop = (round(time / analysis.hop_seconds) for time in loop)
    if analysis.level[first:stop].mean() > analysis.level.max() - _DECAYED_DB:
        note["decay"] = 0
    note["onset"] = min(note["onset"], max(loop[0] - 0.05, 0))
    note["offset"] = max(note["offset"], loop[1])


def _claims_pitch(stated: dict[str, float], analysis: SampleAnalysis) -> bool:
    """A note name does. A bare number does if one of the strongest partials bears it out."""
    return any(
        label.startswith(NAME)
        or (label.startswith(CHUNK) and pitch != _UNSET_CHUNK)
        or (analysis.stationarity > 0.7 and (np.abs(analysis.partials[:3] - pitch) < 0.5).any())
        for label, pitch in stated.items()
    )


def _measure(analysis: SampleAnalysis, samples: Samples, rate: int) -> Table:
    notes = np.zeros(1, NOTE)
    note = notes[0]
    note["attack"] = note["quality"] = 1
    note["onset"] = _onset(samples, rate)
    note["decay"] = _decay(analysis) if is_struck(analysis) else 0
    last = _last_within(analysis, _FADED_DB if note["decay"] else _OVER_DB)
    first = min(round(float(note["onset"]) / analysis.hop_seconds), last)
    is_near = np.abs(analysis.pitch - analysis.centre) < 1
    pitch = np.where(is_near, analysis.pitch, analysis.centre)
    # A held note's drift will be gone, so only its level decides where it is steady.
    level = analysis.level[first : last + 1]
    if not note["decay"]:
        level = scipy.ndimage.median_filter(
            level, round(_BEAT_SECONDS / analysis.hop_seconds), mode="nearest"
        )
    begin, end = steady_frames(
        level, np.zeros(len(level)), float(note["decay"]), analysis.hop_seconds
    )
    steady = np.arange(first + begin, first + end)
    note["sustain_start"], note["sustain_end"] = (
        steady[0] * analysis.hop_seconds,
        steady[-1] * analysis.hop_seconds,
    )
    note["offset"] = (last + 1) * analysis.hop_seconds
    weights = is_near[steady] * analysis.periodicity[steady] * from_decibels(analysis.level[steady])
    note["pitch"] = np.average(pitch[steady], weights=weights + 1e-30)
    return notes


def _onset(samples: Samples, rate: int) -> float:
    """Where the sound last rises out of the quiet, so that a breath or a click is left behind."""
    size = np.abs(samples).max(axis=1)
    span = rate // 25
    level = scipy.ndimage.maximum_filter1d(size, span, origin=(span - 1) // 2, mode="constant")
    quiet = np.flatnonzero(level[: np.argmax(size >= size.max() / 2)] < _ONSET_SHARE * size.max())
    return max(float(quiet[-1]) / rate - 0.002, 0.0) if len(quiet) else 0.0


def _decay(analysis: SampleAnalysis) -> float:
    """In dB a second, over the first 30 dB."""
    top, last = int(analysis.level.argmax()), _last_within(analysis, 30)
    return float(analysis.level[top] - analysis.level[last] + 1) / (
        (last - top + 1) * analysis.hop_seconds
    )


def _last_within(analysis: SampleAnalysis, range_db: float) -> int:
    """The last frame so near the peak, short of any noise that follows the note's end."""
    is_faint = analysis.level[analysis.body.stop :] < analysis.level.max() - range_db - 6
    stop = analysis.body.stop + int(is_faint.argmax()) if is_faint.any() else len(analysis.level)
    return int(np.flatnonzero(analysis.level[:stop] >= analysis.level.max() - range_db)[-1])


def _trimmed(samples: Samples, rate: int, analysis: SampleAnalysis | None) -> Samples:
    """With no `analysis` it stays whole. Silence before it stays, to keep its file's times."""
    if analysis:
        stop = round((_last_within(analysis, _SILENT_DB) + 2) * analysis.hop_seconds * rate)
    else:
        sizes = np.abs(samples).max(axis=1)
        stop = int(np.flatnonzero(sizes >= _NOTHING * sizes.max())[-1] + _SHORTEST_SECONDS * rate)
    kept = samples[:stop]
    fade: Array = np.linspace(1, 0, round(_FADE_SECONDS * rate), dtype=np.float32)
    kept[-len(fade) :] *= fade[:, None]
    return kept


def _describe(note: np.void, samples: Samples, rate: int, loop: tuple[float, float] | None) -> None:
    note["offset"] = min(note["offset"], len(samples) / rate)
    note["onset"] = max(min(note["onset"], note["offset"] - 0.02), 0)
    length = note["duration"] = note["offset"] - note["onset"]
    earliest, latest = note["onset"] + min(0.02, length / 4), note["offset"] - min(0.01, length / 4)
    note["sustain_start"] = np.clip(note["sustain_start"], earliest, latest - length / 4)
    note["sustain_end"] = np.clip(note["sustain_end"], note["sustain_start"] + length / 8, latest)
    start, end = note["sustain_start"], note["sustain_end"] = (
        loop or note[["sustain_start", "sustain_end"]].item()
    )
    if note["decay"]:
        start, end = note["onset"], note["onset"] + min(_STRIKE_SECONDS, length)
    describe_sound(note, samples[round(start * rate) : round(end * rate)], rate)


def _traits_of(note: np.void, samples: Samples, rate: int) -> Table:
    traits = np.zeros(1, TRAIT)
    traits["part"], traits["clearness"] = -1, 1
    measure_tone(traits[0], note, samples, rate, 0.0)
    measure_release(traits[0], note, samples, rate, 0.0, 0.0)
    return traits

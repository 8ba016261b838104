"""The SOLO and CONTOUR rows of a recording."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.solo import DIPS_DB
from smalti.corpus.tables import CONTOUR, CONTOUR_POINTS, SOLO, WRITTEN
from smalti.dsp.levels import power_decibels, power_from_decibels
from smalti.dsp.sustain import settled_frames
from smalti.indexer.audio.decode import Audio
from smalti.indexer.solo.edges import SHORTEST, find_offset, on_pitch, refine_onsets
from smalti.indexer.solo.features import HOP_SECONDS, SoloFeatures, solo_features
from smalti.indexer.solo.melody import melody_of, sounds_alone, top_line
from smalti.score import ScoreSource, read_score
from smalti.score.model import Score

_ALONE_SHARE = 0.8  # of the notes: a violinist's few double stops leave it a solo
_FEWEST_NOTES = 4
_BREATH_SECONDS = 0.15
_DIP_FRAMES = round(0.06 / HOP_SECONDS)  # to each side of a join
_PITCH_BIN = 0.25  # semitones


def analyse_solo(
    audio: Audio, notes: Table, score: ScoreSource | None = None, aligned: Table | None = None
) -> dict[str, Table]:
    """The further tables of a recording with these NOTE rows: none unless it is of one line.

    `aligned` is the notes of `score` on the recording's clock.
    """
    score = None if score is None else read_score(score)
    heard = np.sort(notes, order="onset") if aligned is None else aligned
    heard = heard[(heard["onset"] < audio.seconds) & np.isin(heard["key"], notes["key"])]
    if len(heard) < _FEWEST_NOTES or np.mean(sounds_alone(heard)) < _ALONE_SHARE:
        return {}
    if score and np.mean(sounds_alone(score.notes)) < _ALONE_SHARE:
        return {}
    line, written = _written_line(heard, score) if score else (top_line(heard), None)
    if len(line) < _FEWEST_NOTES:
        return {}
    solo = np.zeros(len(line), SOLO)
    if written is not None:
        solo[list(WRITTEN.names or ())] = written
    for column in ("key", "onset", "offset"):
        solo[column] = heard[column][line]
    solo["note"] = _same_notes(solo, notes)
    modelled = notes["pitch"][solo["note"]]
    solo["pitch"] = np.where(abs(modelled - solo["key"]) < 1, modelled, solo["key"])
    solo["quality"] = sounds_alone(heard)[line]
    solo, contours = _measure(solo, solo_features(audio, int(solo["key"].min())))
    return {"solo": solo, "contours": contours}


def _written_line(heard: Table, score: Score) -> tuple[Array, Table]:
    """The aligned notes of the top line, known by their beats, and their WRITTEN rows."""
    melody, rows = melody_of(score.notes)
    beats = score.notes["beat"][rows]
    places = np.searchsorted(beats, heard["beat"]).clip(0, len(beats) - 1)
    shifts = heard["key"] - melody["key"][places]
    usual = np.sort(shifts)[len(shifts) // 2]
    line = np.flatnonzero((beats[places] == heard["beat"]) & (shifts == usual))
    return line, melody[places[line]]


def _same_notes(solo: Table, notes: Table) -> Array:
    same = np.zeros(len(solo), int)
    for key in np.unique(solo["key"]):
        own, rows = solo["key"] == key, np.flatnonzero(notes["key"] == key)
        rows = rows[np.argsort(notes["onset"][rows], kind="stable")]
        places = np.interp(solo["onset"][own], notes["onset"][rows], np.arange(len(rows)))
        same[own] = rows[np.rint(places).astype(int)]
    return same


def _measure(solo: Table, features: SoloFeatures) -> tuple[Table, Table]:
    frames = len(features.energy)
    rough = np.rint(solo["onset"] / HOP_SECONDS).astype(int).clip(0, frames - 1)
    onsets = refine_onsets(features, rough, solo["pitch"])
    solo, onsets = solo[onsets <= frames - SHORTEST], onsets[onsets <= frames - SHORTEST]
    contours = np.zeros((len(solo), CONTOUR_POINTS), CONTOUR)
    followers = np.append(onsets[1:], frames)
    for row, contour, onset, following in zip(solo, contours, onsets, followers, strict=False):
        offset = find_offset(features, onset, round(row["offset"] / HOP_SECONDS), following)
        row["pitch"] = _pitch(features, slice(onset, offset), row["pitch"])
        in_tune = on_pitch(features, slice(onset, offset), row["pitch"])
        first, stop = settled_frames(features.energy[onset:offset], in_tune, HOP_SECONDS)
        start, end = onset + first, onset + stop
        row["onset"], row["offset"] = onset * HOP_SECONDS, offset * HOP_SECONDS
        row["sustain_start"], row["sustain_end"] = start * HOP_SECONDS, end * HOP_SECONDS
        row["sustain_start_energy"], row["sustain_end_energy"] = features.energy[[start, end - 1]]
        row["energy"] = _mean_energy(features.energy[onset:offset])
        row["centroid"] = features.centroid[start:end].mean()
        row["quality"] *= on_pitch(features, slice(start, end), row["pitch"]).mean()
        _trace(contour, features, slice(onset, offset), row["pitch"])
    legato = [_legato(features, solo[n], solo[n + 1]) for n in range(len(solo) - 1)]
    solo["legato_left"][1:] = solo["legato_right"][:-1] = legato
    solo["phrase"][1:] = np.cumsum(solo["onset"][1:] - solo["offset"][:-1] > _BREATH_SECONDS)
    return solo, contours.ravel()


def _pitch(features: SoloFeatures, span: slice, expected: float) -> float:
    """The mean of the frames near the peak of a histogram, so that slips count for nothing."""
    pitches = features.pitch[span]
    pitches = pitches[on_pitch(features, span, expected) & (abs(pitches - expected) < 1)]
    if len(pitches) < SHORTEST:
        return expected
    bins, counts = np.unique(np.rint(pitches / _PITCH_BIN), return_counts=True)
    return float(
        pitches[abs(pitches - bins[counts.argmax()] * _PITCH_BIN) <= 2 * _PITCH_BIN].mean()
    )


def _mean_energy(energy: Array) -> float:
    return float(power_decibels(float(power_from_decibels(energy).mean())))


def _trace(contour: Table, features: SoloFeatures, span: slice, pitch: float) -> None:
    heard = features.pitch[span]
    pitches = np.where(abs(heard - pitch) < 2, heard, pitch)
    edges = np.linspace(0, len(heard), CONTOUR_POINTS + 1)
    firsts = edges[:-1].astype(int)
    counts = np.diff(firsts, append=len(heard)).clip(1)

    def means(values: Array) -> Array:
        mean: Array = np.add.reduceat(values.astype(float), firsts) / counts
        return mean

    contour["pitch"], contour["centroid"] = means(pitches), means(features.centroid[span]).clip(1)
    contour["energy"] = power_decibels(means(power_from_decibels(features.energy[span])))


def _legato(features: SoloFeatures, first: np.void, second: np.void) -> float:
    """From how far the energy dips under the weaker of the two notes."""
    if second["onset"] - first["offset"] > _BREATH_SECONDS:
        return 0.0
    times = (first["onset"], first["sustain_end"], second["onset"], second["sustain_start"])
    start, left, join, right, end = (
        round(time / HOP_SECONDS) for time in (*times, second["offset"])
    )
    left = min(left, join - min(_DIP_FRAMES, (join - start) // 3))
    right = max(right, join + min(_DIP_FRAMES, (end - join) // 3))
    before = features.energy[max(left - _DIP_FRAMES, start) : left]
    after = features.energy[right : min(right + _DIP_FRAMES, end)]
    dip = min(before.max(), after.max()) - features.energy[left : right + 1].min()
    return float(np.interp(dip, DIPS_DB, [1, 0]))

"""From chords to notes: players do not start together, nor hold a note as long as it is written."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import decibels, from_decibels
from smalti.indexer.align.chords import TOGETHER, Chords
from smalti.indexer.align.features import rows_at
from smalti.indexer.align.spectra import FPS, Spectra
from smalti.indexer.align.voices import RING, Voices

REACH = 25  # frames by which a note may start before or after its chord
SHORTEST = 0.03  # seconds
SPEAKS = 0.4  # a note has begun once it reaches this share of its amplitude
SETTLES = 60  # frames within which it reaches that amplitude
FADED = 0.1  # and it has ended once it stays under this share of its recent peak
DECAY = 40.0  # dB a second by which that peak is forgotten: a struck note decays, but is not over
GONE = 0.01  # the share of its highest peak under which it has ended, however slowly it fell
BRIEF_GAP = 30  # frames: a shorter gap in one voice is believed only if the whole mix dips
DIPS = 0.55  # to this share of its level
TOGETHER_END = 0.1  # seconds: notes that end this close before a rest all ring into it

# The log-odds that each sign of an onset is worth.
EARLY, LATE = 0.33, 0.25  # against each frame from the chord, which is placed by its first sound
STEP = 4.0  # for a steep climb in its amplitude
SOUNDING = 0.8  # for each frame in which it is absent before, or present after
HANDOVER = 0.35  # and the reverse for the note that it follows
DIP = 1.3  # for a gap, where a key is repeated

_NONE = -1
_OFFSETS = np.arange(-REACH, REACH + 1)
_BATCH = 1024
# Choose the moment likeliest to be within 40 ms of the onset, which is steadier than the peak.
_NEAR = np.maximum(1 - (np.subtract.outer(_OFFSETS, _OFFSETS) / 5) ** 2, 0)


def place_notes(spectra: Spectra, notes: Table, chords: Chords, times: Array) -> Table:
    """Move `notes` to the recording's clock, given the time of each of their chords."""
    placed = notes.copy()
    placed["onset"] = times[chords.of_note]
    for column in ("release", "offset"):
        placed[column] = np.interp(notes[column], chords.written, times)
    voices = Voices(spectra, placed)
    follows, same_key = _predecessors(notes), _earlier_on_key(notes)
    repeated = (same_key != _NONE) & (placed["offset"][same_key] > placed["onset"] - 0.1)
    last_keys = np.where((follows == _NONE) | repeated, _NONE, notes["key"][follows])
    for first in range(0, len(notes), _BATCH):
        rows = slice(first, first + _BATCH)
        odds = _onset_odds(voices, placed[rows], repeated[rows], last_keys[rows])
        likely = np.exp(odds - odds.max(axis=1, keepdims=True)) @ _NEAR
        placed["onset"][rows] += _OFFSETS[likely.argmax(axis=1)] / FPS
    _keep_order(placed, same_key, (len(spectra) - 1) / FPS)
    _place_ends(spectra, voices, placed, follows, same_key)
    return placed


def _onset_odds(voices: Voices, notes: Table, repeated: Array, last_keys: Array) -> Array:
    """For each note, how well each frame within reach of its chord would do as its onset."""
    keys = notes["key"][:, None]
    starts = np.rint(notes["onset"] * FPS).astype(int)[:, None]
    frames = starts + _OFFSETS
    lengths = np.clip((notes["offset"] - notes["onset"]) * FPS, 8, SETTLES)[:, None]
    full = _amplitude(voices, starts + (lengths * np.linspace(0, 1, 16)).astype(int), keys)
    before, now, after = (np.minimum(voices.at(frames + i, keys) / full, 1.5) for i in (-2, 0, 2))
    odds = STEP * (after - before) - np.maximum(-EARLY * _OFFSETS, LATE * _OFFSETS)
    sounding = -SOUNDING * np.cumsum(np.minimum(now, 2 * SPEAKS) - SPEAKS, axis=1)
    odds += np.where(repeated[:, None], -DIP * now, sounding)
    last = last_keys[:, None]
    lingering = voices.at(frames, last) / _amplitude(voices, frames[:, : REACH + 1], last)
    odds += HANDOVER * np.cumsum(np.minimum(lingering, 1) - 0.5, axis=1) * (last != _NONE)
    return np.asarray(odds)


def _amplitude(voices: Voices, frames: Array, keys: Array) -> Array:
    return np.asarray(np.percentile(voices.at(frames, keys), 80, axis=1, keepdims=True) + 1e-5)


def _predecessors(notes: Table) -> Array:
    """For each note, the nearest in pitch of those in its part that end as it begins."""
    found = np.full(len(notes), _NONE)
    by_end = np.argsort(notes["offset"], kind="stable")
    ends, starts = notes["offset"][by_end], notes["onset"]
    firsts, stops = (np.searchsorted(ends, starts + side * 2 * TOGETHER) for side in (-1, 1))
    onsets, keys, parts = (notes[column].tolist() for column in ("onset", "key", "part"))
    for row, (first, stop) in enumerate(zip(firsts, np.minimum(stops, firsts + 64), strict=True)):
        ending = [
            (abs(keys[other] - keys[row]), other)
            for other in by_end[first:stop].tolist()
            if parts[other] == parts[row] and onsets[other] < onsets[row] - TOGETHER
        ]
        if ending:
            found[row] = min(ending)[1]
    return found


def _earlier_on_key(notes: Table) -> Array:
    """For each note, the last one on its key, in any part, that starts before it does."""
    found = np.full(len(notes), _NONE)
    for key in np.unique(notes["key"]):
        rows = np.flatnonzero(notes["key"] == key)
        earlier = np.searchsorted(notes["onset"][rows], notes["onset"][rows] - TOGETHER) - 1
        found[rows] = np.where(earlier < 0, _NONE, rows[earlier])
    return found


def _keep_order(notes: Table, same_key: Array, seconds: float) -> None:
    onsets = notes["onset"]
    for row in np.flatnonzero(same_key != _NONE):
        onsets[row] = max(onsets[row], onsets[same_key[row]] + SHORTEST)
    onsets[:] = np.clip(onsets, 0, max(seconds - SHORTEST, 0))


def _place_ends(
    spectra: Spectra, voices: Voices, notes: Table, follows: Array, same_key: Array
) -> None:
    """End each note as its successor starts or, if sooner, as it dies away before a breath."""
    onsets, offsets = notes["onset"], notes["offset"]
    pedalled = notes["release"] < offsets
    restruck = (same_key != _NONE) & (notes["part"][same_key] == notes["part"])
    offsets[follows[follows != _NONE]] = onsets[follows != _NONE]
    np.minimum.at(offsets, same_key[restruck], onsets[restruck])
    ends = offsets.copy()
    for row, (onset, latest) in enumerate(zip(onsets, _latest_ends(notes), strict=True)):
        frames = np.arange(round(onset * FPS), round(latest * FPS))
        if len(frames) > 15:
            faded = _faded_frames(voices.at(frames, notes["key"][row]))
            masked = 0 < faded < BRIEF_GAP and _stays_loud(spectra, frames, faded)
            offsets[row] = ends[row] if masked else latest - faded / FPS
    np.maximum(offsets, onsets + SHORTEST, out=offsets)
    releases = np.where(pedalled, notes["release"], ends)
    notes["release"] = np.clip(releases, onsets + SHORTEST, offsets)


def _latest_ends(notes: Table) -> Array:
    """Each note's end or, if a rest follows, how long it may ring into that rest."""
    order = np.argsort(notes["onset"])
    onsets, ends = notes["onset"][order], notes["offset"]
    begun = np.searchsorted(onsets, ends - TOGETHER).clip(1)
    silence = np.maximum.accumulate(ends[order])[begun - 1]
    rung = np.minimum(ends + RING, np.append(onsets, np.inf)[begun])
    return np.where(silence < ends + TOGETHER_END, np.maximum(rung, ends), ends)


def _faded_frames(level: Array) -> int:
    """For how many of its last frames a note is no longer heard."""
    forgotten = DECAY * np.arange(len(level)) / FPS
    recent = from_decibels(np.maximum.accumulate(decibels(level) + forgotten) - forgotten)
    floor = np.maximum(FADED * recent, GONE * level.max() + 1e-9)
    return int(np.argmax(np.cumsum(np.minimum(level / floor, 2) - 1)[::-1]))


def _stays_loud(spectra: Spectra, frames: Array, last: int) -> bool:
    """Whether the mix keeps its level through the `last` of these frames."""
    levels = np.linalg.norm(rows_at(spectra.sustain, frames[-last - BRIEF_GAP :]), axis=1)
    return bool(levels[-last:].min() > DIPS * levels.max())

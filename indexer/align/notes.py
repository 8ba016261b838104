"""From chords to notes: players do not start together, nor hold a note as long as it is written."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import decibels, from_decibels
from smalti.indexer.align.chords import TOGETHER, Chords
from smalti.indexer.align.features import rows_at
from smalti.indexer.align.onsets import NO_KEY, Context, Signs, best_offsets, onset_signs
from smalti.indexer.align.spectra import FPS, Spectra
from smalti.indexer.align.voices import RING, Voices

SHORTEST = 0.03  # seconds
FADED = 0.1  # a note has ended once it stays under this share of its recent peak
DECAY = 40.0  # dB a second by which that peak is forgotten: a struck note decays, but is not over
GONE = 0.01  # the share of its highest peak under which it has ended, however slowly it fell
BRIEF_GAP = 30  # frames: a shorter gap in one voice is believed only if the whole mix dips
DIPS = 0.55  # to this share of its level
TOGETHER_END = 0.1  # seconds: notes that end this close before a rest all ring into it

_NONE = -1
_LONG_AGO = 9.0  # seconds
_BATCH = 256


def place_notes(spectra: Spectra, notes: Table, chords: Chords, times: Array) -> Table:
    """Move `notes` to the recording's clock, given the time of each of their chords."""
    placed = with_chords(notes, chords, times)
    voices = Voices(spectra, placed)
    follows, same_key = _predecessors(notes), _earlier_on_key(notes)
    context = _context(placed, chords, times, follows, same_key)
    for first in range(0, len(notes), _BATCH):
        rows = slice(first, first + _BATCH)
        signs = onset_signs(spectra, voices, placed[rows], context.of(rows))
        placed["onset"][rows] += best_offsets(signs)
    _keep_order(placed, same_key, (len(spectra) - 1) / FPS)
    _place_ends(spectra, voices, placed, follows, same_key)
    return placed


def with_chords(notes: Table, chords: Chords, times: Array) -> Table:
    """`notes` on the recording's clock, each starting with its chord and held as written."""
    placed = notes.copy()
    placed["onset"] = times[chords.of_note]
    for column in ("release", "offset"):
        placed[column] = np.interp(notes[column], chords.written, times)
    return placed


def signs_of(spectra: Spectra, notes: Table, chords: Chords, times: Array) -> Signs:
    """The signs that `place_notes` weighs, for fitting their weights."""
    placed = with_chords(notes, chords, times)
    context = _context(placed, chords, times, _predecessors(notes), _earlier_on_key(notes))
    return onset_signs(spectra, Voices(spectra, placed), placed, context)


def _context(
    notes: Table, chords: Chords, times: Array, follows: Array, same_key: Array
) -> Context:
    repeated = (same_key != _NONE) & (notes["offset"][same_key] > notes["onset"] - 0.1)
    last_keys = np.where((follows == _NONE) | repeated, NO_KEY, notes["key"][follows])
    gaps = np.append(_LONG_AGO, np.diff(times))
    since_key = np.where(same_key == _NONE, _LONG_AGO, notes["onset"] - notes["onset"][same_key])
    return Context(repeated, last_keys, gaps[chords.of_note], gaps[chords.of_note + 1], since_key)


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
    latests, rests = _latest_ends(notes)
    for row, (onset, latest) in enumerate(zip(onsets, latests, strict=True)):
        frames = np.arange(round(onset * FPS), round(latest * FPS))
        if len(frames) > 15:
            faded = _faded_frames(voices.at(frames, notes["key"][row]))
            masked = 0 < faded < BRIEF_GAP and _stays_loud(spectra, frames, faded)
            offsets[row] = ends[row] if masked else latest - faded / FPS
    _end_together(offsets, rests)
    np.maximum(offsets, onsets + SHORTEST, out=offsets)
    releases = np.where(pedalled, notes["release"], ends)
    notes["release"] = np.clip(releases, onsets + SHORTEST, offsets)


def _latest_ends(notes: Table) -> tuple[Array, Array]:
    """Each note's end or, if a rest follows, how long it may ring into it; and which rest."""
    order = np.argsort(notes["onset"])
    onsets, ends = notes["onset"][order], notes["offset"]
    begun = np.searchsorted(onsets, ends - TOGETHER).clip(1)
    silence = np.maximum.accumulate(ends[order])[begun - 1]
    rung = np.minimum(ends + RING, np.append(onsets, np.inf)[begun])
    rests = np.where(silence < ends + TOGETHER_END, begun, _NONE)
    return np.where(rests == _NONE, ends, np.maximum(rung, ends)), rests


def _end_together(offsets: Array, rests: Array) -> None:
    """A chord's notes fade at slightly different rates, which is no change of chord."""
    order = np.argsort(rests, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(rests[order])) + 1):
        if rests[rows[0]] != _NONE:
            usual = np.median(offsets[rows])
            offsets[rows[abs(offsets[rows] - usual) < RING]] = usual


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

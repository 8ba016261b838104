"""Find where each note's partials really lie: its string's stiffness, its tuning, its vibrato."""

import numpy as np

from smalti.base.arrays import Array
from smalti.base.compiled import kernel
from smalti.indexer.strands.model import Model, partial_ratios

_DETUNINGS = np.exp2(np.arange(-84, 85, 7) / 1200)
_STIFFNESSES = np.array([0, *np.geomspace(1 / 8, 4, 16)])  # as multiples of a piano's
CANDIDATES = len(_STIFFNESSES)
_TRACKED = 16  # partials that count towards the pitch
_JUMP_COST = 0.012  # for each step of _DETUNINGS between frames, where a frame's best earns 1
_DRIFT_COST = 0.001  # for the square of the steps from the written pitch


def piano_stiffness(keys: Array) -> Array:
    """Roughly a grand piano's: it doubles every eight keys above the wound strings."""
    stiffness: Array = 3e-4 * np.exp2((np.maximum(keys, 48) - 60) / 8)
    return stiffness


def stiffness_votes(model: Model, notes: Array, keys: Array, first: int, heights: Array) -> Array:
    """Notes by candidates: how well each stiffness fits the note's mean spectrum."""
    votes = np.zeros((len(notes), len(_STIFFNESSES)))
    for row, note in enumerate(notes):
        mean = heights[model.onset[note] - first : model.offset[note] - first][:16].mean(axis=0)
        candidates = _STIFFNESSES * piano_stiffness(keys[row])
        _vote(mean, model.written[note], candidates, votes[row])
    shares: Array = votes / (votes.max(axis=1, keepdims=True) + 1e-20)
    return shares


def elect_stiffness(votes: Array, keys: Array) -> Array:
    """The winner of each row of votes. No stiffness at all wins a near tie."""
    winners = np.where(votes[:, 0] >= 0.985 * votes.max(axis=1), 0, votes.argmax(axis=1))
    stiffness: Array = _STIFFNESSES[winners] * piano_stiffness(keys)
    return stiffness


@kernel
def _vote(heights: Array, written: float, candidates: Array, votes: Array) -> None:
    for column in range(len(candidates)):
        ratios = partial_ratios(candidates[column])
        for detuning in _DETUNINGS[5:-5]:
            total = 0.0
            for index in range(24):
                if written * (index + 1) < len(heights) / 2:
                    total += _height(heights, written * detuning * ratios[index])
            votes[column] = max(votes[column], total)


@kernel
def _height(heights: Array, place: float) -> float:
    below = int(place)
    if below + 1 >= len(heights):
        return 0.0
    return heights[below] + (place - below) * (heights[below + 1] - heights[below])  # type: ignore[no-any-return]


def track_pitch(model: Model, note: int, first: int, heights: Array, clear: Array) -> None:
    """Follow a note through the frames of `heights`, trusting each partial as far as it is `clear`.

    Before its onset and after its offset the note keeps the nearest pitch that was tracked.
    """
    low, high = max(model.onset[note], first), min(model.offset[note], first + len(heights))
    if low >= high:
        return
    places = model.written[note] * partial_ratios(model.stiffness[note])[:_TRACKED]
    path = _best_path(_fits(heights[low - first : high - first], places, clear))
    track = model.written[note] * _DETUNINGS[path]
    model.fundamental[model.cells(note, low, high)] = track
    model.fundamental[model.cells(note, high, model.stop[note])] = track[max(-3, -len(track))]
    if low == model.onset[note]:
        model.fundamental[model.cells(note, model.first[note], low)] = track[:3][-1]


@kernel
def _fits(heights: Array, places: Array, clear: Array) -> Array:
    """Frames by detunings: the spectrum's height under the partials, as a share of the best."""
    fits = np.zeros((len(heights), len(_DETUNINGS)))
    for frame in range(len(heights)):
        best = 1e-20
        for step in range(len(_DETUNINGS)):
            for index in range(len(places)):
                height = _height(heights[frame], places[index] * _DETUNINGS[step])
                fits[frame, step] += clear[index] * height
            best = max(best, fits[frame, step])
        for step in range(len(_DETUNINGS)):
            drift = _DRIFT_COST * (step - len(_DETUNINGS) // 2) ** 2
            fits[frame, step] = fits[frame, step] / best - drift
    return fits


@kernel
def _best_path(fits: Array) -> Array:
    frames, steps = fits.shape
    came_from = np.zeros((frames, steps), np.int64)
    path = np.zeros(frames, np.int64)
    for frame in range(1, frames):
        for step in range(steps):
            best = -1e30
            for before in range(max(step - 8, 0), min(step + 9, steps)):
                score = fits[frame - 1, before] - _JUMP_COST * abs(step - before)
                if score > best:
                    best, came_from[frame, step] = score, before
            fits[frame, step] += best
    for step in range(steps):
        if fits[-1, step] > fits[-1, path[-1]]:
            path[-1] = step
    for frame in range(frames - 1, 0, -1):
        path[frame - 1] = came_from[frame, path[frame]]
    return path


@kernel
def sharpen_pitch(
    model: Model, note: int, cell: int, ratios: Array, heard: Array, total: Array
) -> None:
    """Move a cell's pitch onto the peaks that are its own, and note how much lies on peaks."""
    pull, weight, on_peaks, whole = 0.0, 1e-30, 0.0, 1e-30
    for index in range(_TRACKED):
        centre = model.fundamental[cell] * ratios[index]
        peak = int(centre + 0.5)
        if peak >= len(heard) - 4:
            break
        if peak < 3:
            continue
        own = model.gain[cell] * model.timbre[note, index]
        share = min(own * own / (total[peak] + 1e-30), 1.0)
        peak += int(heard[peak + 1] > heard[peak]) - int(heard[peak - 1] > heard[peak])
        left, middle, right = heard[peak - 1], heard[peak], heard[peak + 1]
        whole += own
        if middle > left and middle >= right:
            place = peak + 2 * (right - left) / (left + 2 * middle + right)  # exact for Hann
            trust = share**3 * min(own, middle) * (index + 1) / (1 + 4 * (place - centre) ** 2)
            pull += trust * (place / centre - 1)
            weight += trust
            valley = min(heard[max(peak - 3, 0)], heard[peak + 3])
            on_peaks += own * max(1 - valley / middle, 0) / (1 + (place - centre) ** 4)
    model.fundamental[cell] *= 1 + min(max(pull / weight, -0.01), 0.01)
    model.salience[cell] = int(255 * on_peaks / whole)

"""Find where each note's partials really lie: its string's stiffness, its tuning, its vibrato."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel
from smalti.indexer.strands.model import Model, lobe, partial_ratios

_STEP_CENTS = 7
_USUAL_STEPS, _SLIDE_STEPS = 12, 30  # to each side: 84 cents, and a whole tone at a note's ends
_DETUNINGS = np.exp2(np.arange(-_SLIDE_STEPS, _SLIDE_STEPS + 1) * _STEP_CENTS / 1200)
_SLIDE_FRAMES = 6
_STIFFNESSES = np.array([0, *np.geomspace(1 / 8, 4, 16)])  # as multiples of a piano's
_STIFFNESS_KEYS = 5.0  # how far along the keyboard it stays much the same
_TRACKED = 16  # partials that count towards the pitch
_JUMP_COST = 0.012  # for each step of _DETUNINGS between frames, where a frame's best earns 1
_DRIFT_COST = 0.001  # for the square of the steps from the written pitch
_SLIDE_COST = 0.004  # for each step beyond the usual ones


def piano_stiffness(keys: Array) -> Array:
    """Roughly a grand piano's: it doubles every eight keys above the wound strings."""
    stiffness: Array = 3e-4 * np.exp2((np.maximum(keys, 48) - 60) / 8)
    return stiffness


def choose_stiffness(model: Model, notes: Table, heard: Array, everyone: bool) -> None:
    """Each struck note votes, or every note, and follows the votes of its part near its key."""
    voters = np.flatnonzero(model.struck | everyone)
    keys, parts = notes["key"][voters], notes["part"][voters]
    votes = np.zeros((len(voters), len(_STIFFNESSES)))
    for row, note in enumerate(voters):
        mean = np.sqrt(heard[model.onset[note] : model.offset[note]][:16]).mean(axis=0)
        _vote(mean, model.written[note], _STIFFNESSES * piano_stiffness(keys[row]), votes[row])
    votes /= votes.max(axis=1, keepdims=True, initial=1e-20)
    near = np.exp(-abs(np.subtract.outer(keys, keys)) / _STIFFNESS_KEYS) * np.equal.outer(
        parts, parts
    )
    votes = near @ votes
    # No stiffness at all wins a near tie.
    winners = np.where(votes[:, 0] >= 0.985 * votes.max(axis=1), 0, votes.argmax(axis=1))
    model.stiffness[voters] = _STIFFNESSES[winners] * piano_stiffness(keys)


@kernel
def _vote(heights: Array, written: float, candidates: Array, votes: Array) -> None:
    for column in range(len(candidates)):
        ratios = partial_ratios(candidates[column])
        for detuning in _DETUNINGS[_SLIDE_STEPS - 7 : _SLIDE_STEPS + 8]:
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


def track_pitches(model: Model, heard: Array, total: Array, clear: Array, is_fitted: bool) -> None:
    """Follow each note, trusting each partial as far as it is `clear`.

    Once the model `is_fitted` the other notes are taken out first, and a note may then slide.
    Before its onset and after its offset a note keeps the nearest pitch that was tracked.
    """
    heights = np.sqrt(heard)
    for note, (onset, offset) in enumerate(zip(model.onset, model.offset, strict=True)):
        own = _without_others(model, note, heard, total) if is_fitted else heights[onset:offset]
        places = model.written[note] * partial_ratios(model.stiffness[note])[:_TRACKED]
        fits = _fits(own, places, clear[note] + 0.05, is_fitted and not model.struck[note])
        path = (
            np.full(len(fits), fits.sum(axis=0).argmax())
            if model.struck[note]
            else _best_path(fits)
        )
        track = model.written[note] * _DETUNINGS[path]
        model.fundamental[model.cells(note, onset, offset)] = track
        model.fundamental[model.cells(note, offset, model.stop[note])] = track[max(-3, -len(track))]
        model.fundamental[model.cells(note, model.first[note], onset)] = track[:2][-1]


@kernel
def _without_others(model: Model, note: int, heard: Array, total: Array) -> Array:
    """The square roots of the magnitudes of a note's frames, less what other sounds explain."""
    onset, ratios = model.onset[note], partial_ratios(model.stiffness[note])
    bins = min(int(1.14 * model.written[note] * ratios[_TRACKED]) + 2, heard.shape[1])
    heights = np.empty((model.offset[note] - onset, bins), np.float32)
    for row, others in enumerate(heights):
        cell = model.base[note] + onset + row
        for bin_ in range(bins):
            others[bin_] = total[onset + row, bin_]
        for index in range(_TRACKED):
            centre = model.fundamental[cell] * ratios[index]
            own = (model.gain[cell] * model.timbre[note, index]) ** 2
            for bin_ in range(max(int(centre) - 3, 0), min(int(centre) + 5, bins)):
                others[bin_] -= own * lobe(centre, bin_, model.blur[note])
        for bin_ in range(bins):
            power = heard[onset + row, bin_] ** 2
            others[bin_] = np.sqrt(np.sqrt(min(max(power - others[bin_], 0.1 * power), power)))
    return heights


@kernel
def _fits(heights: Array, places: Array, clear: Array, may_slide: bool) -> Array:
    """Frames by detunings: the spectrum's height under the partials, as a share of the best."""
    fits = np.full((len(heights), len(_DETUNINGS)), -1e3)
    for frame in range(len(heights)):
        from_end = min(frame, len(heights) - 1 - frame)
        slides = may_slide and from_end < min(_SLIDE_FRAMES, len(heights) // 4)
        reach, best = _SLIDE_STEPS if slides else _USUAL_STEPS, 1e-20
        for step in range(_SLIDE_STEPS - reach, _SLIDE_STEPS + reach + 1):
            fit = 0.0
            for index in range(len(places)):
                fit += clear[index] * _height(heights[frame], places[index] * _DETUNINGS[step])
            fits[frame, step], best = fit, max(best, fit)
        for away in range(-reach, reach + 1):
            usual = min(abs(away), _USUAL_STEPS)
            cost = _DRIFT_COST * usual**2 + _SLIDE_COST * (abs(away) - usual)
            fits[frame, _SLIDE_STEPS + away] = fits[frame, _SLIDE_STEPS + away] / best - cost
    return fits


@kernel
def _best_path(fits: Array) -> Array:
    frames, steps = fits.shape
    came_from = np.zeros((frames, steps), np.int64)
    path = np.zeros(frames, np.int64)
    for frame in range(1, frames):
        for step in range(steps):
            best = -1e30
            if fits[frame, step] < -100:
                fits[frame, step] = best
                continue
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
def sharpen_pitches(model: Model, heard: Array, total: Array) -> None:
    for note in range(len(model.first)):
        ratios = partial_ratios(model.stiffness[note])
        for frame in range(model.onset[note], model.offset[note]):
            _sharpen(model, note, model.base[note] + frame, ratios, heard[frame], total[frame])


@kernel
def _sharpen(model: Model, note: int, cell: int, ratios: Array, heard: Array, total: Array) -> None:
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
    model.salience[cell] = on_peaks / whole

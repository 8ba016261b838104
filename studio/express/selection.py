"""Which recorded note plays each performed one, by the costs of Kersten and Ramirez (2008).

Each cost is the root of a sum of squares, so that one gross fault outweighs several slight ones.
"""

import functools

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.studio.express.performance import touching
from smalti.studio.express.stock import Stock
from smalti.studio.express.timbres import candidates_by_timbre
from smalti.studio.viterbi import cheapest_path

_BEAM = 40  # candidates for each note

# Transformation.
_PITCH = 0.35  # for each semitone
_ENERGY = 0.1  # for each dB
_COMPRESSING, _STRETCHING = 0.5, 1.5  # for each doubling
_INTERVAL_BEFORE = 1.0  # for a transition that was not recorded
_INTERVAL_AFTER = 0.3
_NO_ATTACK = 1.0  # for a slurred note that must begin from silence
_NO_RELEASE = 0.7
_UNCLEAN = 3.0

# Concatenation.
_LEGATO = 1.2
_DUPLICATE = 2.0
_OTHER_PLACE, _OTHER_PHRASE, _OTHER_SET = 0.25, 0.15, 2.0  # these add up
_SPECTRAL = 4.0  # for each octave between centroids

_RECENT_NOTES = 8  # a note that returns sooner is a duplicate
_REVISIONS = 4
_DULLER = 0.15  # the legato by which a recorded transition may fall short of the one wanted


def recorded_transition(stock: Stock, units: Array | int, before: np.void, note: np.void) -> Array:
    """Whether each unit was reached as `note` is from the one that touches it."""
    same = stock.interval_before[units] == note["key"] - before["key"]
    return np.asarray(same & (stock.solo["legato_left"][units] >= before["legato"] - _DULLER))


class Lattice:
    """The candidates for each PERFORMED note, with their costs."""

    def __init__(self, stock: Stock, notes: Table) -> None:
        self._stock, self._notes, self._touching = stock, notes, touching(notes)
        self.candidates: list[Array] = []
        self.costs: list[Array] = []
        for step, pool in enumerate(candidates_by_timbre(stock, notes)):
            if step:  # whatever its timbre, a note may follow its own neighbour
                pool = np.union1d(pool, (self.candidates[-1] + 1) % len(stock))
            costs = self._transformation(step, pool)
            best = np.argsort(costs, kind="stable")[:_BEAM]
            self.candidates.append(pool[best])
            self.costs.append(costs[best])

    def best_units(self) -> Array:
        """Viterbi sees one note back, so earlier duplicates are charged and it runs again."""
        costs, joins = [cost.copy() for cost in self.costs], functools.cache(self.concatenation)
        for _ in range(_REVISIONS):
            path = cheapest_path(costs, joins)
            units = [int(self.candidates[step][place]) for step, place in enumerate(path)]
            again = [
                n for n, unit in enumerate(units) if unit in units[max(n - _RECENT_NOTES, 0) : n]
            ]
            if not again:
                break
            for step in again:
                recent = units[max(step - _RECENT_NOTES, 0) : step]
                costs[step] += _DUPLICATE / 2 * np.isin(self.candidates[step], recent)
        return np.array(units)

    def concatenation(self, step: int) -> Array:
        """From each candidate of the note before to each of this one."""
        stock, before, note = self._stock, self._notes[step - 1], self._notes[step]
        left, right = self.candidates[step - 1][:, None], self.candidates[step]
        first, second = stock.solo[left], stock.solo[right]
        elsewhere = (first["recording"] != second["recording"]) | (
            first["phrase"] != second["phrase"]
        )
        place = _OTHER_PLACE * (right != left + 1) + _OTHER_PHRASE * elsewhere
        place += _OTHER_SET * (stock.sound_set[left] != stock.sound_set[right])
        leaving = self._colour(left, first["onset"] + before["offset"] - before["onset"], before)
        jump = leaving - self._colour(right, second["onset"] + 0.04, note)
        terms = [place, _DUPLICATE * (left == right)]
        if self._touching[step - 1]:
            # A recorded transition brings the end of its own first note, which must match too.
            splice = leaving - self._colour(right - 1, second["onset"], before)
            splice *= recorded_transition(stock, right, before, note)
            legato = _LEGATO * (second["legato_left"] - before["legato"])
            terms += [legato, _SPECTRAL * jump, _SPECTRAL * splice]
        else:
            terms.append(_SPECTRAL / 2 * jump)
        return _root_of_squares(terms).astype(np.float32)

    def _colour(self, units: Array, times: Array, note: np.void) -> Array:
        """The centroid in octaves, once a unit is tuned to `note`."""
        shift = note["key"] - self._stock.solo["pitch"][units]
        return np.asarray(np.log2(self._stock.at("centroid", units, times)) + shift / 12)

    def _transformation(self, step: int, units: Array) -> Array:
        stock, notes, note = self._stock, self._notes, self._notes[step]
        shift = note["key"] - stock.solo["pitch"][units]
        longer = np.log2((note["offset"] - note["onset"]) / stock.seconds[units]) + shift / 12
        terms = [
            _PITCH * shift,
            _ENERGY * (note["energy"] - stock.energy[units]),
            np.where(longer > 0, _STRETCHING, _COMPRESSING) * longer,
            _UNCLEAN * (1 - stock.solo["quality"][units]),
        ]
        if step and self._touching[step - 1]:
            recorded = recorded_transition(stock, units, notes[step - 1], note)
            terms.append(_INTERVAL_BEFORE * ~recorded)
        else:
            terms.append(_NO_ATTACK * stock.solo["legato_left"][units])
        if self._touching[step]:
            interval = notes["key"][step + 1] - note["key"]
            terms.append(_INTERVAL_AFTER * (stock.interval_after[units] != interval))
        else:
            terms.append(_NO_RELEASE * ~stock.ends_freely[units])
        return _root_of_squares(terms)


def _root_of_squares(terms: list[Array]) -> Array:
    return np.asarray(np.sqrt(sum(np.square(term, dtype=float) for term in terms)))

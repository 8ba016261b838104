"""Which recorded note plays each performed one, by the costs of Kersten and Ramirez (2008).

Each cost is the root of a sum of squares, so that one gross fault outweighs several slight ones.
"""

import functools

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.solo import SLURRED
from smalti.dsp.viterbi import cheapest_path
from smalti.studio.express.note_pool import NotePool
from smalti.studio.express.performance import touching
from smalti.studio.express.spectra import HEAD, MIDDLE, TAIL, NoteSpectra, distances
from smalti.studio.express.timbres import candidates_by_timbre

_BEAM = 40  # candidates for each note

# Transformation.
_PITCH = 0.35  # for each semitone
_ENERGY = 0.1  # for each dB
_COMPRESSING, _STRETCHING = 0.5, 1.5  # for each doubling
_INTERVAL_BEFORE = 1.0  # for a transition that was not recorded
_INTERVAL_AFTER = 0.3
_NO_ATTACK = 1.0  # for a slurred note that must begin from silence
_NO_RELEASE = 0.7
_UNCLEAN, _NOISY = 3.0, 25.0

# Concatenation.
_LEGATO = 1.2
_DUPLICATE = 2.0
_OTHER_PLACE, _OTHER_PHRASE, _OTHER_SET = 0.4, 0.15, 2.0  # these add up
_SPECTRAL = 0.2  # for each dB between the spectra
_SPLICE = 0.4  # of that, for a slow cross-fade within one note

_RECENT = 8  # notes; one that returns sooner is a duplicate
_REVISIONS = 4
_DULLER = 0.15  # the legato by which a recorded transition may fall short of the one wanted


def recorded_transition(
    pool: NotePool, units: Array | int, before: np.void, note: np.void
) -> Array:
    """Whether each unit was reached as `note` is from the one that touches it."""
    same = pool.interval_before[units] == note["key"] - before["key"]
    same &= pool.stranded[units] == pool.stranded[units - 1]
    return np.asarray(same & (pool.solo["legato_left"][units] >= before["legato"] - _DULLER))


def keeps_release(pool: NotePool, units: Array | int, note: np.void, touches: bool) -> Array:
    """Whether each unit's own ending can end `note`, where there is no recorded transition."""
    parted = touches & (pool.solo["legato_right"][units] < SLURRED)
    return np.asarray(
        (pool.ends_freely[units] | parted) & (note["legato"] < SLURRED or not touches)
    )


class Lattice:
    """The candidates for each PERFORMED note, with their costs."""

    def __init__(self, pool: NotePool, notes: Table) -> None:
        self._pool, self._notes, self._touching = pool, notes, touching(notes)
        self.candidates: list[Array] = []
        self.costs: list[Array] = []
        for step, shortlist in enumerate(candidates_by_timbre(pool, notes)):
            if step:  # whatever its timbre, a note may follow its own neighbour
                shortlist = np.union1d(shortlist, (self.candidates[-1] + 1) % len(pool))
            costs = self._transformation(step, shortlist)
            best = np.argsort(costs, kind="stable")[:_BEAM]
            self.candidates.append(shortlist[best])
            self.costs.append(costs[best])
        chosen = np.concatenate(self.candidates)
        self._spectra = NoteSpectra(pool, np.union1d(chosen, (chosen - 1) % len(pool)))

    def best_units(self) -> Array:
        """Viterbi sees one note back, so earlier duplicates are charged and it runs again."""
        costs, joins = [cost.copy() for cost in self.costs], functools.cache(self.concatenation)
        for _ in range(_REVISIONS):
            path = cheapest_path(costs, joins)
            units = [int(self.candidates[step][place]) for step, place in enumerate(path)]
            again = [n for n, unit in enumerate(units) if unit in units[max(n - _RECENT, 0) : n]]
            if not again:
                break
            for step in again:
                costs[step] += self.duplication(step, units[max(step - _RECENT, 0) : step])
        return np.array(units)

    def duplication(self, step: int, earlier: list[int]) -> Array:
        """The charge on the candidates that are among the latest of the units before."""
        return _DUPLICATE / 2 * np.isin(self.candidates[step], earlier[-_RECENT:])

    def concatenation(self, step: int) -> Array:
        """From each candidate of the note before to each of this one."""
        pool, before = self._pool, self._notes[step - 1]
        left, right = self.candidates[step - 1][:, None], self.candidates[step]
        first, second = pool.solo[left], pool.solo[right]
        elsewhere = (first["recording"] != second["recording"]) | (
            first["phrase"] != second["phrase"]
        )
        place = _OTHER_PLACE * (right != left + 1) + _OTHER_PHRASE * elsewhere
        place += _OTHER_SET * (pool.sound_set[left] != pool.sound_set[right])
        terms, jump = [place, _DUPLICATE * (left == right)], self._spectral_jumps(step)
        if self._touching[step - 1]:
            terms += [_LEGATO * (second["legato_left"] - before["legato"]), _SPECTRAL * jump]
        else:
            terms.append(_SPECTRAL / 2 * jump)
        return _root_of_squares(terms).astype(np.float32)

    def _spectral_jumps(self, step: int) -> Array:
        """In dB. A recorded transition has two: into the end of its own first note, and its own."""
        pool, spectra, before, note = self._pool, self._spectra, *self._notes[step - 1 : step + 1]
        left, right = self.candidates[step - 1], self.candidates[step]
        used = (before["offset"] - before["onset"]) / pool.seconds[left]
        body = spectra.tuned(left, np.where(abs(used - 0.9) > 0.1, MIDDLE, TAIL), before["key"])
        released = keeps_release(pool, left, before, self._touching[step - 1])[:, None]
        leaving = np.where(released, spectra.tuned(left, TAIL, before["key"]), body)[:, None]
        arriving = spectra.tuned(right, HEAD, note["key"])
        between = spectra.tuned(right - 1, TAIL, before["key"])
        recorded = recorded_transition(pool, right, before, note) & self._touching[step - 1]
        through = np.hypot(
            _SPLICE * distances(body[:, None], between), distances(between, arriving)
        )
        return np.where(recorded, through, distances(leaving, arriving))

    def _transformation(self, step: int, units: Array) -> Array:
        pool, notes, note = self._pool, self._notes, self._notes[step]
        shift = note["key"] - pool.solo["pitch"][units]
        longer = np.log2((note["offset"] - note["onset"]) / pool.seconds[units]) + shift / 12
        terms = [
            _PITCH * shift,
            _ENERGY * (note["energy"] - pool.energy[units]),
            np.where(longer > 0, _STRETCHING, _COMPRESSING) * longer,
            _UNCLEAN * (1 - pool.solo["quality"][units]),
            _NOISY * (1 - pool.periodicity[units]),
        ]
        if step and self._touching[step - 1]:
            recorded = recorded_transition(pool, units, notes[step - 1], note)
            terms.append(_INTERVAL_BEFORE * ~recorded)
        else:
            terms.append(_NO_ATTACK * pool.solo["legato_left"][units])
        if self._touching[step]:
            interval = notes["key"][step + 1] - note["key"]
            terms.append(_INTERVAL_AFTER * (pool.interval_after[units] != interval))
        else:
            terms.append(_NO_RELEASE * ~pool.ends_freely[units])
        return _root_of_squares(terms)


def _root_of_squares(terms: list[Array]) -> Array:
    return np.asarray(np.sqrt(sum(np.square(term, dtype=float) for term in terms)))

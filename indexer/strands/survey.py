"""A first, quick fit, to learn who is playing and in what room before any note is separated."""

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.threads import in_threads
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands.decay import STRIKE_SIGNS, are_struck, strike_signs
from smalti.indexer.strands.measuring import Contours
from smalti.indexer.strands.passages import Passage, Take
from smalti.indexer.strands.room import decay_times, reverb_seconds
from smalti.indexer.strands.spectra import stft_for
from smalti.indexer.strands.timbre import Observations

_ROUNDS = 6
_MAX_PASSAGES = 4
_SUPPOSED_REVERB_SECONDS = 1.5
_REMEMBERED = 120  # notes of each part


class Survey(NamedTuple):
    take: Take
    notes: Array  # those that were looked at; the next two have a row for each
    seen: Observations
    signs: Table  # STRIKE_SIGNS

    def remembered(self, passage: Passage) -> Observations:
        """The clearest of each part's notes from outside a passage."""
        rows = np.flatnonzero(~np.isin(self.notes, passage.notes))
        rows = rows[np.argsort(-self.seen.weights[rows, :8].sum(axis=1), kind="stable")]
        parts = self.seen.parts[rows]
        chosen = [rows[parts == part][:_REMEMBERED] for part in np.unique(parts)]
        return self.seen.where(np.concatenate([rows[:0], *chosen]))


def survey(
    audio: Audio, notes: Table, tuning_cents: float, trust: Array, whole: bool = False
) -> Survey:
    """Of a few passages that between them have every part, or of the `whole` recording."""
    nobody = np.zeros(len(notes), bool)
    take = Take(
        audio, stft_for(notes, audio.rate), notes, tuning_cents, nobody, _SUPPOSED_REVERB_SECONDS
    )
    passages = take.passages() if whole else _spread(take.passages(), notes["part"])
    looked, seen, signs, times = zip(
        *in_threads(partial(_look, take, trust), passages), strict=True
    )
    numbers, all_signs = np.concatenate(looked), np.concatenate(signs)
    struck_parts = notes["part"][numbers][are_struck(notes["part"][numbers], all_signs)]
    struck, ended = np.isin(notes["part"], struck_parts), np.concatenate(times)
    seconds = reverb_seconds(ended[:, 1], struck[ended[:, 0].astype(int)])
    take = dataclasses.replace(take, struck=struck, reverb_seconds=seconds)
    return Survey(
        take, numbers, Observations(*map(np.concatenate, zip(*seen, strict=True))), all_signs
    )


def _spread(passages: list[Passage], parts: Array) -> list[Passage]:
    places = np.linspace(0, len(passages) - 1, min(len(passages), _MAX_PASSAGES))
    chosen = set(np.rint(places).astype(int).tolist())
    counts = np.array(
        [np.bincount(parts[p.notes[p.is_own]], minlength=parts.max() + 1) for p in passages]
    )
    for own in counts.T:
        if own[list(chosen)].sum() < own.max() / 4:
            chosen.add(int(own.argmax()))
    return [passages[number] for number in sorted(chosen)]


def _look(take: Take, trust: Array, passage: Passage) -> tuple[Array, Observations, Table, Array]:
    fitter, _ = take.open(passage)
    fitter.fit(_ROUNDS)
    numbers, step = passage.notes[passage.is_own], take.stft.hop_seconds
    signs = np.zeros(len(numbers), STRIKE_SIGNS)
    for row, note in enumerate(np.flatnonzero(passage.is_own).tolist()):
        own = Contours.of(fitter.model, take.stft, note)
        weight = trust[numbers[row]] * own.purity**2
        key = take.notes["key"][numbers[row]]
        signs[row] = (key, own.centre, own.wobble, weight, *strike_signs(own.level, step))
    ended = decay_times(fitter, np.flatnonzero(passage.is_own), step)
    times = np.reshape([(passage.notes[note], time) for note, time in ended], (-1, 2))
    return numbers, fitter.seen.where(passage.is_own), signs, times

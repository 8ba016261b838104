"""The whole job: voice every instrument, and make its sustains and far keys as they are written."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from smalti.base.arrays import Samples, Table
from smalti.base.threads import in_threads
from smalti.corpus.tables import FAR_NOTE_SECONDS, SUSTAIN, TRANSPOSED, Instrument
from smalti.corpus.writer import CorpusWriter
from smalti.dsp.harmonics import partial_powers
from smalti.dsp.pitch import to_hertz
from smalti.dsp.shelf import centre_and_spread
from smalti.indexer.library.chaining import LOUDNESS_DB, Chainer, Stretch
from smalti.indexer.library.formants import PARTIALS, filtered, formant_gains
from smalti.indexer.library.material import Material
from smalti.indexer.library.planning import (
    LONGEST_STRETCH_SECONDS,
    SUSTAIN_SECONDS,
    Chain,
    FarKeys,
    plan_chains,
    plan_far_keys,
)
from smalti.indexer.library.voicing import new_voicings, voice_instrument

_SPARE_SECONDS = 0.02  # beyond each end of a stretch, under the edge of its frames' window
_LEAD_SECONDS = 0.05


class _Far(NamedTuple):
    """One key of a FarKeys, made."""

    key: int
    samples: Samples
    start: float
    centre: float
    spread: float
    sustain: Samples | None


class LibraryBuilder:
    """Call `add` for each recording in turn, after its own clips have been written."""

    def __init__(self, material: Material, instruments: Sequence[Instrument]) -> None:
        self._material, self._voicings = material, new_voicings(material)
        plans: list[Chain | FarKeys] = []
        for number, instrument in enumerate(instruments):
            voice_instrument(material, number, instrument, self._voicings)
            rows = material.notes_of(number)
            plans += [*plan_chains(material, rows), *plan_far_keys(material, rows)]
        self._plans = sorted(plans, key=self._owner)
        self._made = zip(self._plans, in_threads(self._make, self._plans), strict=True)
        self._owners = np.array([self._owner(plan) for plan in self._plans], int)
        self._written = count = 0
        for plan in self._plans:
            if isinstance(plan, Chain):
                self._voicings["continuation"][plan.notes] = count
            count += 1 if isinstance(plan, Chain) else len(plan.keys) * bool(plan.chain)

    def add(self, writer: CorpusWriter, recording: int) -> dict[str, Table]:
        """Write the clips that are filed under a recording, and return its rows of the library."""
        sustains: list[tuple[float, ...]] = []
        transposed = []
        first, stop = self._material.firsts[recording : recording + 2]

        def add_sustain(samples: Samples, note: int, pitch: float) -> int:
            start = float(self._material.notes["sustain_start"][note])
            clip = writer.add_clip(samples, self._material.format_of(note)[0], start)
            sustains.append((0, clip, pitch, LOUDNESS_DB))
            self._written += 1
            return self._written - 1

        for _ in range(np.count_nonzero(self._owners == recording)):
            plan, made = next(self._made)
            note = _leader(plan)
            if isinstance(plan, Chain):
                add_sustain(made, note, plan.pitch)
                continue
            rate, pitch = self._material.format_of(note)[0], self._material.notes["pitch"][note]
            for far in made:
                clip = writer.add_clip(far.samples, rate, far.start)
                onward = -1 if far.sustain is None else add_sustain(far.sustain, note, pitch)
                transposed.append((0, note - first, clip, far.key, onward, far.centre, far.spread))
        return {
            "voicings": self._voicings[first:stop],
            "sustains": np.array(sustains, SUSTAIN),
            "transposed": np.array(transposed, TRANSPOSED),
        }

    def _owner(self, plan: Chain | FarKeys) -> int:
        return int(self._material.notes["recording"][_leader(plan)])

    def _make(self, plan: Chain | FarKeys) -> Any:
        return (
            self._chain(plan, _leader(plan)) if isinstance(plan, Chain) else list(self._far(plan))
        )

    def _chain(self, plan: Chain, leader: int) -> Samples:
        """In the format of the note that leads it."""
        notes, stretches = self._material.notes, []
        for note, weight in zip(plan.stretches, plan.weights, strict=True):
            onset, start, end, pitch = notes[["onset", "sustain_start", "sustain_end", "pitch"]][
                note
            ].item()
            end = min(end, start + LONGEST_STRETCH_SECONDS)
            samples, _ = self._material.read(note, start - _SPARE_SECONDS, end + _SPARE_SECONDS)
            rate = self._material.format_of(note)[0]
            stretches.append(Stretch(samples, rate, pitch, weight, (start + end) / 2 - onset))
        chainer = Chainer(plan.pitch, *self._material.format_of(leader))
        return chainer.chain(
            stretches, SUSTAIN_SECONDS, float(np.median(notes["decay"][plan.stretches]))
        )

    def _far(self, plan: FarKeys) -> Iterator[_Far]:
        note, rate = self._material.notes[plan.note], self._material.format_of(plan.note)[0]
        begin, hertz = note["onset"] - _LEAD_SECONDS, to_hertz(max(float(note["pitch"]), 12.0))
        samples, start = self._material.read(plan.note, begin, begin + FAR_NOTE_SECONDS)
        steady, _ = self._material.read(
            plan.note, note["sustain_start"], min(note["sustain_end"], begin + 2)
        )
        powers, _ = partial_powers(steady, rate, hertz, PARTIALS)
        sustain = self._chain(plan.chain, plan.note) if plan.chain else None
        for key in plan.keys:
            gains = formant_gains(powers, 2 ** ((key - note["pitch"]) / 12))
            centre, spread = centre_and_spread(powers * gains**2)
            onward = None if sustain is None else filtered(sustain, rate, hertz, gains)
            if sustain is not None and onward is not None:
                onward *= sustain.std() / (onward.std() + 1e-20)
            sound = filtered(samples, rate, hertz, gains)
            yield _Far(key, sound, start, float(centre * hertz), float(spread), onward)


def _leader(plan: Chain | FarKeys) -> int:
    """The note whose recording a plan's clips are filed under."""
    return plan.stretches[0] if isinstance(plan, Chain) else plan.note

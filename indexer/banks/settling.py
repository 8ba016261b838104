"""Settle each sample's pitch and dynamic, which takes a view of its whole bank.

This reads only what `index_note` measured, so it can be done again whenever a bank changes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Table
from smalti.corpus.tables import Recording
from smalti.dsp.pitch import class_set
from smalti.indexer.banks.detector import CLEAR, PERIODIC, harmonic_step
from smalti.indexer.banks.labels import CHUNK, NAME, NUMBER, family, layer_number, marked_dynamic

_OUT_OF_TUNE = 0.7  # semitones by which a note may miss its name
_QUORUM = 3
_USUAL_DYNAMIC = 0.6
_SOFTEST_LAYER, _LOUDEST_LAYER = 0.25, 0.9
_DYNAMIC_RANGE_DB = 40.0
_BRIGHTNESS_DB = 12.0  # what an octave of it counts for: layers are often normalized


class _Sample(NamedTuple):
    recording: Recording
    notes: Table
    units: Table
    measured_pitch: float
    clarity: float
    partials: Sequence[float]
    stated_pitches: Mapping[str, float]

    def partial_near(self, pitch: float) -> float | None:
        reach = np.interp(pitch, [96, 108], [0.5, 1.1])  # a piano's top octave is tuned that sharp
        return next((partial for partial in self.partials if abs(partial - pitch) < reach), None)

    def sounds(self, pitch: float) -> bool:
        if self.clarity < CLEAR and self.partial_near(pitch) is not None:
            return True
        return abs(self.measured_pitch - pitch) < _OUT_OF_TUNE


def settle_banks(recordings: Sequence[Recording], tables: Sequence[Mapping[str, Table]]) -> None:
    """Give every single note its key, pitch and dynamic, in place."""
    folders = defaultdict(list)
    for recording, own in zip(recordings, tables, strict=True):
        if recording.kind == "note":
            facts = (recording.facts[fact] for fact in _Sample._fields[3:])
            sample = _Sample(recording, own["notes"], own["units"], *facts)
            folders[recording.sound_set].append(sample)
    for folder in folders.values():
        for bank in _banks(folder):
            shifts = _conventions(bank)
            for sample in bank:
                _settle_pitch(sample, shifts)
            for sample, dynamic in zip(bank, _named_dynamics(bank) or _efforts(bank), strict=True):
                sample.notes["dynamic"] = dynamic


def _banks(folder: Sequence[_Sample]) -> Iterator[Sequence[_Sample]]:
    """The whole folder, and then, to overrule that, each instrument that it has enough of."""
    yield folder
    families = defaultdict(list)
    for sample in folder:
        families[family(sample.recording.name)].append(sample)
    yield from (bank for bank in families.values() if _QUORUM <= len(bank) < len(folder))


def _conventions(bank: Sequence[_Sample]) -> dict[str, int]:
    """The labels that are pitches here, best first, each with its semitones to what is heard."""
    ranked = []
    for label in {label for sample in bank for label in sample.stated_pitches}:
        kind = label.split()[0]
        voters = [(s, s.stated_pitches[label]) for s in bank if label in s.stated_pitches]
        votes = {
            shift: sum(sample.sounds(pitch + shift) for sample, pitch in voters)
            for shift in (_likely_shifts(voters) if kind == NAME else [0])
        }
        shift = max(votes, key=votes.__getitem__)
        clear = sum(sample.clarity >= CLEAR for sample, _ in voters)
        is_borne_out = 2 * votes[shift] > (len(voters) if kind == NUMBER else clear)
        varies = len(voters) == 1 or len({pitch for _, pitch in voters}) > 1
        if is_borne_out or (kind != NUMBER and varies and clear < _QUORUM):
            rank = (-votes[shift] / len(voters), (NAME, CHUNK, NUMBER).index(kind))
            ranked.append((rank, label, shift))
    return {label: shift for _, label, shift in sorted(ranked)}


def _likely_shifts(voters: Sequence[tuple[_Sample, float]]) -> list[int]:
    """Middle C is C4, C3 or C5. A transposing instrument's names may be any interval off."""
    shifts = Counter(round(s.measured_pitch - pitch) for s, pitch in voters if s.clarity >= CLEAR)
    return [0, 12, -12, *(shift for shift, count in shifts.most_common(1) if count >= _QUORUM)]


def _settle_pitch(sample: _Sample, shifts: Mapping[str, int]) -> None:
    stated = sample.stated_pitches
    named = next(
        (stated[label] + shift for label, shift in shifts.items() if label in stated), None
    )
    pitch = float(np.clip(_pitch(sample, named), 1, 127))
    sample.recording.facts["named_key"] = None if named is None else round(named)
    sample.notes["pitch"] = sample.units["pitch"] = pitch
    sample.notes["key"], sample.units["classes"] = round(pitch), class_set([round(pitch)])


def _pitch(sample: _Sample, named: float | None) -> float:
    """The name overrules the detector, unless a plain tone shows that the name is the mistake."""
    measured, is_periodic = sample.measured_pitch, sample.clarity > PERIODIC
    if named is None:
        return measured if is_periodic or not sample.partials else sample.partials[0]
    slip = harmonic_step(measured - named) if is_periodic else None
    if slip == 0 or (slip is not None and sample.clarity >= CLEAR):
        return measured - slip
    if (partial := sample.partial_near(named)) is not None:
        return partial
    return measured if sample.clarity >= CLEAR else named


def _named_dynamics(bank: Sequence[_Sample]) -> list[float]:
    """Nothing, unless the names tell layers apart or the folder is named for one."""
    stems = [PurePosixPath(sample.recording.name).stem for sample in bank]
    marks, layers = list(map(marked_dynamic, stems)), list(map(layer_number, stems))
    if len(set(marks) - {None}) > 1:
        return [mark or _USUAL_DYNAMIC for mark in marks]
    if len(numbers := sorted({layer for layer in layers if layer is not None})) > 1:
        levels = np.linspace(_SOFTEST_LAYER, _LOUDEST_LAYER, len(numbers))
        return [_USUAL_DYNAMIC if n is None else levels[numbers.index(n)] for n in layers]
    mark = marked_dynamic(PurePosixPath(bank[0].recording.sound_set).name)
    return [mark] * len(bank) if mark else []


def _efforts(bank: Sequence[_Sample]) -> list[float]:
    """How much louder and brighter each sample is than the others of its key."""
    notes = np.concatenate([sample.notes for sample in bank])
    effort = notes["loudness"] + _BRIGHTNESS_DB * np.log2(notes["brightness"] + 1)
    usual = np.bincount(notes["key"], effort) / np.bincount(notes["key"]).clip(1)
    return list((_USUAL_DYNAMIC + (effort - usual[notes["key"]]) / _DYNAMIC_RANGE_DB).clip(0, 1))

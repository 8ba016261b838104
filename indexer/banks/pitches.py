"""Settle each note's pitch, which takes a view of its whole bank."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from smalti.indexer.banks.detector import CLEAR, PERIODIC, harmonic_step
from smalti.indexer.banks.labels import CHUNK, NAME, NUMBER, family
from smalti.indexer.banks.sample import BankSample

_QUORUM = 3


def settle_pitches(samples: Sequence[BankSample]) -> None:
    """By the map where it gives a root key, and otherwise by names and by sound."""
    for bank in banks_of(samples):
        shifts = _conventions(bank)
        for sample in bank:
            _settle_pitch(sample, shifts)


def banks_of(folder: Sequence[BankSample]) -> Iterator[Sequence[BankSample]]:
    """The whole folder, and then, to overrule that, each instrument that it has enough of."""
    yield folder
    families = defaultdict(list)
    for sample in folder:
        families[family(sample.recording.name)].append(sample)
    yield from (bank for bank in families.values() if _QUORUM <= len(bank) < len(folder))


def _conventions(bank: Sequence[BankSample]) -> dict[str, int]:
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


def _likely_shifts(voters: Sequence[tuple[BankSample, float]]) -> list[int]:
    """Middle C is C4, C3 or C5. A transposing instrument's names may be any interval off."""
    shifts = Counter(round(s.measured_pitch - pitch) for s, pitch in voters if s.clarity >= CLEAR)
    return [0, 12, -12, *(shift for shift, count in shifts.most_common(1) if count >= _QUORUM)]


def _settle_pitch(sample: BankSample, shifts: Mapping[str, int]) -> None:
    stated = sample.stated_pitches
    named = next(
        (stated[label] + shift for label, shift in shifts.items() if label in stated), None
    )
    pitch, zone = _pitch(sample, named), next(iter(sample.label.zones), None)
    if zone and zone.root is not None:
        named, pitch = None, zone.root - zone.shift
        slip = harmonic_step(sample.measured_pitch - pitch)
        if not zone.is_tuned and sample.clarity >= CLEAR and slip is not None and slip % 12 == 0:
            pitch = sample.measured_pitch - slip
    pitch = float(np.clip(pitch, 1, 127))
    sample.recording.facts["named_key"] = None if named is None else round(named)
    sample.note["pitch"], sample.note["key"] = pitch, round(pitch)


def _pitch(sample: BankSample, named: float | None) -> float:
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

"""Settle what each sample is, and where it is played, which takes a view of its whole library.

This reads only labels and what `index_note` measured, so it can be done again whenever they change.
"""

from collections import defaultdict
from collections.abc import Iterator, MutableMapping, Sequence

import numpy as np

from smalti.base.arrays import Table
from smalti.corpus.tables import MEMBER, REGION, USUAL_DYNAMIC, Hold, Instrument, Recording, Role
from smalti.indexer.banks.kits import balance_kit, choke_hats, lay_out_kit
from smalti.indexer.banks.labels import NAME
from smalti.indexer.banks.layers import settle_layers
from smalti.indexer.banks.model import Label
from smalti.indexer.banks.names import SHORT_ARTICULATIONS
from smalti.indexer.banks.pitches import banks_of, settle_pitches
from smalti.indexer.banks.releases import lay_out_releases
from smalti.indexer.banks.sample import BankSample, unit_of
from smalti.indexer.banks.variants import instruments_of, split_variants
from smalti.indexer.instruments.naming import Member

_DRUM_KEYS = 2  # a zone that is wider than this, and follows the keys, is a note's


def settle_banks(
    recordings: Sequence[Recording],
    tables: Sequence[MutableMapping[str, Table]],
    labels: Sequence[Label],
) -> list[Member]:
    """Fill in the samples' tables. Returns their instruments, and those of unpitched recordings."""
    libraries = defaultdict(list)
    for number, (recording, label) in enumerate(zip(recordings, labels, strict=True)):
        if recording.kind in ("note", "unpitched"):
            libraries[label.library, label.is_spare].append(number)
    members: list[Member] = []
    for library, numbers in enumerate(libraries.values(), 1):
        samples = [
            BankSample(n, recordings[n], tables[n], labels[n])
            for n in numbers
            if "sample" in recordings[n].facts
        ]
        label, own = labels[numbers[0]], list(_instruments(samples, library))
        others = [number for number in numbers if "sample" not in recordings[number].facts]
        if others and all(instrument.is_kit for instrument, _ in own):
            own.insert(0, (Instrument(label.title + " sounds" * bool(own), struck=True), []))
        for instrument, files in own:
            folder = label.library.parent.name
            instrument.part_names = [folder] if label.zones and folder else []
            members.append(Member(instrument, folder, samples=[s.number for s in files] + others))
            others = []
        for sample in samples:
            _finish(sample)
    return members


def _instruments(
    samples: list[BankSample], library: int
) -> Iterator[tuple[Instrument, list[BankSample]]]:
    for sample in samples:
        _take_zones(sample)
    releases = [sample for sample in samples if sample.label.is_release]
    attacks = [sample for sample in samples if not sample.label.is_release]
    drums = _drums_among(attacks)
    notes = [s for s in attacks if s not in drums and (s.is_note or s.label.zones)]
    placed = {*drums, *notes, *(releases if notes else ())}
    hits = [sample for sample in samples if sample not in placed]
    if notes:
        pitched = list(_pitched(notes, releases, library))
        pitched[0][1].extend(hits)
        yield from pitched
    elif hits:
        yield Instrument(hits[0].label.title + " sounds" * bool(drums), struck=True), hits
    for sample in (*drums, *hits):
        sample.regions["role"], sample.regions["hold"] = Role.SHOT, Hold.TO_ITS_END
    for sample in hits:
        sample.regions["low_key"] = sample.regions["high_key"] = -1
    if drums:
        yield from _kits(drums, library if not notes else 0, " drums" * bool(notes))


def _drums_among(samples: list[BankSample]) -> list[BankSample]:
    """Among drums, a file with no such name is one too, though it rings with a pitch."""
    named = [sample for sample in samples if sample.label.drum]
    if samples and samples[0].label.zones:
        return samples if 2 * sum(map(_is_mapped_as_drum, samples)) > len(samples) else []
    if 2 * len(named) < len(samples):
        return [sample for sample in named if not sample.is_note or len(named) > 1]
    return [
        s for s in samples if s.label.drum or not (s.is_note and f"{NAME} 0" in s.stated_pitches)
    ]


def _is_mapped_as_drum(sample: BankSample) -> bool:
    zone = sample.label.zones[0]
    if zone.high_key - zone.low_key >= _DRUM_KEYS and zone.tracking:
        return False
    pitch = (zone.low_key if zone.root is None else zone.root) - zone.shift
    is_in_tune = (
        any(sample.sounds(pitch + octave) for octave in (0, -12, 12, 24)) and sample.is_note
    )
    named = sample.stated_pitches.get(f"{NAME} 0")
    return bool(sample.label.drum) or not (
        is_in_tune or (named is not None and (named - round(pitch)) % 12 == 0)
    )


def _kits(
    drums: list[BankSample], library: int, suffix: str
) -> Iterator[tuple[Instrument, list[BankSample]]]:
    """A drum's microphones sound together. Only a map can give a kit articulations."""
    variants = defaultdict(list)
    for sample in drums:
        label = sample.label
        variants[
            (not label.is_usual, label.switches[:1], label.articulation) if label.zones else ()
        ].append(sample)
    for number, place in enumerate(sorted(variants)):
        own, label = variants[place], variants[place][0].label
        microphones = list(dict.fromkeys(sample.label.microphone for sample in own))
        for sample in own:
            sample.regions["microphone"] = microphones.index(sample.label.microphone)
        if not label.zones:
            lay_out_kit(own)
        choke_hats(own)
        balance_kit(own)
        name = f"{label.title}{suffix} {label.articulation * (len(variants) > 1)}".strip()
        kit = Instrument(name, struck=True, is_kit=True, by_name=number > 0 or label.is_spare)
        kit.library, kit.switches = library * (len(variants) > 1), list(label.switches[:1])
        yield kit, own


def _pitched(
    notes: list[BankSample], releases: list[BankSample], library: int
) -> Iterator[tuple[Instrument, list[BankSample]]]:
    variants, is_mapped = split_variants(notes), bool(notes[0].label.zones)
    settle_pitches(notes)
    for own in variants:
        for bank in () if is_mapped else banks_of(own):
            settle_layers(bank, lambda sample: int(sample.note["key"]))
        for sample in own:
            _settle_note(sample)
    endings = defaultdict(list)
    for sample in releases:
        sample.regions["role"] = Role.RELEASE
        sample.regions["level"] -= np.median(
            [zone.gain_db for s in notes for zone in s.label.zones] or 0
        )
        endings[
            max(range(len(variants)), key=lambda n: _likeness(sample.label, variants[n][0].label))
        ].append(sample)
    for number, instrument in enumerate(instruments_of(variants, library)):
        if endings[number] and not is_mapped:
            lay_out_releases(endings[number], variants[number])
        yield instrument, variants[number] + endings[number]


def _likeness(release: Label, note: Label) -> int:
    same = (release.switches[:1] == note.switches[:1]) + (release.articulation == note.articulation)
    return same + 3 * (release.microphone == note.microphone)


def _take_zones(sample: BankSample) -> None:
    """A region for each place that its map gives it."""
    if zones := sample.label.zones:
        sample.regions = regions = np.zeros(len(zones), REGION)
        for column in (
            "low_key",
            "high_key",
            "low_velocity",
            "high_velocity",
            "tracking",
            "groups",
            "off_by",
        ):
            regions[column] = [getattr(zone, column) for zone in zones]
        for row, zone in zip(regions, zones, strict=True):
            below = 0 if zone.root is None else zone.low_key - zone.root
            row["shift"], row["turn"] = (
                zone.shift + zone.tracking * below,
                min(abs(zone.turn) * 1000, 1e9),
            )
            row["level"], row["fade"] = zone.gain_db, zone.fade_db
            row["tracking"] *= zone.root is not None


def _settle_note(sample: BankSample) -> None:
    """A note has one region, which spans all that its map gives it."""
    regions, zones = sample.regions, sample.label.zones
    for column in ("key", "velocity"):
        regions[f"low_{column}"] = regions[f"low_{column}"].min()
        regions[f"high_{column}"] = regions[f"high_{column}"].max()
    sample.regions = regions[:1]
    if zones:
        low, high = regions[["low_velocity", "high_velocity"]][0].item()
        sample.note["dynamic"] = USUAL_DYNAMIC if high - low > 120 else (low + high) / 254
    is_short = any(name in sample.label.articulation.lower() for name in SHORT_ARTICULATIONS)
    if any(zone.is_one_shot for zone in zones):
        regions["hold"] = Hold.TO_ITS_END
    elif sample.is_looped or is_short:
        regions["hold"] = Hold.LOOPED if sample.is_looped else Hold.ONCE


def _finish(sample: BankSample) -> None:
    """A note is a unit of one member, a hit is a grain, and a release is neither."""
    role, tables, note = sample.regions["role"][0], sample.tables, sample.note
    tables["regions"], tables["members"] = sample.regions, np.zeros(int(role == Role.NOTE), MEMBER)
    sample.recording.kind, note["clip"] = ("note", 0) if role == Role.NOTE else ("unpitched", -1)
    tables["units"] = units = unit_of(tables["notes"])[: int(role != Role.RELEASE)]
    if role != Role.NOTE:
        units["members"] = units["classes"] = units["pitch"] = 0
        units["end"], units["duration"] = sample.seconds, sample.seconds - note["onset"]
        sample.recording.facts["named_key"] = None

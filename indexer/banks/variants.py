"""Make an instrument of each articulation and microphone of a library, with its key switches."""

from collections import defaultdict
from collections.abc import Sequence

from smalti.corpus.tables import Instrument
from smalti.indexer.banks.names import MICROPHONES
from smalti.indexer.banks.sample import BankSample

_USUAL = ("", "sustain", "vibrato", "non-vibrato", "legato")
_FIRST_SWITCH = 24  # C1, where the range leaves room


def split_variants(notes: Sequence[BankSample]) -> list[list[BankSample]]:
    """The usual one first."""
    variants = defaultdict(list)
    for sample in notes:
        variants[
            sample.label.switches[:1], sample.label.articulation, sample.label.microphone
        ].append(sample)
    return sorted(variants.values(), key=_rank)


def instruments_of(variants: Sequence[Sequence[BankSample]], library: int) -> list[Instrument]:
    """`library` is a number that no other library has. The notes must have their keys by now."""
    labels = [own[0].label for own in variants]
    articulations = list(dict.fromkeys(label.articulation for label in labels))
    has_microphones = len({label.microphone for label in labels}) > 1
    switches = (
        _mapped_switches(variants) if labels[0].zones else _free_switches(variants, articulations)
    )
    instruments = []
    for number, (own, label) in enumerate(zip(variants, labels, strict=True)):
        words = [
            label.title,
            label.articulation * (len(articulations) > 1),
            label.microphone * has_microphones,
        ]
        instruments.append(
            Instrument(
                " ".join(filter(None, words)),
                struck=2 * sum(bool(sample.note["decay"]) for sample in own) >= len(own),
                library=library * (len(variants) > 1),
                microphone=label.microphone,
                by_name=number > 0 or label.is_spare,
                switches=switches[number],
            )
        )
    return instruments


def _rank(variant: Sequence[BankSample]) -> tuple[object, ...]:
    label = variant[0].label
    microphones = ("", *MICROPHONES, label.microphone)
    order = (
        label.switches[:1]
        if label.zones
        else ((*_USUAL, label.articulation).index(label.articulation),)
    )
    return (
        not label.is_usual,
        order,
        microphones.index(label.microphone),
        -len(variant),
        label.articulation,
        label.microphone,
    )


def _mapped_switches(variants: Sequence[Sequence[BankSample]]) -> list[list[int]]:
    """An articulation that only borrows another's samples leaves that one its key."""
    firsts = {key for own in variants for key in own[0].label.switches[:1]}
    borrowed = [
        {key for sample in own for key in sample.label.switches} - firsts for own in variants
    ]
    return [
        [*own[0].label.switches[:1], *sorted(more)]
        for own, more in zip(variants, borrowed, strict=True)
    ]


def _free_switches(
    variants: Sequence[Sequence[BankSample]], articulations: list[str]
) -> list[list[int]]:
    """From C1, or an octave lower for as long as the notes reach down there; or else above them."""
    keys = [int(sample.note["key"]) for own in variants for sample in own]
    lows = (
        low for low in range(_FIRST_SWITCH, -1, -12) if low + len(articulations) < min(keys) - 1
    )
    first = next(lows, 128 - len(articulations))
    if len(articulations) < 2:
        return [[] for _ in variants]
    return [[first + articulations.index(own[0].label.articulation)] for own in variants]

"""Choose the covers of a whole score at once, by their own costs and those of their joins."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.daemon.midi.keys import Note
from smalti.daemon.players.base import RAGGED_SECONDS, Desk, dynamic_of
from smalti.daemon.players.cover import MOVE_COST
from smalti.daemon.players.phrasing import Phrasing
from smalti.daemon.selection.catalog import BRIGHTNESS, NO_KEY, Catalog
from smalti.daemon.selection.chooser import Chooser, Want
from smalti.daemon.selection.costs import colour_costs
from smalti.daemon.selection.search import MOST_WANTS
from smalti.daemon.settings.model import Weights
from smalti.studio.viterbi import cheapest_path

_CANDIDATES = 24
_IN_STEP_SECONDS = 0.08
_LINE_SEMITONES = 7


@dataclass(eq=False, slots=True)
class Span:
    """A note from beginning to end, in frames."""

    note: Note
    pitch: float
    began: int
    lifted: int  # the key came up
    ended: int


class Step(NamedTuple):
    unit: int
    shift: int
    sounds: dict[int, tuple[int, bool]]  # by note's serial: its sound, and whether it is the unit's


class _Chord(NamedTuple):
    spans: list[Span]  # from the lowest
    new: list[Span]
    covers: Table
    sounds: Array  # by cover and span


def plan_covers(desk: Desk, spans: list[Span]) -> dict[int, Step]:
    """The step for each frame at which a note begins."""
    chords, rate = list(_candidates(desk, spans)), desk.mixer.rate
    path = cheapest_path(
        [chord.covers["cost"] for chord in chords],
        lambda n: _join_costs(desk.catalog, desk.settings.weights, rate, chords[n - 1], chords[n]),
    )
    plan = {span.began: Step(-1, 0, {}) for span in spans}
    for chord, best in zip(chords, path, strict=True):
        _, unit, shift, sounds, covered = chord.covers[best].item()
        given = zip(chord.spans, sounds.tolist(), (covered > 0).tolist(), strict=False)
        step = Step(unit, shift, {span.note.serial: (sound, own) for span, sound, own in given})
        plan.update((span.began, step) for span in chord.new)
    return plan


def _candidates(desk: Desk, spans: list[Span]) -> Iterator[_Chord]:
    catalog, rate = desk.catalog, desk.mixer.rate
    chooser, phrasing = Chooser(catalog, desk.settings, desk.chance), Phrasing(rate)
    ragged = RAGGED_SECONDS * rate
    movable = np.mean(catalog.sounds["decay"] > 0) < 0.5
    wants: dict[Span, Want] = {}
    for new in _gestures(spans, ragged):
        for span in new:
            for over in [other for other in wants if other.ended <= span.began]:
                phrasing.end(over.ended, [over.note])
                del wants[over]
            key = min(max(round(span.pitch), 0), NO_KEY - 1)
            struck = not phrasing.lead_in(span.began, span.note)[0]
            phrasing.begin(span.began, span.note)
            seconds, place = (span.ended - span.began) / rate, chooser.hear(key, span.began / rate)
            wants[span] = Want(key, span.pitch, dynamic_of(span.note), struck, seconds, 0.0, place)
        now = new[-1].began
        held = [s for s in wants if movable and s not in new and s.lifted > now + ragged]
        members = [span for span in new if span in wants] + held[::-1]
        members = sorted(members[:MOST_WANTS], key=lambda span: span.pitch)
        chord = [
            wants[span] if span in new else wants[span]._replace(struck=False) for span in members
        ]
        covers = chooser.covers(chord, _CANDIDATES)
        sounds = covers["sounds"][:, : len(members)]
        fresh = (sound for span, sound in zip(members, sounds[0], strict=True) if span in new)
        chooser.use((sound for sound in fresh if sound >= 0), covers["shift"][0])
        chooser.hear_chord(want.key for want in chord)
        yield _Chord(members, new, covers, sounds)


def _gestures(spans: list[Span], ragged: float) -> Iterator[list[Span]]:
    """Notes that begin together, or nearly."""
    group: list[Span] = []
    for span in spans:
        if group and span.began - group[0].began > ragged:
            yield group
            group = []
        group.append(span)
    if group:
        yield group


def _join_costs(catalog: Catalog, weights: Weights, rate: int, old: _Chord, new: _Chord) -> Array:
    costs = np.zeros((len(old.covers), len(new.covers)))
    before, after = catalog.sounds[old.sounds], catalog.sounds[new.sounds]
    for n, span in enumerate(new.spans):
        m = min(
            range(len(old.spans)),
            key=lambda m: (old.spans[m] is not span, abs(old.spans[m].pitch - span.pitch)),
        )
        last, one, other = old.spans[m], before[:, m, None], after[None, :, n]
        same = old.sounds[:, m, None] == new.sounds[None, :, n]
        if last is span:
            costs += MOVE_COST * weights.hold * ~same
            continue
        interval = span.pitch - last.pitch
        kept = other["key"] - one["key"] == round(interval)
        gap = other["onset"] - one["onset"]
        follows = kept & (one["recording"] == other["recording"]) & (gap > 0) & ~one["sampled"]
        lateness = abs(gap - (span.began - last.began) / rate)
        next_up = other["onset"] < one["offset"] + 0.2
        costs -= weights.follow * follows * (0.4 * next_up + np.exp(-lateness / _IN_STEP_SECONDS))
        costs += 0.7 * weights.variety * (same & ~one["sampled"])
        if abs(interval) <= _LINE_SEMITONES:
            colour = other["descriptors"][..., BRIGHTNESS] - one["descriptors"][..., BRIGHTNESS]
            costs += weights.timbre * colour_costs(colour) * (1.0 if len(new.spans) == 1 else 0.3)
    return costs

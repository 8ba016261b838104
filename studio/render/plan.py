"""Choose the covers of a whole score at once, by their own costs and those of their joins."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.planning.chord import MOVE_COST
from smalti.daemon.engine.planning.memory import MAX_NEW_NOTES, RAGGED_SECONDS
from smalti.daemon.engine.players.base import LayerContext
from smalti.daemon.engine.players.planning import Foresight, Planning
from smalti.daemon.engine.selection.catalog import BRIGHTNESS, Catalog, Sound, is_brief
from smalti.daemon.engine.selection.costs import FORBIDDEN, NoteRequest, colour_cost
from smalti.daemon.engine.selection.memory import MAX_REQUESTS
from smalti.dsp.viterbi import cheapest_path
from smalti.presets.schema import Weights

_CANDIDATES = 24
_IN_STEP_SECONDS = 0.08
_LINE_SEMITONES = 7
_OVERLAP_SECONDS, _REST_SECONDS = 0.15, 0.15


@dataclass(eq=False, slots=True)
class Span:
    """A note from beginning to end, in frames."""

    note: Note
    pitch: float
    began: int
    lifted: int  # the key came up
    ended: int
    instrument: int  # as the key switches stood then
    ends_phrase: bool = False  # a rest follows it
    is_repeated: bool = False  # its key is struck again as it ends

    def foresight(self, rate: int) -> Foresight:
        is_broken = self.is_repeated and self.lifted >= self.ended  # no pedal joins it to the next
        return Foresight(
            (self.ended - self.began) / rate, self.ends_phrase, is_broken, self.instrument
        )


class PlannedChord(NamedTuple):
    unit: int
    shift: int
    sounds: dict[Hashable, tuple[int, bool]]  # by note: its sound, and whether it is the unit's


class _Chord(NamedTuple):
    spans: list[Span]  # from the lowest
    new: list[Span]
    covers: Table
    sounds: Array  # by cover and span
    requests: list[NoteRequest]


def note_identity(note: Note) -> Hashable:
    """The same for a note of the rehearsal and for that note in the performance."""
    return note.frame, note.strip, note.key


def mark_phrases(spans: list[Span], rate: int) -> None:
    """Say of each note what follows it in its own track."""
    tracks: dict[Hashable, list[Span]] = defaultdict(list)
    for span in spans:
        tracks[span.note.track].append(span)
    for own in tracks.values():
        starts = [span.began for span in own]
        for span in own:
            first = max(
                bisect_left(starts, span.ended - _OVERLAP_SECONDS * rate),
                bisect_right(starts, span.began),
            )
            following = own[first : bisect_right(starts, span.ended + _REST_SECONDS * rate)]
            span.ends_phrase = not following
            span.is_repeated = any(
                other.pitch == span.pitch and other.began <= span.ended + RAGGED_SECONDS * rate
                for other in following
            )


def plan_covers(context: LayerContext, spans: list[Span]) -> dict[int, PlannedChord]:
    """The step for each frame at which a note begins."""
    chords, rate = list(_candidates(context, spans)), context.mixer.rate
    path = cheapest_path(
        [chord.covers["cost"] for chord in chords],
        lambda n: _join_costs(
            context.catalog, context.settings.weights, rate, chords[n - 1], chords[n]
        ),
    )
    plan = {span.began: PlannedChord(-1, 0, {}) for span in spans}
    for chord, best in zip(chords, path, strict=True):
        _, unit, shift, sounds, covered = chord.covers[best].item()
        given = zip(chord.spans, sounds.tolist(), (covered > 0).tolist(), strict=False)
        step = PlannedChord(
            unit, shift, {note_identity(span.note): (sound, own) for span, sound, own in given}
        )
        plan.update((span.began, step) for span in chord.new)
    return plan


def _candidates(context: LayerContext, spans: list[Span]) -> Iterator[_Chord]:
    """The covers of each chord, supposing that the best was taken for those before it."""
    catalog, rate = context.catalog, context.mixer.rate
    planning, ragged = Planning(context), RAGGED_SECONDS * rate
    chooser = planning.chooser
    sounding: dict[Span, NoteRequest] = {}
    for new in _gestures(spans, ragged):
        now = new[-1].began
        _request(planning, new, sounding, rate)
        held = [s for s in sounding if s not in new and s.lifted > now + ragged]
        held = [span for span in held if sounding[span].movable]
        members = [span for span in new if span in sounding] + held[::-1]
        members = sorted(members[:MAX_REQUESTS], key=lambda span: span.pitch)
        covers = chooser.covers([sounding[span] for span in members], _CANDIDATES)
        sounds = covers["sounds"][:, : len(members)]
        yield _Chord(members, new, covers, sounds, [sounding[span] for span in members])
        best = {
            span: n for span, n in zip(members, sounds[0], strict=True) if span in new and n >= 0
        }
        chooser.use(best.values(), covers["shift"][0])
        chooser.hear_chord(sounding[span].key for span in members)
        for span, number in best.items():
            sound = catalog.sound(number)
            planning.sounded(span.began, span.note, sound, span.pitch - sound.pitch)
            sounding[span] = _held(sounding[span], sound, catalog)


def _request(
    planning: Planning, new: list[Span], sounding: dict[Span, NoteRequest], rate: int
) -> None:
    """The requests of a gesture's notes join `sounding`, as those that are over leave it."""
    playing = [*sounding]
    for span in new:
        for over in [other for other in playing if other.ended <= span.began]:
            planning.end(over.ended, [over.note])
            playing.remove(over)
            sounding.pop(over, None)
        planning.add(span.began, [span.note], {span.note: span.foresight(rate)})
        playing.append(span)
    planning.give_players(new[-1].began)
    for span in [span for span in new if span in playing]:
        sounding[span] = planning.request_of(span.note)._replace(colour=0.0)


def _held(request: NoteRequest, sound: Sound, catalog: Catalog) -> NoteRequest:
    """What a note asks of the later chords that it is held through."""
    instrument = sound.instrument if catalog.is_ensemble else request.instrument
    move_cost = FORBIDDEN if sound.decay > 0 or is_brief(sound) else 0.0
    return request._replace(struck=False, instrument=instrument, move_cost=move_cost)


def _gestures(spans: list[Span], ragged: float) -> Iterator[list[Span]]:
    """Notes that begin together, or nearly."""
    group: list[Span] = []
    for span in spans:
        if group and (span.began - group[0].began > ragged or len(group) == MAX_NEW_NOTES):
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
        if last.note.track == span.note.track and len(old.spans) == len(new.spans):
            changes = one["instrument"] != other["instrument"]
            costs += weights.player * new.requests[n].change_cost / 2 * changes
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
            costs += weights.timbre * colour_cost(colour) * (1.0 if len(new.spans) == 1 else 0.3)
    return costs

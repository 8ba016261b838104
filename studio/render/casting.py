"""Give each part of a score to an instrument of the corpus: by name, then program, then range."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.text import printable
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.corpus.tables import Instrument
from smalti.daemon.engine.drums import Drums, drum_duties
from smalti.daemon.engine.patch import Patch
from smalti.daemon.engine.players.kit import drum_for
from smalti.daemon.engine.selection.catalog import NO_KEY, Catalog
from smalti.score.model import Score
from smalti.score.part_names import family_of_program, read_part_name, words_of

_LINE_VOICES = 1.25  # a part that sounds more notes than this at once plays chords
_SHARED = 3.0  # the cost, in semitones, of each further part on one instrument
_OTHER_DESK = 6.0
_BY_NAME = 1000.0  # a part is given a special articulation only if nothing else has its name


class Casting(NamedTuple):
    instrument: int
    reason: str


def cast_layers(score: Score, patch: Patch, say: Callable[[str], None]) -> None:
    """Fill in `patch.casts` for the layers that have been given no instrument."""
    told = set()
    for number, (layer, catalog) in enumerate(
        zip(patch.preset.layer, patch.catalogs, strict=True), 1
    ):
        is_free = (
            catalog.find_instrument(layer.instrument) == ANY_INSTRUMENT and not layer.by_channel
        )
        if catalog.is_ensemble and is_free and layer.method not in ("paper", "mosaic"):
            roles = cast(score, catalog)
            patch.casts[number] = {part: role.instrument for part, role in roles.items()}
            for line in _credits(score, catalog, roles) if roles and catalog not in told else ():
                say(printable(line))
            told.add(catalog)


def cast_drums(score: Score, patch: Patch, say: Callable[[str], None]) -> None:
    """Say which of a score's drums will be left out."""
    keys, duties = np.unique(score.drums["key"]).tolist(), drum_duties(patch)
    playing = [
        c
        for c, duty in zip(patch.catalogs, duties, strict=True)
        if duty in (Drums.PLAYS, Drums.TAKES_ALL)
    ]
    if keys and not playing:
        why = (
            "no layer with a kit hears channel 10"
            if Drums.LEAVES in duties
            else "the corpus has no kit"
        )
        say(f"The drums were left out, since {why}")
    kits = [kit for catalog in playing for kit in catalog.drums.values()]
    lacking = [str(key) for key in keys if all(drum_for(kit, key) is None for kit in kits)]
    if kits and lacking:
        say(f"The kit has no drum for these keys, which were left out: {', '.join(lacking)}")


def cast(score: Score, catalog: Catalog) -> dict[int, Casting]:
    """Parts that are left out go to the whole ensemble."""
    parts = {part: score.notes[score.notes["part"] == part] for part in range(len(score.parts))}
    parts = {part: notes for part, notes in parts.items() if len(notes)}
    if not parts:
        return {}
    programs = dict(enumerate(score.programs))
    # One program for all says nothing, if it is what a file has when nobody has chosen one.
    is_default = len(set(score.programs)) == 1 and family_of_program(programs.get(0)) == "piano"
    sounds = (catalog.sounds[catalog.sounds_of(n)] for n in range(len(catalog.instruments)))
    keys = [own["key"][own["moved"] == 0] for own in sounds]
    costs = np.array([[_misfit(notes["key"], own) for own in keys] for notes in parts.values()])
    reasons, by_name = [], np.array([each.by_name for each in catalog.instruments])
    for row, (part, notes) in enumerate(parts.items()):
        is_line = _voices(notes) <= _LINE_VOICES
        program = None if is_default and is_line else programs.get(part)
        reason, penalties = _candidates(score.parts[part], program, catalog.instruments)
        if not reason and is_line and len(parts) > 1:
            reason, penalties = "range", np.zeros(len(keys))
        costs[row] += penalties + _BY_NAME * by_name
        reasons.append(reason if np.isfinite(costs[row]).any() else "")
    rows = [row for row, reason in enumerate(reasons) if reason]
    chosen = zip(rows, _share_out(costs[rows]), strict=True)
    return {list(parts)[row]: Casting(instrument, reasons[row]) for row, instrument in chosen}


def _candidates(
    name: str, program: int | None, instruments: Sequence[Instrument]
) -> tuple[str, Array]:
    """Why some instruments suit a part, and a cost for each that is infinite for the rest."""
    part = read_part_name(name)
    known = [[read_part_name(n) for n in (each.name, *each.part_names)] for each in instruments]
    families = [
        {n.family for n in names} | {family_of_program(each.program)}
        for names, each in zip(known, instruments, strict=True)
    ]
    same = np.array([words_of(each.name) == words_of(name) for each in instruments])
    if part.identity and not same.any():
        same = np.array([part.identity in (n.identity for n in names) for names in known])
    akin = np.array([bool(part.family) and part.family in own for own in families])
    if (same | akin).any():
        return "name", np.where(same, 0, np.where(akin & ~same.any(), _OTHER_DESK, np.inf))
    family = family_of_program(program)
    same = np.array([program is not None and each.program == program for each in instruments])
    akin = same | [bool(family) and family in own for own in families]
    return "program" if akin.any() else "", np.where(akin, 0, np.inf)


def _misfit(written: Array, played: Array) -> float:
    """Semitones by which a part's notes miss an instrument's, and lie off the middle of them."""
    played = played[played < NO_KEY]
    if not len(played):
        return np.inf
    missed = abs(np.subtract.outer(written, np.unique(played))).min(axis=1).mean()
    return float(2 * missed + (np.median(written) - np.median(played)) ** 2 / 24)


def _voices(notes: Table) -> float:
    """How many notes begin together, on average."""
    return len(notes) / (1 + np.count_nonzero(np.diff(notes["onset"]) > 0.03))


def _share_out(costs: Array) -> list[int]:
    """An instrument for each row, so that none is given two parts while another could take one."""
    if len(costs) < 2:
        return [int(row.argmin()) for row in costs]
    from scipy.optimize import linear_sum_assignment  # slow to import

    seats = np.hstack([costs + _SHARED * turn for turn in range(len(costs))])
    return [int(seat) % costs.shape[1] for seat in linear_sum_assignment(seats)[1]]


def _credits(score: Score, catalog: Catalog, roles: dict[int, Casting]) -> Iterator[str]:
    for part in np.unique(score.notes["part"]).tolist():
        role = roles.get(part)
        player = f"{catalog.instruments[role.instrument].name}, by {role.reason}" if role else ""
        yield f"{score.parts[part]}: played by {player or 'the whole ensemble'}"

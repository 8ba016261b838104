"""The whole job: find a corpus's instruments, and write each note's into its traits."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.tables import Instrument, Recording
from smalti.indexer.instruments.matching import match_players
from smalti.indexer.instruments.naming import Member, make_distinct, member_of, renamed
from smalti.indexer.instruments.parts import parts_of
from smalti.indexer.instruments.profile import Profile, trust_in
from smalti.indexer.instruments.renames import Rename

_SAMPLED = ("note", "unpitched")
_LOYALTY_DB = 1.0  # by which another player must fit a transcribed note better than its line's does
_REVISIONS = 3


def assign_instruments(
    recordings: Sequence[Recording],
    tables: Sequence[Mapping[str, Table]],
    banks: Sequence[Member],
    paths: Sequence[Path],
    renames: Sequence[Rename],
    faults: list[str],
) -> list[Instrument]:
    """Fills in the traits and the recordings' facts. It can be done again whenever they change."""
    members = find_members(recordings, tables, banks, paths, renames, faults)
    for number, member in enumerate(members):
        for part in member.parts:
            tables[part.recording]["traits"]["instrument"][part.rows] = number
        for sample in member.samples:
            tables[sample]["traits"]["instrument"] = number
            recordings[sample].facts["instrument"] = number
    _settle_notes(recordings, tables, [member.instrument for member in members])
    return [member.instrument for member in members]


def find_members(
    recordings: Sequence[Recording],
    tables: Sequence[Mapping[str, Table]],
    banks: Sequence[Member],
    paths: Sequence[Path],
    renames: Sequence[Rename],
    faults: list[str],
) -> list[Member]:
    """The instruments in order of appearance, each with its parts or its samples."""
    parts = [
        [] if recording.kind in _SAMPLED else parts_of(number, recording, own)
        for number, (recording, own) in enumerate(zip(recordings, tables, strict=True))
    ]
    members = [*map(member_of, match_players(parts)), *banks]
    members.sort(key=lambda member: member.recordings[0])
    make_distinct(members)
    return renamed(members, renames, paths, faults)


def _settle_notes(
    recordings: Sequence[Recording],
    tables: Sequence[Mapping[str, Table]],
    instruments: list[Instrument],
) -> None:
    """Judge each transcribed note again by the whole corpus, and measure every note's oddness."""
    notes, traits = (np.concatenate([own[name] for own in tables]) for name in ("notes", "traits"))
    edges = np.cumsum([0, *(len(own["notes"]) for own in tables)])
    spans, first_guess = list(map(slice, edges[:-1], edges[1:])), traits["instrument"].copy()
    by_ear = [span for span, r in zip(spans, recordings, strict=True) if r.kind == "transcribed"]
    struck = np.array([instrument.struck for instrument in instruments])
    for _ in range(_REVISIONS if by_ear else 0):
        profiles = _profiles(notes, traits)
        for span in by_ear:
            traits["instrument"][span] = _likeliest(
                notes[span], traits[span], first_guess[span], profiles, struck
            )
    for number, profile in _profiles(notes, traits).items():
        own = traits["instrument"] == number
        traits["oddness"][own] = profile.misfits(notes["key"][own], traits["partials"][own])
    for own, span in zip(tables, spans, strict=True):
        own["traits"][:] = traits[span]


def _profiles(notes: Table, traits: Table) -> dict[int, Profile]:
    owners = traits["instrument"]
    return {
        n: Profile.of_notes(notes[owners == n], traits[owners == n])
        for n in np.unique(owners).tolist()
    }


def _likeliest(
    notes: Table, traits: Table, guesses: Array, profiles: dict[int, Profile], struck: Array
) -> Array:
    """Of the players of one recording, and of each note's own kind."""
    present = np.intersect1d(guesses, list(profiles))
    costs = np.empty((len(present), len(notes)))
    for row, number in enumerate(present):
        costs[row] = profiles[number].misfits(
            notes["key"], traits["partials"], trust_in(notes, traits)
        )
        costs[row] += 2 / (
            1 + profiles[number].usual()[1][notes["key"], 0]
        )  # it seldom plays there
        costs[row] += _LOYALTY_DB * (guesses != number) + 100 * (struck[guesses] != struck[number])
    return np.asarray(present[costs.argmin(axis=0)] if len(present) else guesses)

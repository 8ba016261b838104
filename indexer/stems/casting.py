"""Give each track the parts that it sounds, and tell stems from mixes, takes and other music."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy.optimize

from smalti.base.arrays import Array, Table
from smalti.indexer.align.features import unit
from smalti.indexer.stems.hearing import Hearing

# The share of a track that the score must explain. A stem gives 0.4 to 0.8, other music about 0.1.
_FOLLOWS = 0.2
# Less will do if no track does much better, as when each has one voice of a part.
_FOLLOWS_BARELY, _SHARE_OF_BEST = 0.1, 0.5
# A part's level in a track, beside that of the track's strongest part.
_AUDIBLE, _AUDIBLE_IF_NAMED, _PLAIN = 0.17, 0.1, 0.5
_TIED = 0.9  # of the best claim to a part
_NEEDED = 0.1  # of all that is explained in a track
_NAME_BONUS = 0.15
_ALIKE = 0.9  # the cosine between two tracks' levels
_HOLDS_NOTE = 0.7  # of its strength in the track that has it strongest
_MOST_TRACKS_A_NOTE = 1.3  # on average, where tracks divide a part between them


class Cast(NamedTuple):
    parts: dict[int, list[int]]  # for each track that is a stem; empty if these are not stems
    mixes: list[int]


def cast_parts(hearing: Hearing, named: Array, are_one_length: bool) -> Cast:
    """`named` is tracks by `hearing.parts`, and true where a track has a part's name."""
    whole = np.array([hearing.explained(track, hearing.parts) for track in range(len(named))])
    least = np.clip(_SHARE_OF_BEST * whole.max(), _FOLLOWS_BARELY, _FOLLOWS)
    tracks = np.flatnonzero(whole >= least).tolist()
    levels, claims = np.zeros((2, *named.shape))
    for track in tracks:
        levels[track] = _beside_greatest(hearing.levels(track))
        claims[track] = [hearing.explained(track, [part]) / whole[track] for part in hearing.parts]
    claims *= levels >= np.where(named, _AUDIBLE_IF_NAMED, _AUDIBLE)
    mixes = [t for t in tracks if _is_mix(hearing, t, levels[t], claims, named[t])]
    stems = [track for track in tracks if track not in mixes]
    claims[mixes] = 0
    holds = _assigned(claims + _NAME_BONUS * (named & (claims > 0)))
    for track in stems:
        for column in np.flatnonzero(levels[track] >= _PLAIN).tolist():
            holds[track, column] |= not holds[track].any() or _needs(hearing, track, [column])
    parts = {track: np.compress(holds[track], hearing.parts).tolist() for track in stems}
    if len(stems) == 1:
        are_stems = bool(mixes) and not holds[stems[0]].all()
    elif all(unit(levels[one]) @ unit(levels[two]) > _ALIKE for one, two in combinations(stems, 2)):
        are_stems = bool(stems) and are_one_length and _divide_notes(hearing.strengths[stems])
    else:
        are_stems = True
    return Cast(parts if are_stems else {}, mixes)


def _beside_greatest(values: Array) -> Array:
    return np.asarray(values / (values.max(axis=0) + 1e-12))


def notes_of_tracks(notes: Table, parts: Sequence[Sequence[int]], strengths: Array) -> Array:
    """Tracks by notes, true where one plays it. A part that several share goes note by note."""
    offered = np.array([np.isin(notes["part"], own) for own in parts])
    return np.asarray(_beside_greatest((strengths + 1e-6) * offered) >= _HOLDS_NOTE)


def _is_mix(hearing: Hearing, track: int, levels: Array, claims: Array, named: Array) -> bool:
    """Whether it sounds several parts, some of which another track has more to itself."""
    best, own = claims.max(axis=0), claims[track]
    if np.count_nonzero(own) < 2 or (named & (own == best) & (own > 0)).any():
        return False
    foreign = (own > 0) & (own < _TIED * best)
    if not ((own == best) & (own > 0)).any():
        return bool(foreign.any())
    # It is the best track of some part, so bleed and doubling must be allowed for.
    plain = np.flatnonzero(foreign & (levels >= _PLAIN)).tolist()
    return _needs(hearing, track, plain)


def _needs(hearing: Hearing, track: int, columns: Sequence[int]) -> bool:
    """Whether these parts explain something in a track that no other part does."""
    rest = np.delete(hearing.parts, list(columns)).tolist()
    return hearing.explained(track, rest) < (1 - _NEEDED) * hearing.explained(track, hearing.parts)


def _assigned(claims: Array) -> Array:
    """Each part to one track. First each track gets one, so that players in unison have theirs."""
    owners = claims.argmax(axis=0)
    tracks, columns = scipy.optimize.linear_sum_assignment(claims, maximize=True)
    is_earned = claims[tracks, columns] > _PLAIN * claims.max(axis=0)[columns]
    owners[columns[is_earned]] = tracks[is_earned]
    return np.asarray((np.arange(len(claims))[:, None] == owners) & (claims > 0))


def _divide_notes(strengths: Array) -> bool:
    """Whether tracks of the same parts play different notes of them, as takes would not."""
    holds = _beside_greatest(strengths) >= _HOLDS_NOTE
    is_fair = holds.mean(axis=1).max() < 1 - _NEEDED
    return bool(is_fair and holds.sum(axis=0).mean() < _MOST_TRACKS_A_NOTE)

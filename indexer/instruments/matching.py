"""Find which parts of different recordings are one player, by name and by sound."""

import functools
import operator
from collections import Counter
from collections.abc import Sequence

import numpy as np

from smalti.indexer.instruments.parts import RecordedPart
from smalti.score.part_names import read_part_name

# Two parts are one player if their tones are nearer than this, in dB, after the allowances below.
_ALIKE_DB = 4.0
_SAME_NAME, _SAME_PLACE, _SAME_FOLDER = 1.0, 0.6, 0.5
_OTHER_NAME, _OTHER_KIND = -2.3, -3.0
_UNHEARD_DB = 4.7  # supposed of two that have no key in common
_DOUBT_NOTES = 2.0
_SAME_REGISTER, _PER_SEMITONE = 6.0, 0.12  # between the middles of their ranges
_REVISIONS = 2

Player = list[RecordedPart]


def match_players(recordings: Sequence[list[RecordedPart]]) -> list[Player]:
    """In order of appearance. No two parts of one recording are the same player."""
    players: list[Player] = []
    for _ in range(1 + _REVISIONS):  # an early recording may have led the later ones astray
        for parts in filter(None, recordings):
            others = (
                [p for p in player if p.recording != parts[0].recording] for player in players
            )
            players = _joined(parts, [player for player in others if player])
    for player in players:
        player.sort(key=lambda part: part.recording)
    return sorted(players, key=lambda player: (player[0].recording, player[0].numbers))


def usual_identity(player: Player) -> str:
    votes = Counter[str]()
    for part in player:
        votes[part.identity] += len(part.rows) if part.identity else 0
    return votes.most_common(1)[0][0]


def _joined(parts: list[RecordedPart], players: list[Player]) -> list[Player]:
    if not players:
        return [[part] for part in parts]
    from scipy.optimize import linear_sum_assignment  # slow to import

    costs = np.transpose([_distances(parts, player) for player in players])
    newcomers = np.full((len(parts), len(parts)), _ALIKE_DB)
    seats = players + [[] for _ in parts]
    for row, seat in zip(*linear_sum_assignment(np.hstack([costs, newcomers])), strict=True):
        seats[seat].append(parts[row])
    return [player for player in seats if player]


def _distances(parts: list[RecordedPart], player: Player) -> list[float]:
    profile = functools.reduce(operator.add, (part.profile for part in player))
    identity, struck = usual_identity(player), np.mean([part.struck for part in player]) > 0.5
    found = []
    for part in parts:
        heard, notes = part.profile.distance(profile)
        distance = (heard * notes + _UNHEARD_DB * _DOUBT_NOTES) / (notes + _DOUBT_NOTES)
        distance += _PER_SEMITONE * max(
            abs(part.profile.middle - profile.middle) - _SAME_REGISTER, 0
        )
        if part.identity and identity:
            distance -= _SAME_NAME if part.identity == identity else _OTHER_NAME
        elif any(_in_same_place(part, other) for other in player):
            distance -= _SAME_PLACE
        distance -= _SAME_FOLDER * any(part.sound_set == other.sound_set for other in player)
        found.append(distance - _OTHER_KIND * (part.struck != struck))
    return found


def _in_same_place(one: RecordedPart, other: RecordedPart) -> bool:
    """As the "Instrument 2" of two scores are."""
    desks = [read_part_name(part.name).desk for part in (one, other)]
    return desks[0] == desks[1] and one.numbers == other.numbers

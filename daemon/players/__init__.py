"""The ways in which a layer can answer its notes: one player for each `method`."""

from smalti.daemon.players.base import Desk, Player
from smalti.daemon.players.cover import CoverPlayer
from smalti.daemon.players.grains import GrainPlayer
from smalti.daemon.players.hits import HitPlayer
from smalti.daemon.players.lead import LeadPlayer
from smalti.daemon.players.mosaic import MosaicPlayer
from smalti.daemon.players.paper import PaperPlayer

PLAYERS: dict[str, type[Player]] = {
    "cover": CoverPlayer,
    "synth": CoverPlayer,
    "paper": PaperPlayer,
    "grains": GrainPlayer,
    "hits": HitPlayer,
    "mosaic": MosaicPlayer,
    "lead": LeadPlayer,
}


def player_kind(desk: Desk) -> type[Player]:
    """A corpus with hardly a pitch in it cannot give chords, so its keys play hits."""
    if desk.settings.method in ("cover", "lead") and desk.catalog.mostly_unpitched:
        return HitPlayer
    return PLAYERS[desk.settings.method]


def make_player(desk: Desk) -> Player:
    return player_kind(desk)(desk)

"""The ways in which a layer can answer its notes: one player for each `method`."""

from smalti.daemon.engine.players.base import LayerContext, Player
from smalti.daemon.engine.players.cover import CoverPlayer
from smalti.daemon.engine.players.grains import GrainPlayer
from smalti.daemon.engine.players.hits import HitPlayer
from smalti.daemon.engine.players.lead import LeadPlayer
from smalti.daemon.engine.players.mosaic import MosaicPlayer
from smalti.daemon.engine.players.paper import PaperPlayer
from smalti.daemon.engine.selection.catalog import Catalog
from smalti.presets.schema import LayerSettings

PLAYERS: dict[str, type[Player]] = {
    "cover": CoverPlayer,
    "synth": CoverPlayer,
    "paper": PaperPlayer,
    "grains": GrainPlayer,
    "hits": HitPlayer,
    "mosaic": MosaicPlayer,
    "lead": LeadPlayer,
}


def player_kind(settings: LayerSettings, catalog: Catalog) -> type[Player]:
    """A corpus with hardly a pitch in it cannot give chords, so its keys play hits."""
    if settings.method in ("cover", "lead") and catalog.mostly_unpitched:
        return HitPlayer
    return PLAYERS[settings.method]


def make_player(context: LayerContext) -> Player:
    return player_kind(context.settings, context.catalog)(context)

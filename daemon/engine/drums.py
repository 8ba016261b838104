"""Which of a preset's layers answer the drums."""

from enum import Enum

from smalti.daemon.engine.patch import Patch
from smalti.daemon.engine.players import player_kind
from smalti.daemon.engine.players.hits import HitPlayer
from smalti.daemon.engine.selection.catalog import Catalog
from smalti.presets.schema import LayerSettings
from smalti.score.model import DRUM_CHANNEL


class Drums(Enum):
    """What a layer does with the notes of channel 10."""

    PLAYS = "plays"  # on its kit if it has one, and within its own ranges
    TAKES_ALL = "takes all"  # on its kit, whatever its ranges
    LEAVES = "leaves"  # to another layer
    UNAWARE = "unaware"  # no kit is there, so live they are notes like any others


def drum_duties(patch: Patch) -> list[Drums]:
    """Layers that name the channel have them. Otherwise the first with a kit does."""
    layers = list(zip(patch.preset.layer, patch.catalogs, strict=True))
    named = [DRUM_CHANNEL + 1 in layer.channels for layer, _ in layers]
    has_kit = [bool(catalog.drums) and layer.method != "mosaic" for layer, catalog in layers]
    if not any(has_kit):
        return [
            Drums.PLAYS if own or _plays_hits(*layer) else Drums.UNAWARE
            for own, layer in zip(named, layers, strict=True)
        ]
    duties = [Drums.PLAYS if own else Drums.LEAVES for own in named]
    free = [n for n, (layer, _) in enumerate(layers) if has_kit[n] and not layer.channels]
    if free and not any(named):
        duties[free[0]] = Drums.TAKES_ALL
    return duties


def _plays_hits(layer: LayerSettings, catalog: Catalog) -> bool:
    return player_kind(layer, catalog) is HitPlayer and not layer.channels

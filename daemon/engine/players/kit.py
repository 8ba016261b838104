"""A drum kit: each key has its own drum, which rings out however briefly it is tapped."""

from collections import Counter
from collections.abc import Hashable

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.planning.sources import gain_for
from smalti.daemon.engine.players.base import LayerContext, Player
from smalti.daemon.engine.players.shots import Chokes, start_shot
from smalti.daemon.engine.selection.regions import RegionMap
from smalti.score.drums import kindred

_ATTACK_SECONDS = 0.0005  # its onset is a little before the stroke


def drum_for(kit: RegionMap, key: int) -> int | None:
    """The key itself if it has a drum, or else one of the same kind in General MIDI."""
    return next((own for own in (key, *kindred(key)) if own in kit.keys), None)


class KitPlayer(Player):
    """It stands beside a layer's own player, and takes the notes that are for a kit."""

    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._turns, self._chokes = Counter[Hashable](), Chokes(self)

    def strike(self, frame: int, note: Note, instrument: int) -> bool:
        """Returns whether the kit has a drum for the note."""
        kit = self.catalog.drums.get(instrument)
        key = kit and (drum_for(kit, note.key) if note.is_drum else note.key)
        if kit is None or key is None or key not in kit.keys:
            return False
        for region in kit.pick(key, note.velocity, self._turns):
            if self.settings.sets[self.catalog.corpus.recordings[region.recording].sound_set].on:
                gain, shift = (
                    gain_for(self.playback, note.velocity / 127, region.level),
                    region.shift_at(key),
                )
                voice, sound = start_shot(self, frame, note, region, shift, gain, _ATTACK_SECONDS)
                self._chokes.follow(frame, voice, instrument, region)
                place = (sound.recording, sound.onset)
                self.report(
                    frame, (note.key,), note.key, "drum", place, shift, instrument=instrument
                )
        return True

"""Sample each instrument of a corpus, and write its library."""

import os
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from smalti.base.errors import FileError, SmaltiError
from smalti.base.progress import progress_bar
from smalti.base.text import printable
from smalti.corpus.corpus import Corpus
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.selection.catalog import Catalog, Sound
from smalti.presets.schema import LayerSettings
from smalti.studio.export.decent import decent_text
from smalti.studio.export.folder import check_folder, replacing_library, sample_folder
from smalti.studio.export.keymap import Keymap, Slot, plan_keymap
from smalti.studio.export.library import Library, Loop, Zone
from smalti.studio.export.names import file_stems
from smalti.studio.export.sampler import Sampler
from smalti.studio.export.sfz import sfz_text
from smalti.studio.export.wav import wav_bytes
from smalti.studio.output import natural_rate

_DRY_ROOM_SECONDS, _DRY_RELEASE_SECONDS = 0.6, 0.25
_MAX_GAIN_DB = 6.0  # the most that SFZ allows


class Exported(NamedTuple):
    """One instrument's library."""

    name: str
    sfz: Path
    dspreset: Path
    keys: tuple[int, int]  # the lowest and the highest
    samples: int
    megabytes: float


def export(
    corpus: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    instrument: str | int | None = None,
    seed: int = 0,
    progress: bool = False,
    say: Callable[[str], None] = lambda line: None,
) -> list[Exported]:
    """Write a library for each instrument of a corpus, or for one, into the folder `output`.

    `say` is told of any instrument that is left out. Raises SmaltiError for a fault in the input.
    """
    catalog, folder = Catalog(Corpus(corpus)), Path(output)
    names = [each.name for each in catalog.instruments]
    numbers, stems = _chosen(catalog, instrument), file_stems(names)
    try:
        check_folder(folder, (stems[number] for number in numbers))
        keymaps = {number: plan_keymap(catalog, number, seed) for number in numbers}
        for number in numbers:
            if not keymaps[number].slots:
                say(f"Left out {printable(names[number])}, which has no sounds of its own")
                del keymaps[number]
        if not keymaps:
            raise FileError(corpus, "there are no sounds to export")
        slots = sum(len(keymap.slots) for keymap in keymaps.values())
        with progress_bar("Exporting", slots, progress) as bar:
            written = []
            for number, keymap in keymaps.items():
                bar.set_description_str(f"Exporting {printable(names[number]):.40}")
                writer = _LibraryWriter(catalog, number, stems[number], keymap, seed)
                written.append(writer.write(folder, bar.update))
    except OSError as error:
        raise FileError(folder, error) from error
    return written


def _chosen(catalog: Catalog, instrument: str | int | None) -> list[int]:
    try:
        number = catalog.find_instrument(str(instrument or ""))
    except SmaltiError as error:
        raise FileError(catalog.corpus.path, str(error)) from error
    return list(range(len(catalog.instruments))) if number == ANY_INSTRUMENT else [number]


class _LibraryWriter:
    def __init__(self, catalog: Catalog, number: int, stem: str, keymap: Keymap, seed: int) -> None:
        self._catalog, self._stem, self._keymap = catalog, stem, keymap
        self._instrument, self._settings = catalog.instruments[number], LayerSettings()
        self._sounds = [catalog.sound(n) for slot in keymap.slots for n in slot.sounds]
        self._rate = natural_rate(catalog.rates[sound.recording] for sound in self._sounds)
        # All alike, since players give mono and stereo samples different levels.
        channels = max(catalog.corpus.clips["channels"][s.clip] for s in self._sounds)
        self._sampler = Sampler(catalog, self._settings, self._rate, channels, seed)

    def write(self, folder: Path, advance: Callable[[], object]) -> Exported:
        name, sfz, preset = self._instrument.name, f"{self._stem}.sfz", f"{self._stem}.dspreset"
        with replacing_library(folder, self._stem) as draft:
            zones = list(self._write_samples(draft, advance))
            release = statistics.median(map(self._release_seconds, self._sounds))
            library = Library(name, zones, release, self._keymap.one_shot, self._settings.touch)
            (draft / sfz).write_text(sfz_text(library), encoding="utf-8")
            (draft / preset).write_text(decent_text(library), encoding="utf-8")
        sizes = [(folder / path).stat().st_size for path in {zone.path for zone in zones}]
        keys = min(zone.keys.low for zone in zones), max(zone.keys.high for zone in zones)
        return Exported(name, folder / sfz, folder / preset, keys, len(sizes), sum(sizes) / 1e6)

    def _write_samples(self, draft: Path, advance: Callable[[], object]) -> Iterator[Zone]:
        written: dict[object, tuple[str, Loop | None, float]] = {}
        for slot in self._keymap.slots:
            for take, number in enumerate(slot.sounds, 1):
                # Where velocity does not colour a sound, layers that choose it share one file.
                identity = slot.keys, number, slot.layer if self._instrument.touch_db else None
                if identity not in written:
                    written[identity] = self._write_sample(draft, slot, take)
                path, loop, gain_db = written[identity]
                takes = len(slot.sounds)
                gain_db = round(min(gain_db + slot.trim_db, _MAX_GAIN_DB), 1)
                yield Zone(path, slot.keys, slot.layer, take, takes, loop, gain_db, slot.choke)
            advance()

    def _write_sample(self, draft: Path, slot: Slot, take: int) -> tuple[str, Loop | None, float]:
        sound = self._catalog.sound(slot.sounds[take - 1])
        if self._keymap.one_shot:
            audio, loop, gain_db = self._sampler.hit(sound)
        else:
            audio, loop, gain_db = self._sampler.note(sound, slot.keys, slot.layer.usual / 127)
        layers = sorted({other.layer for other in self._keymap.slots if other.keys == slot.keys})
        place = f"{slot.keys.root:03}_v{layers.index(slot.layer) + 1}_rr{take}"
        folder = sample_folder(self._stem)
        path = f"{folder}/{Path(folder).name}_{place}.wav"
        wav = wav_bytes(audio, self._rate, slot.keys, slot.layer, loop)
        (draft / path).write_bytes(wav)
        return path, loop, gain_db

    def _release_seconds(self, sound: Sound) -> float:
        """A note dies away in its recording's hall. A dry room's ring would only blur a melody."""
        room = self._catalog.corpus.recordings[sound.recording].facts.get("reverb_seconds")
        return float(room) if room and room > _DRY_ROOM_SECONDS else _DRY_RELEASE_SECONDS

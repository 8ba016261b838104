"""Give each file the labels of the one map that speaks best for it."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smalti.base.errors import SmaltiError
from smalti.dsp.pitch import key_name
from smalti.indexer.banks.maps.decent import read_decent
from smalti.indexer.banks.maps.model import Map
from smalti.indexer.banks.maps.paths import Finder
from smalti.indexer.banks.maps.regions import MapRegion, read_regions
from smalti.indexer.banks.maps.sfz import read_sfz
from smalti.indexer.banks.model import Label, Placement
from smalti.indexer.banks.names import label_library

_CONVERTED = (".wav", ".flac", ".aif", ".aiff", ".ogg")
_NAMES_SHOWN = 3
_SAME_START_FRAMES = 24_000  # regions that begin further apart in a file are different sounds


class Mapped(NamedTuple):
    source: Map
    files: dict[Path, list[MapRegion]]


def read_maps(paths: Iterable[Path], faults: list[str]) -> list[Mapped]:
    """The fullest first. One that another includes is only a part of that one."""
    finder, maps = Finder(), []
    for path in paths:
        try:
            is_sfz = path.suffix.lower() == ".sfz"
            maps.append(read_sfz(path, finder) if is_sfz else read_decent(path))
        except SmaltiError as error:
            faults.append(f"{error}; its samples were read by their names")
    parts = {real(path) for found in maps for path in found.included}
    mapped = [_with_files(found, finder) for found in maps if real(found.path) not in parts]
    return sorted(mapped, key=_rank)


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def label_by_maps(
    maps: Sequence[Mapped], present: set[Path]
) -> tuple[dict[Path, list[Label]], list[str]]:
    """A label for each sound in each of the files that are `present`, and lines for the user."""
    labels: dict[Path, list[Label]] = {}
    notices: list[str] = []
    for found, files in maps:
        files = {path: regions for path, regions in files.items() if path in present}
        taken = [labels[path][0] for path in files if path in labels]
        new = {path: regions for path, regions in files.items() if path not in labels}
        plain = Label(found.path, _title(found.path))
        if 2 * len(taken) > len(files):  # another version of one library, which may add to it
            plain = Label(*Counter(label[:2] for label in taken).most_common(1)[0][0])
            new = _on_free_keys(
                new,
                [each for own in labels.values() for each in own if each.library == plain.library],
            )
        labels |= _labels(plain, new)
        notices += _notices(found, len(new)) if new or not files else ()
    return labels, notices


def _with_files(found: Map, finder: Finder) -> Mapped:
    files, places = defaultdict(list), dict[str, Path | None]()
    for region in read_regions(found):
        if region.sample not in places:
            path = finder.find(found.path.parent, region.sample, _CONVERTED)
            places[region.sample] = real(path) if path else None
        if path := places[region.sample]:
            files[path].append(region)
    found.missing += (name for name, path in places.items() if path is None)
    return Mapped(found, dict(files))


def _rank(mapped: Mapped) -> tuple[bool, int, bool, int, Path]:
    switches = {region.switch for regions in mapped.files.values() for region in regions}
    path = mapped.source.path
    return (
        len(switches) < 2,
        -len(mapped.files),
        path.suffix.lower() != ".sfz",
        len(path.stem),
        path,
    )


def _title(path: Path) -> str:
    return re.sub(r"(?i)^preset[\s_-]+", "", path.stem)


def _on_free_keys(
    files: dict[Path, list[MapRegion]], others: list[Label]
) -> dict[Path, list[MapRegion]]:
    def keys(zones: Iterable[Placement]) -> set[int]:
        return {key for zone in zones for key in range(zone.low_key, zone.high_key + 1)}

    used = keys(zone for label in others for zone in label.zones)
    return {path: own for path, own in files.items() if not used & keys(r.zone for r in own)}


def _labels(plain: Label, files: dict[Path, list[MapRegion]]) -> dict[Path, list[Label]]:
    """A file that serves several articulations goes to the usual one, or else to the first."""
    named = label_library(
        plain, [[path.stem, *_inner_folders(path, plain.library)] for path in files]
    )
    sounds = [
        (path, by_name, sorted(own, key=lambda region: (region.is_release, not region.is_usual)))
        for (path, regions), by_name in zip(files.items(), named, strict=True)
        for own in _sounds(regions)
    ]
    labels, microphones = (
        defaultdict(list),
        _microphones([(name, own[0]) for _, name, own in sounds]),
    )
    for (path, by_name, own), microphone in zip(sounds, microphones, strict=True):
        first, switches = own[0], dict.fromkeys(r.switch for r in own if r.switch is not None)
        label = by_name._replace(
            cut=first.cut._replace(may_loop=first.cut.may_loop and not first.is_release),
            is_release=first.is_release,
            articulation=_articulation(first, by_name),
            microphone=microphone,
            zones=tuple(dict.fromkeys(r.zone for r in own if _use(r) == _use(first))),
            switches=tuple(switches) if first.switch is not None else (),
            is_usual=first.is_usual,
        )
        labels[path].append(label)
    return labels


def _use(region: MapRegion) -> tuple[bool, int | None, str]:
    return region.is_release, region.switch, region.articulation


def _microphones(sounds: list[tuple[Label, MapRegion]]) -> list[str]:
    """Files that a map sounds together are microphones by their names, or else layers."""

    def place(region: MapRegion) -> object:
        zone = region.zone
        return (
            _use(region),
            zone.low_key,
            zone.high_key,
            zone.low_velocity,
            zone.high_velocity,
            zone.turn,
        )

    if len({place(region) for _, region in sounds}) == len(sounds):
        return [""] * len(sounds)
    counts, names = Counter[object](), []
    for by_name, region in sounds:
        counts[own := (place(region), by_name.microphone)] += 1
        layer = "" if counts[own] == 1 else region.group or f"layer {counts[own]}"
        names.append(f"{by_name.microphone} {layer}".strip())
    return names


def _articulation(region: MapRegion, by_name: Label) -> str:
    if region.switch is None or region.articulation:
        return region.articulation
    return f"{by_name.articulation} ({key_name(region.switch)})".strip()


def _inner_folders(path: Path, map_path: Path) -> list[str]:
    shared = set(real(map_path).parents)
    return [folder.name for folder in path.parents if folder not in shared]


def _sounds(regions: list[MapRegion]) -> list[list[MapRegion]]:
    """Some libraries keep all their sounds in one file, and give each region its stretch."""
    sounds: list[list[MapRegion]] = []
    for region in sorted(regions, key=lambda region: region.cut.start):
        cut = sounds[-1][0].cut if sounds else None
        if cut is None or region.cut.start >= min(
            cut.start + _SAME_START_FRAMES, cut.stop or 1 << 62
        ):
            sounds.append([])
        sounds[-1].append(region)
    return sounds


def _notices(found: Map, count: int) -> Iterator[str]:
    ignored = f"; ignored {', '.join(sorted(found.ignored))}" if found.ignored else ""
    yield f"{found.path}: took the labels of {count:,} file{'s' * (count != 1)}{ignored}"
    if missing := list(dict.fromkeys(found.missing)):
        more = f" and {len(missing) - _NAMES_SHOWN:,} more" if len(missing) > _NAMES_SHOWN else ""
        yield f"{found.path}: cannot find {', '.join(missing[:_NAMES_SHOWN])}{more}"

"""Label the recordings that may be samples: by the maps that lie with them, or by their names."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from smalti.indexer.banks.maps.labelling import Mapped, label_by_maps, read_maps, real
from smalti.indexer.banks.maps.model import MAP_SUFFIXES
from smalti.indexer.banks.model import Label
from smalti.indexer.banks.names import label_by_names
from smalti.indexer.pipeline.discover import Files, RecordingFile, absolute, is_wanted, plain_name


def find_maps(files: Files, faults: list[str]) -> list[Mapped]:
    """A map that was given brings its samples with it. One just above them only labels them."""
    given, known = read_maps(files.maps, faults), set(map(real, files.recordings))
    for found, samples in given:
        for path in (path for path in samples if path not in known):
            known.add(path)
            files.recordings.append(path)
            shared = (folder for folder in real(found.path).parents if path.is_relative_to(folder))
            files.roots[path] = next(shared, path.parent)
    folders = {
        folder for root in files.roots.values() for folder in (real(root), real(root).parent)
    }
    near = {path for folder in folders for path in _maps_in(folder)} - set(map(real, files.maps))
    return given + [each for each in read_maps(sorted(near), []) if known & each.files.keys()]


def with_labels(
    sources: Sequence[RecordingFile], maps: Sequence[Mapped]
) -> tuple[list[RecordingFile], list[str]]:
    """Also returns lines for the user. A file of several sounds becomes a recording for each."""
    mapped, notices = label_by_maps(maps, {real(source.path) for source in sources})
    rest = [s for s in sources if not s.scores and real(s.path) not in mapped]
    named = dict(zip(rest, labels_by_name(rest), strict=True))
    homes = {path.parent: labels[0] for path, labels in mapped.items()}
    labelled = []
    for source in sources:
        if labels := mapped.get(real(source.path)):
            for number, label in enumerate(labels, 1):
                name = source.name + f" ({number})" * (len(labels) > 1)
                labelled.append(source._replace(name=name, scores=(), label=label))
        elif source in named and (home := homes.get(real(source.path).parent)):
            spare = named[source]._replace(title=f"{home.title}, not in its map", is_spare=True)
            labelled.append(source._replace(label=spare))
        else:
            labelled.append(source._replace(label=named.get(source)))
    return labelled, [*map(plain_name, notices)]


def labels_by_name(sources: Sequence[RecordingFile]) -> list[Label]:
    return label_by_names([(absolute(s.plain_path), s.name.count("/")) for s in sources])


def _maps_in(folder: Path) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        yield from (
            p
            for p in folder.iterdir()
            if p.suffix.lower() in MAP_SUFFIXES and is_wanted(p.name) and p.is_file()
        )

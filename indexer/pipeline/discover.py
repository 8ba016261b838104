"""Find the recordings and scores among files and folders, and pair them by name."""

import operator
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable
from smalti.indexer.banks.model import Label
from smalti.indexer.instruments.renames import FILE_NAMES
from smalti.indexer.pipeline.kinds import kind_of
from smalti.score import SCORE_SUFFIXES

_LITTER_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information")


class RightSide(NamedTuple):
    path: Path
    plain_path: Path  # what a stereo file of the pair would be called


@dataclass
class Files:
    recordings: list[Path] = field(default_factory=list)
    scores: list[Path] = field(default_factory=list)
    faults: list[SmaltiError] = field(default_factory=list)  # paths that could not be looked into
    roots: dict[Path, Path] = field(default_factory=dict)  # the folder each file was found under
    rights: dict[Path, RightSide] = field(default_factory=dict)  # by the file of the left side
    maps: list[Path] = field(default_factory=list)  # of sample libraries
    others: list[Path] = field(default_factory=list)  # neither recordings nor scores


class RecordingFile(NamedTuple):
    """A recording to index."""

    path: Path
    name: str  # unique: its path below the folder that was given, or more of it
    sound_set: str
    scores: tuple[Path, ...]  # those of its name; several if the name does not settle it
    right: RightSide | None = None  # if `path` holds only its left side
    offered: tuple[Path, ...] = ()  # scores that lie near it, to be used only if one fits
    tracks: tuple["RecordingFile", ...] = ()  # if it stands for stems; then `path` is no file
    is_spare: bool = False  # it lies among stems, and plays no part of their score
    label: Label | None = None  # as a file of a sample library, if it has no score

    @property
    def plain_path(self) -> Path:
        return self.right.plain_path if self.right else self.path

    @property
    def files(self) -> list[Path]:
        """All that hold its sound."""
        if self.tracks:
            return [path for track in self.tracks for path in track.files]
        return [self.path, self.right.path] if self.right else [self.path]


def find_files(paths: Iterable[str | os.PathLike[str]]) -> Files:
    """Search folders to any depth, passing over all that is neither. Each file is listed once."""
    files = Files()
    seen: set[str] = set()
    for given in map(Path, paths):
        try:
            given.stat()
        except OSError as error:
            files.faults.append(FileError(given, error))
            continue
        is_folder = given.is_dir()
        for path in _walk(given, files.faults) if is_folder else [given]:
            kind = kind_of(path, named=not is_folder)
            # One score may be linked to under the names of several recordings.
            place = os.path.realpath(path.parent if kind == "score" else path)
            identity = f"{place}/{path.name}" if kind == "score" else place
            if identity in seen:
                continue
            if kind:
                seen.add(identity)
                {"score": files.scores, "map": files.maps}.get(kind, files.recordings).append(path)
                files.roots[path] = given if is_folder else given.parent
            elif path.name.lower() not in FILE_NAMES and path.suffix != ".smalti":
                files.others.append(path)
    return files


def pair_by_name(files: Files) -> list[RecordingFile]:
    """Each recording with the score of its name: the one beside it, or else the nearest."""
    scores = defaultdict(list)
    plain = {path: right.plain_path for path, right in files.rights.items()}
    titled = [*files.recordings, *plain.values()]
    for score in dict.fromkeys([*files.scores, *_scores_beside(titled)]):
        scores[folded_stem(score)].append(score)
    homes = {(folded_stem(path), _folder(path)) for path in titled}
    names = _distinct_tails([(absolute(p), _depth(p, files.roots[p])) for p in files.recordings])
    folders = list(dict.fromkeys(map(_folder, files.recordings)))
    sets = dict(zip(folders, _distinct_tails([(folder, 1) for folder in folders]), strict=True))

    def scores_of(path: Path) -> tuple[Path, ...]:
        found = (_nearest(p, scores[folded_stem(p)], homes) for p in (plain.get(path, path), path))
        return next(filter(None, found), ())

    return [
        RecordingFile(path, name, sets[_folder(path)], scores_of(path), files.rights.get(path))
        for path, name in zip(files.recordings, names, strict=True)
    ]


def plain_name(text: str) -> str:
    """A name that is the same however its file system composes accents, and is safe to print."""
    return printable(unicodedata.normalize("NFC", text))


def _walk(top: Path, faults: list[SmaltiError]) -> Iterator[Path]:
    def complain(error: OSError) -> None:
        faults.append(FileError(error.filename, error))

    visited = set()
    for folder, inner, names in os.walk(top, onerror=complain, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:  # a link back up
            inner.clear()
            continue
        visited.add(real)
        inner[:] = sorted(filter(is_wanted, inner), key=_folded)
        yield from (Path(folder, name) for name in sorted(filter(is_wanted, names), key=_folded))


def is_wanted(name: str) -> bool:
    return not name.startswith(".") and name not in _LITTER_FOLDERS


def _scores_beside(recordings: Sequence[Path]) -> Iterator[Path]:
    """`smalti index song.wav` finds song.mid without being told."""
    stems = set(map(folded_stem, recordings))
    for folder in dict.fromkeys(path.parent for path in recordings):
        try:
            neighbours = sorted(folder.iterdir())
        except OSError:
            continue
        yield from (
            p for p in neighbours if folded_stem(p) in stems and kind_of(p, named=False) == "score"
        )


def _nearest(
    recording: Path, scores: Sequence[Path], homes: set[tuple[str, Path]]
) -> tuple[Path, ...]:
    here = _folder(recording)
    by_folder = {
        _folder(score): score for score in sorted(scores, key=score_preference, reverse=True)
    }
    if here in by_folder:
        return (by_folder[here],)
    # A score that lies beside another recording of this name belongs to that one.
    free = {f: score for f, score in by_folder.items() if (folded_stem(score), f) not in homes}
    near = {folder: nearness(here, folder) for folder in free}
    return tuple(free[f] for f in sorted(free) if near[f] == max(near.values()))


def score_preference(score: Path) -> int:
    return (*SCORE_SUFFIXES, score.suffix.lower()).index(score.suffix.lower())


def nearness(one: Path, other: Path) -> tuple[int, int]:
    """Folders shared from the top, and then from the bottom, as audio/bach and midi/bach do."""
    return _shared(one.parts, other.parts), _shared(one.parts[::-1], other.parts[::-1])


def _shared(one: Sequence[str], other: Sequence[str]) -> int:
    return sum(takewhile(bool, map(operator.eq, one, other)))


def _distinct_tails(paths: Sequence[tuple[Path, int]]) -> list[str]:
    """The last so many parts of each path, and more where that does not tell them apart."""
    while True:
        tails = [plain_name("/".join(path.parts[1:][-depth:])) or "sounds" for path, depth in paths]
        counts = Counter(tails)
        deeper = [
            (path, depth + (counts[tail] > 1 and depth < len(path.parts)))
            for (path, depth), tail in zip(paths, tails, strict=True)
        ]
        if deeper == paths:
            return tails
        paths = deeper


def _depth(path: Path, root: Path) -> int:
    return len(path.parts) - len(root.parts)


def absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _folder(path: Path) -> Path:
    return absolute(path).parent


def folded_stem(path: Path) -> str:
    return _folded(path.stem).strip()


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()

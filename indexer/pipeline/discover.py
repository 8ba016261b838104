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
from smalti.score import SCORE_SUFFIXES

AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".flac"),
    *(".wv", ".ape", ".m4a", ".m4b", ".ogg", ".oga", ".opus", ".mp3", ".mp2", ".aac", ".wma"),
    *(".ac3", ".amr", ".mka", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".flv"),
    *(".ogv", ".mpg", ".mpeg", ".mts", ".m2ts", ".3gp"),
)
_AUDIO_MARKS = (b"fLaC", b"OggS", b"ID3", b"RF64", b"caff")
_AUDIO_FORMS = (b"WAVE", b"AIFF", b"AIFC", b"M4A ")  # the third word of the file
_LITTER_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information")


@dataclass
class Files:
    recordings: list[Path] = field(default_factory=list)
    scores: list[Path] = field(default_factory=list)
    faults: list[SmaltiError] = field(default_factory=list)  # paths that could not be looked into
    roots: dict[Path, Path] = field(default_factory=dict)  # the folder each file was found under


class RecordingFile(NamedTuple):
    """A recording to index."""

    path: Path
    name: str  # unique: its path below the folder that was given, or more of it
    sound_set: str
    scores: tuple[Path, ...]  # those of its name; several if the name does not settle it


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
            kind = _kind(path, named=not is_folder)
            # One score may be linked to under the names of several recordings.
            place = os.path.realpath(path.parent if kind == "score" else path)
            identity = f"{place}/{path.name}" if kind == "score" else place
            if kind and identity not in seen:
                seen.add(identity)
                (files.scores if kind == "score" else files.recordings).append(path)
                files.roots[path] = given if is_folder else given.parent
    return files


def pair_by_name(files: Files) -> list[RecordingFile]:
    """Each recording with the score of its name: the one beside it, or else the nearest."""
    scores = defaultdict(list)
    for score in dict.fromkeys([*files.scores, *_scores_beside(files.recordings)]):
        scores[_stem(score)].append(score)
    homes = {(_stem(path), _folder(path)) for path in files.recordings}
    names = _distinct_tails([(_absolute(p), _depth(p, files.roots[p])) for p in files.recordings])
    folders = list(dict.fromkeys(map(_folder, files.recordings)))
    sets = dict(zip(folders, _distinct_tails([(folder, 1) for folder in folders]), strict=True))
    return [
        RecordingFile(path, name, sets[_folder(path)], _nearest(path, scores[_stem(path)], homes))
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
        inner[:] = sorted(filter(_is_wanted, inner), key=_folded)
        yield from (Path(folder, name) for name in sorted(filter(_is_wanted, names), key=_folded))


def _is_wanted(name: str) -> bool:
    return not name.startswith(".") and name not in _LITTER_FOLDERS


def _kind(path: Path, named: bool) -> str | None:
    """A file that the user `named` is tried as a recording unless it is plainly something else."""
    suffix = path.suffix.lower()
    if suffix in AUDIO_SUFFIXES:
        return "recording"
    if suffix in SCORE_SUFFIXES and suffix != ".xml":
        return "score"
    head = _head(path)
    if head.startswith(b"MThd") or (suffix == ".xml" and b"<score-" in head.replace(b"\0", b"")):
        return "score"
    if head.startswith(_AUDIO_MARKS) or head[8:12] in _AUDIO_FORMS:
        return "recording"
    is_litter = suffix in (".jpg", ".jpeg", ".png", ".pdf", ".txt", ".xml", ".smalti")
    return "recording" if named and not is_litter else None


def _head(path: Path) -> bytes:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(8192)
    except OSError:
        pass  # it does not claim to be ours
    return b""


def _scores_beside(recordings: Sequence[Path]) -> Iterator[Path]:
    """`smalti index song.wav` finds song.mid without being told."""
    stems = set(map(_stem, recordings))
    for folder in dict.fromkeys(path.parent for path in recordings):
        try:
            neighbours = sorted(folder.iterdir())
        except OSError:
            continue
        yield from (p for p in neighbours if _stem(p) in stems and _kind(p, named=False) == "score")


def _nearest(
    recording: Path, scores: Sequence[Path], homes: set[tuple[str, Path]]
) -> tuple[Path, ...]:
    here = _folder(recording)
    by_folder = {_folder(score): score for score in sorted(scores, key=_preference, reverse=True)}
    if here in by_folder:
        return (by_folder[here],)
    # A score that lies beside another recording of this name belongs to that one.
    free = {f: score for f, score in by_folder.items() if (_stem(score), f) not in homes}
    nearness = {folder: _nearness(here, folder) for folder in free}
    return tuple(free[f] for f in sorted(free) if nearness[f] == max(nearness.values()))


def _preference(score: Path) -> int:
    return (*SCORE_SUFFIXES, score.suffix.lower()).index(score.suffix.lower())


def _nearness(one: Path, other: Path) -> tuple[int, int]:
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


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _folder(path: Path) -> Path:
    return _absolute(path).parent


def _stem(path: Path) -> str:
    return _folded(path.stem).strip()


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()

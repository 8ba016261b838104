"""Find, by names, folders and lengths, the files that may be the stems of one take.

This only proposes. `stems.audition` decides by their sound, and a file that it turns down is
indexed by itself.
"""

import contextlib
import functools
import os
import posixpath
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smalti.base.errors import SmaltiError
from smalti.indexer.audio.decoders import read_header
from smalti.indexer.pipeline.discover import (
    RecordingFile,
    absolute,
    folded_stem,
    nearness,
    plain_name,
    score_preference,
)
from smalti.indexer.pipeline.fingerprint import file_digest
from smalti.indexer.stems.lengths import of_one_length
from smalti.score.part_names import words_of

_SHORTEST_SECONDS = 3.0
_MAX_TRACKS, _MAX_UNEVEN_TRACKS = 64, 24
_MAX_LEVELS = 2  # from a track's folder up to one that has its score somewhere below it


class _Claim(NamedTuple):
    scores: tuple[Path, ...]
    is_firm: bool  # or else the tracks must be of one length to be worth hearing


def propose_takes(
    sources: Sequence[RecordingFile], given: Sequence[Path], library: Sequence[Path]
) -> list[RecordingFile]:
    """Each has its `tracks`, and the scores near them. `given` are those among the recordings."""
    claim_of = _Claims(sources, given, library)
    claims = {source: claim for source in sources if (claim := claim_of(source))}
    names, takes = {source.name for source in sources}, []
    for family in _grouped(claims, lambda source: tuple(map(claim_of.digest, claims[source][0]))):
        scores = claims[family[0]].scores
        is_firm = all(claims[source].is_firm for source in family)
        for tracks in _takes_in(family, is_firm, len(scores) == 1) if len(family) > 1 else ():
            takes.append(take := _take_of(tracks, scores, names))
            names.add(take.name)
    return takes


class _Claims:
    """The scores that a recording might share with others."""

    def __init__(
        self, sources: Sequence[RecordingFile], given: Sequence[Path], library: Sequence[Path]
    ) -> None:
        self._has_library = bool(library)
        self._taken = {_piece(score) for source in sources for score in source.scores}
        self._given = _one_format(given)
        self._titled = defaultdict(list)
        for score in _one_format([*given, *library]):
            self._titled[tuple(words_of(score.stem))].append(score)
        self._near = functools.cache(self._scores_near)
        self.digest = functools.cache(_digest)

    def __call__(self, source: RecordingFile) -> _Claim | None:
        if source.scores:
            return _Claim(source.scores, True)
        folder = absolute(source.plain_path).parent
        for name in (source.plain_path.stem, folder.name, folder.parent.name):
            if scores := self._named_in(name):
                best = max(scores, key=lambda score: nearness(folder, absolute(score).parent))
                return _Claim((best,), True)
        if scores := self._near(folder):
            return _Claim(tuple(scores), len(scores) == 1 and _piece(scores[0]) not in self._taken)
        return _Claim((), False) if self._has_library else None

    def _named_in(self, name: str) -> list[Path]:
        """Those with the longest title that is a run of the name's words."""
        words = tuple(words_of(name))
        for size in range(len(words), 0, -1):
            for first in range(len(words) - size + 1):
                run = words[first : first + size]
                # A track's number is not the title of 1.mid.
                if run in self._titled and (run == words or not "".join(run).isdecimal()):
                    return self._titled[run]
        return []

    def _scores_near(self, folder: Path) -> list[Path]:
        """The nearest that no recording has by name, or else those of the mix beside the stems."""
        free = [score for score in self._given if _piece(score) not in self._taken]
        for level, above in enumerate([folder, *folder.parents][: _MAX_LEVELS + 1]):
            if below := [score for score in free if absolute(score).is_relative_to(above)]:
                return [score for score in below if absolute(score).parent == above] or below
            if level < 2 and (own := [s for s in self._given if absolute(s).parent == above]):
                return own
        return free


def _takes_in(
    family: list[RecordingFile], is_firm: bool, is_one_piece: bool
) -> Iterator[list[RecordingFile]]:
    headers = {source: read_header(source.path) for source in family}
    seconds = {s: h.seconds for s, h in headers.items() if h and h.seconds >= _SHORTEST_SECONDS}
    for kin in _by_folder(list(seconds), is_one_piece):
        groups = [[kin[n] for n in group] for group in of_one_length([seconds[s] for s in kin])]
        even = [group for group in groups if len(group) > 1]
        # Some programs export each track only as far as its last sound.
        if is_firm and _may_be_one_take(groups) and 1 < len(kin) <= _MAX_UNEVEN_TRACKS:
            yield kin
        else:
            yield from (group for group in even if len(group) <= _MAX_TRACKS)


def _may_be_one_take(groups: list[list[RecordingFile]]) -> bool:
    return sum(len(group) > 1 for group in groups) < 2


def _by_folder(sources: list[RecordingFile], is_one_piece: bool) -> list[list[RecordingFile]]:
    """Folders that each hold the same players are takes. Otherwise they may be sections of one."""
    folders = _grouped(sources, lambda source: absolute(source.plain_path).parent)
    full = [folder for folder in folders if len(folder) > 1]
    names = [folded_stem(source.plain_path) for folder in full for source in folder]
    if len(full) > 1 and (len(set(names)) < len(names) or not is_one_piece):
        return full
    return [sources]


def _take_of(
    tracks: list[RecordingFile], scores: tuple[Path, ...], names: set[str]
) -> RecordingFile:
    folder = Path(os.path.commonpath([absolute(track.plain_path).parent for track in tracks]))
    above = posixpath.commonpath([posixpath.dirname(track.name) for track in tracks])
    title = plain_name(scores[0].stem if len(scores) == 1 else folder.name)
    counts = ("", *(f" {count}" for count in range(2, len(names) + 2)))
    choices = (posixpath.join(above, f"{title} (stems{count})") for count in counts)
    name = next(choice for choice in choices if choice not in names)
    sets = {track.sound_set for track in tracks}
    sound_set = sets.pop() if len(sets) == 1 else plain_name(folder.name) or "sounds"
    path = folder / posixpath.basename(name)
    if not tracks[0].path.is_absolute():
        with contextlib.suppress(ValueError):  # on Windows it may be on another drive
            path = Path(os.path.relpath(path))
    return RecordingFile(path, name, sound_set, scores, tracks=tuple(tracks))


def _grouped(
    sources: Iterable[RecordingFile], key: Callable[[RecordingFile], Hashable]
) -> list[list[RecordingFile]]:
    groups = defaultdict(list)
    for source in sources:
        groups[key(source)].append(source)
    return list(groups.values())


def _piece(score: Path) -> tuple[Path, str]:
    return absolute(score).parent, folded_stem(score)


def _one_format(scores: Sequence[Path]) -> list[Path]:
    best = {_piece(score): score for score in sorted(scores, key=score_preference, reverse=True)}
    return sorted(best.values())


def _digest(score: Path) -> str:
    """Each track may have its own copy of the one score."""
    try:
        return file_digest(score)
    except SmaltiError:
        return str(score)

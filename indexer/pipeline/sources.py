"""From the paths that the user gave to the recordings to index, and what else was found."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from smalti.base.errors import SmaltiError
from smalti.base.text import printable
from smalti.indexer.pipeline.copies import drop_copies
from smalti.indexer.pipeline.discover import RecordingFile, find_files, pair_by_name
from smalti.indexer.pipeline.libraries import find_maps, with_labels
from smalti.indexer.pipeline.stereo_pairs import join_stereo_pairs
from smalti.indexer.pipeline.takes import propose_takes

StrPath = str | os.PathLike[str]

_SUFFIXES_SHOWN = 5


class Inputs(NamedTuple):
    recordings: list[RecordingFile]
    takes: list[RecordingFile]  # groups of those recordings that may be stems
    unpaired: list[Path]  # scores that have no recording of their name
    notices: list[str]  # about the files that were passed over
    passed_over: int


def find_sources(paths: Sequence[StrPath], library: Sequence[Path], faults: list[str]) -> Inputs:
    """Adds to `faults`. Raises SmaltiError if there is no recording."""
    files = find_files(paths)
    faults += map(str, files.faults)
    maps = find_maps(files, faults)
    others = [_passed_over(files.others)] if files.others else []
    if not files.recordings:
        found = "only scores, and no recordings" if files.scores else "no recordings"
        lines = [f"{path}: found {found}" for path in paths if Path(path).exists()]
        lines += with_labels([], maps)[1]
        raise failure(*faults, *lines, *others) if paths else failure("there is nothing to index")
    count = len(files.recordings)
    copies = drop_copies(files)
    passed_over = len(files.others) + count - len(files.recordings)
    join_stereo_pairs(files)
    given, files.scores = files.scores, [*files.scores, *library]
    recordings, notices = with_labels(pair_by_name(files), maps)
    taken = {score.with_suffix("") for source in recordings for score in source.scores}
    return Inputs(
        recordings,
        propose_takes([s for s in recordings if not (s.label and s.label.zones)], given, library),
        [score for score in given if score.with_suffix("") not in taken],
        notices + copies + others,
        passed_over,
    )


def failure(*lines: str) -> SmaltiError:
    return SmaltiError("\n".join(map(printable, lines)))


def _passed_over(paths: Sequence[Path]) -> str:
    if len(paths) == 1:
        return f"1 file was passed over as neither a recording nor a score: {paths[0]}"
    suffixes = Counter(path.suffix.lower() or "with no suffix" for path in paths)
    each = ", ".join(f"{count:,} {end}" for end, count in suffixes.most_common(_SUFFIXES_SHOWN))
    more = ", and others" if len(suffixes) > _SUFFIXES_SHOWN else ""
    return f"{len(paths):,} files were passed over as neither recordings nor scores: {each}{more}"

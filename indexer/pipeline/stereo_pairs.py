"""Find the mono files that are two sides of one recording, such as piece.L.wav and piece.R.wav."""

import re
from collections.abc import Iterator
from pathlib import Path

from smalti.indexer.audio.decoders import read_header
from smalti.indexer.pipeline.discover import Files, RightSide
from smalti.indexer.stems.lengths import of_one_length

_RIGHT_OF = {"l": "r", "left": "right", "lt": "rt", "links": "rechts", "gauche": "droite"}
_WORDS = "|".join([*_RIGHT_OF, *_RIGHT_OF.values()])
# A side stands apart from the word before it, or begins with a capital as in PianoL.
_SIDE = re.compile(
    rf"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))(?i:({_WORDS})(?![^\W\d_]|[\W_]*h(and)?\b))"
)
_SEPARATORS = " ._-%"

_Place = tuple[Path, str, str]  # a folder, a name without its side, and the side


def join_stereo_pairs(files: Files) -> None:
    """Move each right side from the recordings to `files.rights`."""
    sided = {place: path for path in files.recordings for place in _places(path)}
    for path in files.recordings:
        for folder, name, side in _places(path):
            other = sided.get((folder, name, _RIGHT_OF.get(side, "")))
            if other and path not in files.rights and _are_sides(path, other):
                files.rights[path] = RightSide(other, folder / name)
    joined = {right.path for right in files.rights.values()}
    files.recordings = [path for path in files.recordings if path not in joined]


def _places(path: Path) -> Iterator[_Place]:
    for match in reversed(list(_SIDE.finditer(path.stem))):
        before, after = path.stem[: match.start()], path.stem[match.end() :]
        if before.endswith(("(", "[")) and after.startswith((")", "]")):
            before, after = before[:-1], after[1:]
        name = (before.rstrip(_SEPARATORS) + after).strip(_SEPARATORS) or "stereo"
        yield path.parent, name + path.suffix.lower(), match[1].lower()
    if _SIDE.fullmatch(path.parent.name):
        yield path.parent.parent, path.name, path.parent.name.lower()


def _are_sides(left: Path, right: Path) -> bool:
    """The strokes of a drummer's two hands are named in the same way, but differ in length."""
    headers = [header for header in map(read_header, (left, right)) if header]
    if [header.channels for header in headers] != [1, 1]:
        return False
    shorter, longer = sorted(header.seconds for header in headers)
    return len(of_one_length([shorter, longer])) == 1 and shorter >= 0.998 * longer

"""Tell whether a recording needs indexing again, by content and never by date.

A fingerprint has two halves. The key stands for the indexer, the recording and the scores of its
name. The second half stands for the score that was used or, if none was, for all that were tried.
A single note, or a recording that fits the score of its name, is settled: no other score matters.
"""

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path

import xxhash

from smalti.base.errors import FileError
from smalti.base.sources import source_digest
from smalti.indexer.pipeline.discover import RecordingFile, plain_name


@functools.cache
def indexer_digest() -> str:
    """Changes with the code and the model that make a corpus."""
    here = Path(__file__).resolve()
    models = sorted(here.parents[1].rglob("*.npz"))
    return _joined([source_digest(str(here.with_name("build.py"))), *map(file_digest, models)])


def file_digest(path: Path) -> str:
    digest = xxhash.xxh3_128()
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, "is not an ordinary file")
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    except OSError as error:
        raise FileError(path, error) from error
    return digest.hexdigest()


def key_of(source: RecordingFile) -> str:
    """The file's name counts too, since it may state a pitch."""
    names = [source.path.name, "spare" if source.is_spare else ""]
    names += [repr(source.label.cut)] if source.label else []
    for track in source.tracks:  # a track's folder may name its player
        names += [track.plain_path.name, track.path.absolute().parent.name]
    files = map(file_digest, (*source.files, *source.scores))
    offered = (f"offered {file_digest(score)}" for score in source.offered)
    return _joined([indexer_digest(), *map(plain_name, names), *files, *offered])


def label_digest(source: RecordingFile) -> str:
    """Of all that a library says of a file, which counts only when the corpus is joined."""
    label = source.label
    return _joined([plain_name(repr((label.library.name, *label[1:])))]) if label else ""


def refusal_of(key: str, library: Sequence[str]) -> str:
    """Stands for the finding that some files are not the stems of any score on offer."""
    return _joined([key, *sorted(library)])


def fingerprint(key: str, is_settled: bool, score: Path | None, library: Sequence[str]) -> str:
    """`library` holds the digests of the scores that were offered for pairing by content."""
    if is_settled:
        return f"{key}-settled"
    return f"{key}-{file_digest(score) if score else _joined(sorted(library))}"


def key_in(fingerprint: str) -> str:
    return fingerprint.partition("-")[0]


def still_holds(fingerprint: str, library: Sequence[str]) -> bool:
    """Whether a recording with an unchanged key would be paired as it was."""
    return fingerprint.partition("-")[2] in ("settled", _joined(sorted(library)), *library)


def _joined(texts: Iterable[str]) -> str:
    return xxhash.xxh3_128_hexdigest("\n".join(texts).encode())

"""Find one take that is there in two formats, and prefer the better file."""

import itertools
from collections import defaultdict
from pathlib import Path

import numpy as np
import scipy.signal

from smalti.base.arrays import Samples
from smalti.indexer.audio.decode import resampled
from smalti.indexer.audio.decoders import Undecodable, decoders_for, read_header
from smalti.indexer.pipeline.discover import Files, folded_stem
from smalti.indexer.pipeline.kinds import LOSSLESS_SUFFIXES

_RATE = 8000  # every codec keeps the waveform up to half of this
_HEARD_SECONDS = 30
_PADDING_SECONDS = 0.3  # that a codec may add
_SAME = 0.95  # the correlation of two encodings; two takes come nowhere near it
_SAME_LEVEL = 0.8  # the layers of a bank may be one sample at several levels


def drop_copies(files: Files) -> list[str]:
    """Return a line about each lesser copy, and take it out if it lies beside the better.

    One in another folder stays, since that folder is a sound set of its own.
    """
    namesakes = defaultdict(list)
    for path in files.recordings:
        namesakes[folded_stem(path)].append(path)
    originals: dict[Path, Path] = {}
    for paths in namesakes.values():
        if len({path.suffix.lower() for path in paths}) > 1:
            for better, path in itertools.combinations(sorted(paths, key=_rank), 2):
                is_new = better not in originals and path not in originals
                if is_new and better.suffix.lower() != path.suffix.lower() and _same(better, path):
                    originals[path] = better
    dropped = {path for path, better in originals.items() if path.parent == better.parent}
    files.recordings = [path for path in files.recordings if path not in dropped]
    return [
        f"{path}: the same take as {better}, in another format; "
        + ("only that one was indexed" if path in dropped else "both were indexed")
        for path, better in originals.items()
    ]


def _rank(path: Path) -> tuple[bool, int]:
    size = path.stat().st_size if path.is_file() else 0
    return path.suffix.lower() not in LOSSLESS_SUFFIXES, -size


def _same(one: Path, other: Path) -> bool:
    lengths = [header.seconds for header in map(read_header, (one, other)) if header]
    if len(lengths) < 2 or abs(lengths[0] - lengths[1]) > _PADDING_SECONDS + 0.01 * lengths[0]:
        return False
    first, second = _opening(one), _opening(other)
    softer, louder = sorted(float(np.linalg.norm(sound)) for sound in (first, second))
    if not softer > _SAME_LEVEL * louder:
        return False
    return bool(np.abs(scipy.signal.correlate(first, second)).max() > _SAME * softer * louder)


def _opening(path: Path) -> Samples:
    """Its first seconds, or nothing if it cannot be read: indexing it will say why."""
    try:
        for decoder in decoders_for(path):
            try:
                with decoder(path) as stream:
                    sides = (np.nan_to_num(block.mean(axis=1)) for block in stream.blocks)
                    sound = np.zeros(0, np.float32)
                    for block in resampled(sides, stream.rate, _RATE):
                        if len(sound := np.append(sound, block)) >= _HEARD_SECONDS * _RATE:
                            break
                    return sound[: _HEARD_SECONDS * _RATE]
            except Undecodable:
                continue
    except (OSError, ValueError):
        pass
    return np.zeros(0, np.float32)

"""A long corpus is analysed once for each window, and the result kept in the user's cache."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xxhash

from smalti.base.arrays import Array
from smalti.base.atomic import replacing
from smalti.base.cache_folder import cache_folder
from smalti.base.errors import SmaltiError
from smalti.base.sources import source_digest
from smalti.corpus.corpus import Corpus

_MAX_BYTES = 2 << 30
_ANALYSER = str(Path(__file__).with_name("frames.py"))


def cached(corpus: Corpus, settings_key: str, analyse: Callable[[], Array]) -> Array:
    """A cache that is damaged, full or read-only costs only time."""
    digest = xxhash.xxh3_128((settings_key + source_digest(_ANALYSER)).encode())
    for name in ("clips", "envelope"):  # these stand for the audio, at a 256th of its size
        digest.update(corpus.arrays[name].tobytes())
    path = cache_folder() / "mosaic" / f"{digest.hexdigest()}.frames"
    with contextlib.suppress(OSError, ValueError):
        data = path.read_bytes()
        if xxhash.xxh3_64_digest(memoryview(data)[8:]) == data[:8]:
            os.utime(path)
            return np.frombuffer(data, "<f4", offset=8)
    values = analyse().astype("<f4", copy=False).ravel()
    with contextlib.suppress(OSError, SmaltiError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            file.write(xxhash.xxh3_64_digest(values.data))
            file.write(values.data)
        _forget_oldest(path.parent)
    return values


def _forget_oldest(folder: Path) -> None:
    kept = 0
    for path in sorted(folder.glob("*.frames"), key=lambda path: -path.stat().st_mtime):
        if kept > _MAX_BYTES:
            path.unlink()
        else:
            kept += path.stat().st_size

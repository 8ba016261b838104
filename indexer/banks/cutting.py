"""Cut a sample as its map says, and write its loop out so that the mixer can go round it."""

import math
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Samples
from smalti.dsp.levels import decibels, rms
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.decoders import read_header
from smalti.indexer.banks.chunks import Chunks, read_chunks
from smalti.indexer.banks.model import CutPlan

LONGEST_SECONDS = 90.0
_EDGE_SECONDS = 0.002
_SEAM_SECONDS = 0.005  # the least cross-fade, which does a good loop no harm
_MARGIN_SECONDS, _SHORTEST_ROUND_SECONDS = 0.15, 0.5  # the margins are of the loop too
_UNEVEN_DB = 12.0  # a loop whose ends differ by this is one that an editor put round the whole file
_FEWEST_FRAMES = 8


class CutAudio(NamedTuple):
    samples: Samples
    loop: tuple[float, float] | None = None  # seconds; a whole number of its maker's loops
    release: float | None = None  # where its ending begins, if it is marked


def cut_sample(audio: Audio, cut: CutPlan) -> CutAudio:
    chunks = read_chunks(audio.path) if cut.may_loop and cut.claim in ("", "mapped") else Chunks()
    loop = (cut.loop or chunks.loop) if cut.may_loop else None
    header = read_header(audio.path) if loop or cut.start or cut.stop else None
    scale = (
        audio.rate / header.rate if header and header.rate else 1.0
    )  # it may have been resampled
    first = round(cut.start * scale) if cut.start * scale < audio.frames else 0
    stop = min(round(cut.stop * scale) if cut.stop > cut.start else audio.frames, audio.frames)
    samples = audio.read(first, min(stop, first + round(LONGEST_SECONDS * audio.rate)))
    samples -= samples.mean(axis=0)
    start, end = (round(at * scale) - first for at in (loop[:2] if loop else (0, 0)))
    end = min(end, len(samples))
    sample = CutAudio(samples)
    if loop and 0 <= start <= end - _FEWEST_FRAMES and _is_even(samples[start:end], audio.rate):
        seam = max(cut.crossfade_seconds, _SEAM_SECONDS) * audio.rate
        seam = max(seam, cut.crossfade_frames * scale)
        sample = _looped(samples, start, end, loop.alternates, round(seam), audio.rate)
        if chunks.release and end < (marked := chunks.release * scale - first) < len(samples):
            added = len(sample.samples) - len(samples)
            sample = sample._replace(release=(marked + added) / audio.rate)
    if first:
        edge = sample.samples[: round(_EDGE_SECONDS * audio.rate)]
        edge *= np.linspace(0, 1, len(edge), dtype=np.float32)[:, None]
    return sample


def _is_even(cycle: Samples, rate: int) -> bool:
    first, last = (
        decibels(rms(end.ravel())) for end in (cycle[: rate // 10], cycle[-rate // 10 :])
    )
    return bool(abs(first - last) < _UNEVEN_DB)


def _looped(
    samples: Samples, start: int, end: int, alternates: bool, seam: int, rate: int
) -> CutAudio:
    """Rounds of the loop go in before its last, which leads on into the rest of the file."""
    cycle = samples[start:end].copy()
    if alternates:
        cycle = np.concatenate([cycle, cycle[-2:0:-1]])
    elif seam := min(seam, start, len(cycle) // 2):
        cycle[-seam:] = _crossed(cycle[-seam:], samples[start - seam : start])
    length = len(cycle) * math.ceil(_SHORTEST_ROUND_SECONDS * rate / len(cycle))
    margin = round(_MARGIN_SECONDS * rate)
    # The last round is as good as the others up to its seam.
    needed = length + 2 * margin - (end - start - seam)
    rounds = np.tile(cycle, (max(math.ceil(needed / len(cycle)), 1), 1))
    whole = np.concatenate([samples[:start], rounds, samples[start:]])
    return CutAudio(whole, ((start + margin) / rate, (start + margin + length) / rate))


def _crossed(old: Samples, new: Samples) -> Samples:
    """At a level that allows for how alike they are."""
    alike = np.vdot(old, new) / (np.linalg.norm(old) * np.linalg.norm(new) + 1e-20)
    way = np.linspace(0, 1, len(old), dtype=np.float32)[:, None]
    size = np.sqrt(way**2 + (1 - way) ** 2 + 2 * max(alike, 0) * way * (1 - way))
    return np.asarray((old * (1 - way) + new * way) / size, np.float32)

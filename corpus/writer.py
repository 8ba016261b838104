"""Write a corpus, one recording after another, in memory that does not grow with the audio."""

import contextlib
import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.base.atomic import replacing
from smalti.corpus.container import ContainerWriter, in_pieces
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import CLIP, CORE_TABLES, ENVELOPE_HOP, REFERENCES, Instrument, Recording
from smalti.dsp.pitch import CLASS_SETS

_ENVELOPE_WINDOW = np.array([1, 3, 4, 3, 1]) / 12  # long enough not to ripple on the lowest notes
# A mean over fewer hops, or under this share of the RMS, is the sound's own and no DC offset.
_BIAS_HOPS, _LEAST_BIAS = 40, 0.02


@contextlib.contextmanager
def write_corpus(path: Path) -> Iterator["CorpusWriter"]:
    """The file at `path` is replaced only if the block ends well."""
    with replacing(path) as draft, draft.open("wb") as file:
        writer = CorpusWriter(file)
        yield writer
        writer.finish()


class CorpusWriter:
    """For each recording, add its own audio, then its strands, then call `add_recording`.

    Row numbers given to it and by it count from the start of the recording in hand.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._container = ContainerWriter(file)
        self._container.append("audio", np.zeros(0, "<i2"))
        self._recordings: list[Recording] = []
        self._tables: dict[str, list[Table]] = defaultdict(list)
        self._rows: dict[str, int] = defaultdict(int)
        self._envelopes: list[Array] = [np.zeros(0, "<f4")]
        self._clips: list[tuple[float, ...]] = []
        self._samples = self._levels = 0
        self.instruments: list[Instrument] = []  # those that the notes' traits refer to

    def add_clip(self, audio: Samples, rate: int, start: float = 0.0) -> int:
        """Store `audio`, which begins at `start` in the recording. Returns the clip's number."""
        return self.add_long_clip([audio], rate, float(np.abs(audio).max(initial=0)), start)

    def add_long_clip(
        self, blocks: Iterable[Samples], rate: int, peak: float, start: float = 0.0
    ) -> int:
        """Like `add_clip`, for audio that comes in blocks and never exceeds `peak`."""
        scale = 2.0 ** math.ceil(math.log2(max(peak, 1e-6))) / 32768  # keeps 16-bit sources exact
        frames, channels, moments, rest = 0, 1, [], np.zeros(0, np.float32)
        for block in blocks:
            frames, channels = frames + len(block), block.shape[1] if block.ndim == 2 else 1
            samples = block.ravel()
            stored = samples / scale
            np.rint(stored, out=stored).clip(-32768, 32767, out=stored)
            self._container.append("audio", stored.astype("<i2"))
            samples = np.append(rest, samples) if len(rest) else samples
            hop = ENVELOPE_HOP * channels
            whole = len(samples) - len(samples) % hop
            hops, rest = samples[:whole].reshape(-1, hop), samples[whole:]
            moments.append(_moments(hops))
        mean, power = np.concatenate([*moments, _moments(rest[None])], axis=1)
        bias = float(mean[:-1].mean()) if len(mean) > _BIAS_HOPS else 0.0
        bias *= bias**2 > _LEAST_BIAS**2 * float(power.mean())
        power = (power - 2 * bias * mean + bias**2).clip(0)
        envelope = np.sqrt(np.convolve(np.pad(power, 2, "edge"), _ENVELOPE_WINDOW, "valid"))
        places = (self._samples, self._levels)
        self._clips.append((0, rate, channels, scale, frames, *places, bias / scale, start))
        self._envelopes.append(envelope.astype("<f4"))
        self._samples += frames * channels
        self._levels += len(envelope)
        return len(self._clips) - 1

    def add_recording(self, recording: Recording, tables: Mapping[str, Table]) -> None:
        """`tables` holds "notes", "units", "members" and any others with a `recording` column."""
        tables = {**tables, "clips": np.array(self._clips, CLIP)}
        for name, table in tables.items():
            stored = np.zeros(len(table), table.dtype)  # zeroed padding keeps the file repeatable
            stored[:] = table
            stored["recording"] = len(self._recordings)
            for column in REFERENCES.keys() & set(stored.dtype.names or ()):
                stored[column][stored[column] >= 0] += self._rows[REFERENCES[column]]
            self._tables[name].append(stored)
        for name, table in tables.items():
            self._rows[name] += len(table)
        self._recordings.append(recording)
        self._clips = []

    def copy_clips(self, source: Corpus, recording: int) -> None:
        """Take a recording's audio and strands from another corpus, as they are."""
        clips = source.clips[slice(*source.own_clips(recording))].copy()
        samples = _span(clips["first_sample"], clips["frames"] * clips["channels"])
        levels = _span(clips["first_level"], clips["frames"] // ENVELOPE_HOP + 1)
        for piece in in_pieces(source.arrays["audio"][samples]):
            self._container.append("audio", piece)
        self._envelopes.append(source.arrays["envelope"][levels].copy())
        clips["first_sample"] += self._samples - samples.start
        clips["first_level"] += self._levels - levels.start
        self._clips += clips.tolist()
        self._samples += samples.stop - samples.start
        self._levels += levels.stop - levels.start

    def finish(self) -> None:
        self._container.append("envelope", np.concatenate(self._envelopes))
        for name, dtype in CORE_TABLES.items():
            self._tables[name].append(np.zeros(0, dtype))
        if not self.instruments:  # tables copied from another corpus may still name its players
            for traits in self._tables.get("traits", ()):
                traits["instrument"] = 0
        for name, pieces in self._tables.items():
            for piece in pieces:
                self._container.append(name, piece)
        classes = np.concatenate([units["classes"] for units in self._tables["units"]])
        order = np.argsort(classes, kind="stable")
        starts = np.searchsorted(classes[order], np.arange(CLASS_SETS + 1))
        self._container.append("partition_units", order.astype("<i4"))
        self._container.append("partition_starts", starts.astype("<i4"))
        lists: dict[str, list[Any]] = {
            "recordings": self._recordings,
            "instruments": self.instruments,
        }
        self._container.finish({name: [*map(dataclasses.asdict, lists[name])] for name in lists})


def _moments(hops: Array) -> Array:
    """The mean of each row, and its mean square."""
    sums = np.stack([np.einsum("ij->i", hops), np.einsum("ij,ij->i", hops, hops)])
    return np.asarray(sums / max(hops.shape[1], 1))


def _span(firsts: Array, counts: Array) -> slice:
    return slice(int(firsts.min()), int((firsts + counts).max()))

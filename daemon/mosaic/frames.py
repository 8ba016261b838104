"""A corpus cut into frames, each with its features."""

import functools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.base.errors import FileError
from smalti.corpus.corpus import Corpus
from smalti.daemon.mosaic import analysis
from smalti.daemon.mosaic.cache import cached
from smalti.daemon.mosaic.search import Leaves, read_mono
from smalti.daemon.mosaic.tile import FEATURES, SCALARS
from smalti.dsp.mono import polarity_of
from smalti.presets.mosaic import Mosaic

MAX_FRAMES = 4_000_000
_COLUMNS = len(SCALARS) + analysis.DIMENSIONS
_WIDTHS = np.array([analysis.SPANS[name].stop - analysis.SPANS[name].start for name in FEATURES])
_BATCH_SAMPLES = 3 << 17
_WORTH_CACHING = 1 << 23  # samples in all frames together
_MISHEARD_SEMITONES = 1.0


def analysis_settings(settings: Mosaic) -> tuple[str, float, float, str]:
    """All the settings on which the frames depend."""
    return settings.material, settings.corpus.size, settings.corpus.hop, settings.corpus.shape


def weights_of(settings: Mosaic) -> Array:
    """For each dimension of a point."""
    weights = np.array([getattr(settings, name).weight for name in FEATURES], np.float32)
    return weights.repeat(_WIDTHS)


class Frames:
    """Frames are numbered clip by clip. A clip's nth is centred n hops after its start."""

    def __init__(self, corpus: Corpus, settings: Mosaic) -> None:
        self.corpus, self.settings_key = corpus, analysis_settings(settings)
        self._weights = weights_of(settings)
        material, self.size, self.hop, self._shape = self.settings_key
        clips = corpus.recording_clips if material == "recordings" else _note_clips(corpus)
        table = corpus.clips[clips]
        counts = (table["frames"] / table["rate"] / self.hop).astype(np.int64) + 1
        if not 0 < counts.sum() <= MAX_FRAMES:
            cause = f"it makes {counts.sum():,} frames, and a mosaic takes 1 to {MAX_FRAMES:,}"
            raise FileError(corpus.path, f"{cause}; lengthen mosaic.corpus.hop")
        firsts = counts.cumsum() - counts
        self._spans = dict(
            zip(clips.tolist(), zip(firsts.tolist(), counts.tolist(), strict=True), strict=True)
        )
        self._audio = {clip: _Audio(corpus, clip) for clip in self._spans}
        self.clips: Array = np.repeat(clips, counts)
        hops = np.arange(len(self.clips)) - np.repeat(firsts, counts)
        self.times: Array = corpus.clips["start"][self.clips] + hops * self.hop
        sets = np.searchsorted(corpus.sound_sets, [r.sound_set for r in corpus.recordings])
        self.sound_sets: Array = sets[corpus.clips["recording"][self.clips]]

        is_long = counts @ table["rate"].astype(float) * self.size > _WORTH_CACHING
        rows = (
            cached(corpus, repr(self.settings_key), self._analyse) if is_long else self._analyse()
        )
        rows = rows.reshape(-1, _COLUMNS)
        self.scalars: Array = np.ascontiguousarray(rows[:, : len(SCALARS)].T)
        self.points = analysis.point_of(rows)
        self.pitches = analysis.pitch_of(rows)
        self._trust_sampled_notes()

    def __len__(self) -> int:
        return len(self.clips)

    @functools.cached_property
    def leaves(self) -> Leaves:
        return Leaves.of(self.points, self._weights)

    @functools.cached_property
    def onsets(self) -> dict[int, float]:
        """The frames that open a note or a unit, each with the time at which that begins."""
        corpus, found = self.corpus, {}
        units = (corpus.recording_clips[corpus.units["recording"]], corpus.units["start"])
        for clips, times in (units, (corpus.notes["clip"], corpus.notes["onset"])):
            for clip, time in zip(clips.tolist(), times.tolist(), strict=True):
                if clip in self._spans and (frame := self.at(clip, time + self.size / 2)) >= 0:
                    found[frame] = time
        return found

    def at(self, clip: int, time: float) -> int:
        """The frame nearest to a time of the clip's recording, or -1 beyond the clip."""
        first, count = self._spans[clip]
        hops = round((time - self._audio[clip].start) / self.hop)
        return first + hops if 0 <= hops < count else -1

    def rate_of(self, clip: int) -> int:
        return int(self._audio[clip].rate)

    def read(self, clip: int, time: float, step: float, count: int) -> Samples:
        """The mono samples nearest to `count` instants, `step` seconds apart from `time` on."""
        audio = self._audio[clip]
        first = (time - audio.start) * audio.rate
        return read_mono(audio.stored, audio.mix, first, step * audio.rate, count)

    def _analyse(self) -> Array:
        rows = np.empty((len(self), _COLUMNS), np.float32)

        def fill(clip: int, numbers: range) -> None:
            audio = self._audio[clip]
            size = analysis.frame_length(self.size, audio.rate)
            starts = analysis.sample_at(np.array(numbers) * self.hop, audio.rate) - size // 2
            span = int(starts[-1] - starts[0]) + size
            samples = read_mono(audio.stored, audio.mix, float(starts[0]), 1.0, span)
            frames = np.lib.stride_tricks.sliding_window_view(samples, size)[starts - starts[0]]
            first = self._spans[clip][0] + numbers.start
            rows[first : first + len(numbers)] = analysis.describe(frames, audio.rate, self._shape)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = []
            for clip, (_, count) in self._spans.items():
                batch = max(
                    round(_BATCH_SAMPLES / max(self.size, self.hop) / self.rate_of(clip)), 1
                )
                jobs += [(clip, range(count)[n : n + batch]) for n in range(0, count, batch)]
            list(pool.map(lambda job: fill(*job), jobs))
        return rows

    def _trust_sampled_notes(self) -> None:
        """In a sample of one note, a frame whose own pitch is far from the note's was misheard."""
        corpus = self.corpus
        for note in corpus.notes[corpus.notes["pitch"] > 0]:
            if corpus.recordings[note["recording"]].kind == "note" and note["clip"] in self._spans:
                first, count = self._spans[note["clip"]]
                pitches = self.pitches[first : first + count]
                pitches[abs(pitches - note["pitch"]) > _MISHEARD_SEMITONES] = note["pitch"]


class _Audio:
    def __init__(self, corpus: Corpus, clip: int) -> None:
        _, self.rate, _, scale, *_, self.start = corpus.clips[clip].item()
        self.stored = corpus.stored(clip)
        sides = self.stored[:: len(self.stored) // 512 + 1][:, [0, -1]].astype(float)
        self.mix = (scale / 2, scale / 2 * polarity_of(sides))


def _note_clips(corpus: Corpus) -> Array:
    """Every strand, and the whole of each recording that has none."""
    notes = corpus.notes[corpus.notes["clip"] >= 0]
    return np.union1d(notes["clip"], np.delete(corpus.recording_clips, notes["recording"]))

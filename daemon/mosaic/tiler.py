"""The whole of a mosaic but its sound: samples of the target go in, and tiles come out."""

import itertools
import random
from collections.abc import Iterable, Iterator

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.daemon.mosaic import analysis
from smalti.daemon.mosaic.cutter import Cut, Cutter
from smalti.daemon.mosaic.envelopes import Envelopes
from smalti.daemon.mosaic.frames import Frames
from smalti.daemon.mosaic.matcher import FrameMatch, Matcher
from smalti.daemon.mosaic.tile import MatchStep
from smalti.daemon.mosaic.tile_builder import SourcePosition, TileBuilder, TileSlot
from smalti.dsp.levels import decibels, rms
from smalti.presets.schema import LayerSettings

_BATCH = 128
_NEW_NOTE_SEMITONES = 0.7
_SPENT = 16.0  # a sound that needs this many times the gain that it began with has died away
_MAX_SHIFT = 48.0
_MIN_LEVEL_SECONDS = 0.01


class Tiler:
    def __init__(
        self, frames: Frames, layer: LayerSettings, rate: int, rng: random.Random, live: bool
    ) -> None:
        """`rate` is the target's. Its clock, and that of the envelopes, starts now."""
        self._rate, self._rng, self._live = rate, rng, live
        self._cutter, self._envelopes = Cutter(rate, live), Envelopes(layer)
        self._use(frames)
        self._target_time, self._time, self._stretch = 0.0, 0.0, 1.0
        self._matched = (0.0, 0.0)  # at the last match: the target's pitch, and the gain needed
        self._struck = False  # there has been a match since the last silence

    def refresh(self, frames: Frames, layer: LayerSettings) -> None:
        """Take other settings, and keep the clock running."""
        if frames is not self.frames:
            self._use(frames)
        self._envelopes = Envelopes(layer)

    def follow(self, samples: Samples) -> Iterator[MatchStep]:
        """A step for each frame that these mono samples complete."""
        cuts = self._cutter.cut(samples, self._envelopes)
        for (_, shape), alike in itertools.groupby(cuts, lambda cut: (len(cut.samples), cut.shape)):
            while batch := list(itertools.islice(alike, _BATCH)):
                rows = analysis.describe(np.stack([c.samples for c in batch]), self._rate, shape)
                yield from list(map(self._step, batch, rows, analysis.pitch_of(rows).tolist()))

    def follow_whole(self, blocks: Iterable[Samples], seconds: float) -> Iterator[MatchStep]:
        """The steps of a target that lasts this long, up to the first that is past its end."""
        silence = itertools.repeat(np.zeros(self._rate // 8, np.float32))
        for block in itertools.chain(blocks, silence):
            for step in self.follow(block):
                yield step
                if step.target_time >= seconds:
                    return

    def time_of(self, target_time: float) -> float:
        """On the result's clock, for a time near that of the latest step."""
        return self._time + (target_time - self._target_time) * self._stretch

    def _use(self, frames: Frames) -> None:
        self.frames, self._matcher = frames, Matcher(frames, self._rng)
        self._builder = TileBuilder(frames, self._rate, self._live)

    def _step(self, cut: Cut, row: Array, pitch: float) -> MatchStep:
        self._envelopes.move_to(cut.time)
        layer = self._envelopes.layer
        settings, slot = layer.mosaic, self._slot(cut, row)
        loudness = float(decibels(slot.level))
        heard = (cut.time, slot.time, slot.hop, cut.onset, loudness, pitch)
        match = FrameMatch("silent", -1, None, {})
        if loudness >= settings.gate_db:
            match = self._match(layer, cut, row, slot, pitch)
        else:
            self._struck = False
        if match.frame < 0:
            self._builder.leave_gap()
            return MatchStep(*heard, match.action, match.left, None, None)
        tile = self._builder.build(layer, slot, cut, self._place(layer, cut, slot, match, pitch))
        return MatchStep(*heard, match.action, match.left, match.distance, tile)

    def _slot(self, cut: Cut, row: Array) -> TileSlot:
        settings = self._envelopes.layer.mosaic
        hop = settings.target.hop if self._live else settings.synthesis.hop or settings.target.hop
        size = settings.synthesis.size or 2 * hop
        if self._live:  # the level is taken from the newest samples, or it would lag
            latest = cut.samples[-round(max(hop, _MIN_LEVEL_SECONDS) * self._rate) :]
            return TileSlot(cut.time + size / 2, hop, size, float(rms(latest)), size / 2)
        self._stretch = hop / settings.target.hop
        self._time, self._target_time = self.time_of(cut.time), cut.time
        lead = settings.target.size / 2 * self._stretch
        return TileSlot(self._time, hop, size, float(row[analysis.RMS]), lead)

    def _match(
        self, layer: LayerSettings, cut: Cut, row: Array, slot: TileSlot, pitch: float
    ) -> FrameMatch:
        settings, frames = layer.mosaic, self.frames
        onward = self._builder.onward(slot.time)
        if settings.cut == "onsets" and onward >= 0 and not cut.opening:
            then_pitch, then_need = self._matched
            moved = settings.retune and pitch and abs(pitch - then_pitch) > _NEW_NOTE_SEMITONES
            spent = settings.force_rms and self._need(slot, onward) > then_need * _SPENT
            if not (moved or spent):
                return FrameMatch("continued", onward, None, {})
        elif settings.cut == "onsets" and self._struck and not (cut.opening or settings.force_rms):
            return FrameMatch(
                "none", -1, None, {}
            )  # the sound is over, and another would be a stroke
        leaving = onward if settings.cut == "frames" else -1
        match = self._matcher.match(layer, row, slot.time, leaving)
        if match.frame >= 0:
            self._matched, self._struck = (pitch, self._need(slot, match.frame)), True
        elif settings.extend_matches and onward >= 0 and frames.scalars[analysis.RMS, onward]:
            return FrameMatch("extended", onward, None, match.left)
        return match

    def _need(self, slot: TileSlot, frame: int) -> float:
        return slot.level / (float(self.frames.scalars[analysis.RMS, frame]) + 1e-12)

    def _place(
        self, layer: LayerSettings, cut: Cut, slot: TileSlot, match: FrameMatch, pitch: float
    ) -> SourcePosition:
        """The point of the corpus on which the tile is centred, and its transposition."""
        settings, frames, frame = layer.mosaic, self.frames, match.frame
        carries_on, own = match.action in ("continued", "extended"), float(frames.pitches[frame])
        shift = layer.transpose
        if settings.retune and pitch and own:
            shift += pitch - own
        elif settings.retune and carries_on:
            shift = self._builder.shift
        shift = min(max(shift, -_MAX_SHIFT), _MAX_SHIFT)
        speed = 2 ** (shift / 12) * (-1 if settings.reverse else 1)
        time, join = float(frames.times[frame]), "slide" if settings.in_phase else "plain"
        unaltered = abs(speed - 1) < 1e-3 and slot.hop == settings.target.hop and not self._live
        if unaltered and match.own:
            join = "exact"
        elif carries_on:
            time, join = self._builder.time_at(slot.time, speed), "exact"
        elif settings.cut == "onsets" and frame in frames.onsets and speed > 0:
            time, join = frames.onsets[frame] + slot.lead * speed, "plain"
        return SourcePosition(frame, time, speed, shift, join)

"""Find the corpus's frame for a frame of the target, by Sturm's criteria or as a neighbour."""

import math
import random
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.daemon.mosaic import analysis
from smalti.daemon.mosaic.analysis import SPANS
from smalti.daemon.mosaic.frames import Frames, weights_of
from smalti.daemon.mosaic.search import Query, next_frame
from smalti.daemon.mosaic.tile import FEATURES, RANGED, SCALARS
from smalti.dsp.levels import decibels
from smalti.presets.schema import LayerSettings

_SILENT_DB = -100.0
_SAME_FRAME = 0.05


class FrameMatch(NamedTuple):
    action: str
    frame: int  # -1 for none
    distance: float | None
    left: dict[str, int]
    own: bool = False  # it is the target's very frame, which the corpus holds


class Matcher:
    """It reads the layer's settings afresh for each frame, so that any of them may move."""

    def __init__(self, frames: Frames, rng: random.Random) -> None:
        self.frames, self._rng = frames, rng
        self._last_used = np.full(len(frames), -np.inf)
        self._limits: object = None
        self._allowed, self._count = np.ones(len(frames), bool), 0

    def match(self, layer: LayerSettings, row: Array, now: float, onward: int) -> FrameMatch:
        """`onward` is the frame that would carry on from the last tile, or -1."""
        settings, (lowest, highest) = layer.mosaic, (0.0, math.inf)
        self._limit(layer)
        if settings.retune and row[analysis.PITCH]:
            row = analysis.transposed(row, layer.transpose)
            pitch, reach = float(analysis.pitch_of(row)), layer.max_transposition
            lowest, highest = max(pitch - reach, 1.0), pitch + reach
        found = self._search(layer, row, now, onward, lowest, highest)
        if found.frame < 0 and lowest and layer.beyond_limit == "nearest":
            found = self._search(layer, row, now, onward, 0.0, math.inf)
        if found.frame < 0:
            return found
        self._last_used[found.frame] = now
        gaps = self.frames.points[found.frame] - analysis.point_of(row)
        return found._replace(own=True) if gaps @ gaps < _SAME_FRAME**2 else found

    def _search(
        self, layer: LayerSettings, row: Array, now: float, onward: int, *pitches: float
    ) -> FrameMatch:
        settings, frames = layer.mosaic, self.frames
        if settings.match == "criteria":
            allowed = self._allowed
            if pitches[0]:
                allowed = allowed & (frames.pitches >= pitches[0]) & (frames.pitches <= pitches[1])
            return self._by_criteria(layer, row, allowed)

        weights = weights_of(settings)
        weights[analysis.PITCH] *= row[analysis.HARMONICITY] ** 4  # noise has no pitch to miss
        point = analysis.point_of(row)
        salt = self._rng.getrandbits(48) + 1 if settings.random_match else 0
        penalty = (now, settings.repeat_penalty, settings.memory)
        by_frame = (self._allowed, frames.pitches, self._last_used)
        query = Query(point, weights, *by_frame, pitches[0], pitches[1], *penalty, salt)

        onward_point = frames.points[max(onward, 0)]
        frame = next_frame(frames.leaves, query, onward, onward_point, settings.continuity)
        left = {"candidates": self._count}
        if frame < 0:
            return FrameMatch("none", -1, None, left)
        gaps = frames.points[frame] - point
        distance = math.sqrt(gaps * gaps @ weights)
        return FrameMatch("continued" if frame == onward else "match", frame, distance, left)

    def _by_criteria(self, layer: LayerSettings, row: Array, allowed: Array) -> FrameMatch:
        settings, left = layer.mosaic, {"candidates": int(np.count_nonzero(allowed))}
        named = [name for name in FEATURES if getattr(settings, name).within is not None]
        named.sort(key=lambda name: getattr(settings, name).order)
        left |= dict.fromkeys(named, 0)
        kept, action = allowed, "match"
        for name in named:
            passed = self._within(name, row, getattr(settings, name).within / 100, kept)
            left[name] = int(np.count_nonzero(passed))
            if not left[name]:
                action = "forced"
                break
            kept = passed
        if not left["candidates"] or (action == "forced" and not settings.force_match):
            return FrameMatch("none", -1, None, left)
        among = np.flatnonzero(kept)
        if settings.random_match and action == "match":
            among = among[[self._rng.randrange(len(among))]]
        total = sum(self._misses(name, row, among) for name in named or SCALARS)
        best = int(np.argmin(total))
        return FrameMatch(action, int(among[best]), float(np.take(total, best)), left)

    def _within(self, name: str, row: Array, share: float, kept: Array) -> Array:
        """Which of the frames that are kept are near enough in one feature."""
        if name in SCALARS:
            values, wanted = self.frames.scalars[SCALARS.index(name)], row[SCALARS.index(name)]
            near: Array = (values >= wanted * (1 - share)) & (values <= wanted * (1 + share)) & kept
        else:
            near = kept.copy()
            near[kept] = self._misses(name, row, np.flatnonzero(kept)) <= share
        return near

    def _misses(self, name: str, row: Array, among: Array) -> Array:
        """How far frames are from the target in one feature, as a share of the target's value."""
        if name in SCALARS:
            wanted = row[SCALARS.index(name)]
            misses: Array = abs(self.frames.scalars[SCALARS.index(name)].take(among) - wanted)
        else:
            vector = analysis.point_of(row)[SPANS[name]]
            gaps = self.frames.points[among, SPANS[name]] - vector
            misses, wanted = np.sqrt(np.einsum("ij,ij->i", gaps, gaps)), np.linalg.norm(vector)
        return misses / max(float(wanted), 1e-9)

    def _limit(self, layer: LayerSettings) -> None:
        """Work out which frames the layer allows, if that may have changed."""
        frames, ranges = self.frames, [getattr(layer, name) for name in RANGED]
        sets_on = [layer.sets[name].on for name in frames.corpus.sound_sets]
        limits = (sets_on, [(span.min, span.max) for span in ranges], layer.mosaic.cut)
        if limits == self._limits:
            return
        loudness = decibels(frames.scalars[analysis.RMS])
        allowed = np.array(sets_on)[frames.sound_sets] & (loudness > _SILENT_DB)
        columns = (
            frames.pitches,
            loudness,
            *frames.scalars[[analysis.HARMONICITY, analysis.CENTROID]],
        )
        for span, values in zip(ranges, columns, strict=True):
            if span.min is not None:
                allowed &= values >= span.min
            if span.max is not None:
                allowed &= values <= span.max
        if layer.mosaic.cut == "onsets":
            openings = allowed & np.isin(np.arange(len(frames)), list(frames.onsets))
            allowed = openings if openings.any() else allowed
        self._limits, self._allowed, self._count = limits, allowed, int(allowed.sum())

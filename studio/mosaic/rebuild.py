"""A recording through the engine, as the target of a preset's mosaic layers."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from smalti.base.arrays import Samples
from smalti.base.errors import FileError
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Patch
from smalti.daemon.engine.players import make_player
from smalti.daemon.engine.players.base import OFF_DB, LayerContext, Player
from smalti.daemon.engine.players.mosaic import TilePlayer
from smalti.daemon.mosaic.frames import Frames
from smalti.daemon.mosaic.tile import MatchStep
from smalti.daemon.mosaic.tiler import Tiler
from smalti.dsp.levels import decibels, from_decibels
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.decoders import MAX_HOURS
from smalti.presets.mosaic import LONGEST_WINDOW
from smalti.presets.schema import LayerSettings
from smalti.studio.render.bounce import BLOCK, Bounce

_HEADROOM_DB = 2.5  # mixed this much lower, a target that reaches full scale passes the limiter
_POLYPHONY = 224

OnStep = Callable[[int, MatchStep], None]  # with its layer's number, from 1


class FilePlayer(TilePlayer):
    """Follows a recording, reading no further ahead than its next tile."""

    def __init__(self, context: LayerContext, target: Audio, on_step: OnStep) -> None:
        super().__init__(context)
        self.origin = _lead_in(self.rate)
        self.end = self.origin  # of the target so far, on the mixer's clock
        self._steps = self._follow(target, on_step)

    def wake(self, frame: int) -> None:
        self._step = next(self._steps, None)
        self.due = (
            self.frame_of(self._step.tile.start) if self._step and self._step.tile else FOREVER
        )

    def tick(self, frame: int) -> None:
        assert self._step and self._step.tile
        self.sound(frame, self._step, self._step.tile)
        self.wake(frame)

    def _follow(self, target: Audio, on_step: OnStep) -> Iterator[MatchStep]:
        frames = Frames(self.catalog.corpus, self.settings.mosaic)
        tiler = Tiler(frames, self.settings, target.rate, self.context.rng, live=False)
        for step in tiler.follow_whole(target.mono_blocks(target.rate), target.seconds):
            on_step(self.context.number, step)
            if step.tile:
                yield step
        self.end = self.frame_of(tiler.time_of(target.seconds))


def rebuild(
    target: Audio,
    patch: Patch,
    rate: int,
    write: Callable[[Samples], None],
    *,
    seed: int = 0,
    on_step: OnStep = lambda layer, step: None,
) -> int:
    """Hand the sound to `write` block by block. Returns the number of frames.

    Raises SmaltiError, perhaps after some silence has been written, if there is nothing to hear.
    """
    check(target, patch)
    tally, followers = _FrameCounts(), []

    def note(layer: int, step: MatchStep) -> None:
        tally.add(step)
        on_step(layer, step)

    def player(context: LayerContext) -> Player:
        if context.settings.method != "mosaic":
            return make_player(context)
        followers.append(FilePlayer(context, target, note))
        return followers[-1]

    gain_db = max(patch.preset.gain_db - _HEADROOM_DB, OFF_DB)
    lowered = dataclasses.replace(
        patch, preset=patch.preset.model_copy(update={"gain_db": gain_db})
    )
    mixer, trimmer = Mixer(rate, seed, _POLYPHONY), _OutputTrimmer(write, _lead_in(rate))
    with Bounce(mixer, trimmer.write) as bounce:
        engine = Engine(mixer, [lowered], seed=seed, players=player)
        while any(each.due < FOREVER or engine.now < each.end for each in followers):
            tally.check(target, patch, over=all(each.due == FOREVER for each in followers))
            engine.advance(
                engine.now + min(BLOCK, max(_until(each) for each in followers) - engine.now)
            )
            bounce.reach(engine.now)
        engine.finish()
        bounce.finish(engine.now)
    return trimmer.close(max(each.end for each in followers))


def check(target: Audio, patch: Patch) -> None:
    """Refuse at once what cannot give a mosaic."""
    layers = {n: layer for n, layer in enumerate(patch.preset.layer, 1) if layer.method == "mosaic"}
    if not layers:
        advice = 'set method = "mosaic" in one, or give --preset mosaic or mosaic-paper'
        raise FileError(patch.path, f"no layer follows a sound; {advice}")
    if decibels(target.peak) < min(layer.mosaic.gate_db for layer in layers.values()):
        raise FileError(target.path, "it is silent, so there is nothing to rebuild")
    size = min(layer.mosaic.target.size for layer in layers.values())
    if target.seconds < size:
        lengths = f"it lasts {1000 * target.seconds:.3g} ms, and one frame takes {1000 * size:g}"
        raise FileError(target.path, f"too short to rebuild: {lengths}")
    if longest_result(target, patch) > 4 * MAX_HOURS * 3600:
        cause = f"stretched so far it would last over {4 * MAX_HOURS} hours, the limit"
        raise FileError(target.path, cause)


def longest_result(target: Audio, patch: Patch) -> float:
    """In seconds, at the most stretch that any layer reaches."""

    def values(layer: LayerSettings, part: str) -> list[float]:
        lines = [line for line in layer.mosaic.envelope if line.parameter == f"mosaic.{part}.hop"]
        return lines[0].values if lines else [getattr(layer.mosaic, part).hop or 0.0]

    stretches = (max(values(x, "synthesis")) / min(values(x, "target")) for x in patch.preset.layer)
    return target.seconds * max(1.0, *stretches)


def _lead_in(rate: int) -> int:
    """Frames mixed before the target begins, since the first tile is centred on its start."""
    return round(LONGEST_WINDOW / 2 * rate)


def _until(player: FilePlayer) -> int:
    return FOREVER if player.due < FOREVER else player.end


class _FrameCounts:
    """Counts what became of the target's frames, to say why if none has a tile."""

    def __init__(self) -> None:
        self._tiles = 0
        self._causes: Counter[str] = Counter()

    def add(self, step: MatchStep) -> None:
        self._tiles += step.tile is not None
        if step.action == "none":
            self._causes[next((k for k, count in step.left.items() if not count), "pitches")] += 1

    def check(self, target: Audio, patch: Patch, over: bool) -> None:
        if self._tiles or not over:
            return
        if not self._causes:
            cause = (
                "all of it is under mosaic.gate_db, as good as silent; there is nothing to rebuild"
            )
            raise FileError(target.path, cause)
        (name, count), frames = self._causes.most_common(1)[0], self._causes.total()
        advice = {
            "candidates": "the layer's sets and ranges leave no frame of the corpus",
            "pitches": "no frame of the corpus has a pitch within max_transposition",
        }.get(name) or (
            f"{name} left no candidate in {count:,} of {frames:,} frames; "
            f"widen mosaic.{name}.within, or set force_match = true"
        )
        raise FileError(patch.path, f"nothing matches {target.path.name}: {advice}")


class _OutputTrimmer:
    """Drops the lead-in, restores the headroom, and ends where the sound or the target does."""

    def __init__(self, write: Callable[[Samples], None], lead_in: int) -> None:
        self._write, self._lead_in = write, lead_in
        self._mixed, self._written = 0, lead_in

    def write(self, block: Samples) -> None:
        first, self._mixed = self._mixed, self._mixed + len(block)
        sounding = np.flatnonzero(block.ravel())
        stop = int(sounding[-1]) // 2 + 1 if len(sounding) else 0
        if first + stop > self._written and stop:
            self._fill(first)
            kept = block[self._written - first : stop] * np.float32(from_decibels(_HEADROOM_DB))
            self._write(kept.clip(-1, 1))
            self._written = first + stop

    def close(self, end: int) -> int:
        self._fill(end)
        return self._written - self._lead_in

    def _fill(self, stop: int) -> None:
        while self._written < stop:
            frames = min(stop - self._written, BLOCK)
            self._write(np.zeros((frames, 2), np.float32))
            self._written += frames

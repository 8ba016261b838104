"""What runs in a worker's process."""

import contextlib
import gc
import os
import random
from pathlib import Path

import numpy as np

from smalti.base.errors import FileError, SmaltiError
from smalti.corpus.corpus import Corpus
from smalti.corpus.guard import guard_against_overwriting
from smalti.daemon.mosaic.frames import Frames, analysis_settings
from smalti.daemon.mosaic.tile import MatchStep
from smalti.daemon.mosaic.tiler import Tiler
from smalti.presets.schema import LayerSettings

_PRIORITY = 2  # above every ordinary thread, and under the control thread
_WILDEST_SAMPLE = 8.0


class MatchServer:
    """A layer's settings come as JSON. `clips` is the table of the corpus that the mixer plays."""

    def __init__(self, path: Path, clips: bytes, layer: str, rate: int, seed: int) -> None:
        corpus = Corpus(path)
        guard_against_overwriting(corpus)
        if corpus.clips.tobytes() != clips:
            raise FileError(path, "it has changed since it was opened; load the preset again")
        self._layer, self._rate, self._seed = LayerSettings.model_validate_json(layer), rate, seed
        self._frames = Frames(corpus, self._layer.mosaic)
        self._rehearse()
        self._tiler = self._new_tiler(self._layer)
        gc.freeze()
        _hurry(True)

    def answer(self, audio: bytes, layer: str | None, restart: bool) -> list[MatchStep]:
        """`audio` is mono float32, straight on from the last unless the clock is to `restart`."""
        if layer:
            with contextlib.suppress(SmaltiError):  # too many frames: keep those that we have
                self._refresh(LayerSettings.model_validate_json(layer))
        if restart:
            self._tiler = self._new_tiler(self._layer)
        samples = np.nan_to_num(np.frombuffer(audio, np.float32))
        steps = self._tiler.follow(samples.clip(-_WILDEST_SAMPLE, _WILDEST_SAMPLE))
        return [step for step in steps if step.tile]

    def _refresh(self, layer: LayerSettings) -> None:
        if analysis_settings(layer.mosaic) != self._frames.settings_key:
            _hurry(False)
            try:
                self._frames = Frames(self._frames.corpus, layer.mosaic)
                self._rehearse()
            finally:
                _hurry(True)
        self._layer = layer
        self._tiler.refresh(self._frames, layer)

    def _new_tiler(self, layer: LayerSettings) -> Tiler:
        return Tiler(self._frames, layer, self._rate, random.Random(self._seed), live=True)

    def _rehearse(self) -> None:
        """Build and load all that the first sound would otherwise wait for."""
        noise = np.random.default_rng(0).uniform(-0.5, 0.5, self._rate // 4).astype(np.float32)
        for layer in (self._layer, LayerSettings(sets=self._layer.sets)):
            list(self._new_tiler(layer).follow(noise))


def _hurry(urgent: bool) -> None:
    with contextlib.suppress(AttributeError, OSError):
        policy = os.SCHED_FIFO if urgent else os.SCHED_OTHER
        os.sched_setscheduler(0, policy, os.sched_param(_PRIORITY if urgent else 0))

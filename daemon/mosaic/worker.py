"""Live matching, in a process of its own, so that it never holds up a note."""

import contextlib
import gc
import multiprocessing
import os
import random
import signal
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from smalti.corpus.arrays import Samples
from smalti.corpus.errors import SmaltiError, file_error
from smalti.daemon.mosaic.tile import Step
from smalti.daemon.settings.model import LayerSettings

_PRIORITY = 2  # under the control thread's


class Request(NamedTuple):
    samples: bytes  # mono float32, straight on from the last
    layer: LayerSettings | None  # if it has changed
    restart: bool  # put the clock back to 0 first


class Worker:
    """Each request gets one answer, and only one is out at a time, so nothing here waits."""

    def __init__(self, corpus: Path, layer: LayerSettings, rate: int, seed: int) -> None:
        """Returns when the corpus has been analysed. The process ends when this is dropped."""
        context = multiprocessing.get_context("spawn")
        self._pipe, other = context.Pipe()
        arguments = (other, corpus.resolve(), layer, rate, seed)
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        self.process.start()
        other.close()
        weakref.finalize(self, self._pipe.close)
        self.busy = False
        try:
            fault = self._pipe.recv()
        except (EOFError, OSError):
            raise file_error(corpus, "the process that analyses it has stopped") from None
        if fault:
            raise SmaltiError(fault)

    def ask(self, samples: Samples, layer: LayerSettings | None, restart: bool) -> None:
        """This and `answer` raise EOFError or OSError if the process has gone."""
        self._pipe.send(Request(samples.tobytes(), layer, restart))
        self.busy = True

    def answer(self) -> list[Step]:
        """The steps that have tiles, if they are ready."""
        if not (self.busy and self._pipe.poll()):
            return []
        self.busy = False
        steps: list[Step] = self._pipe.recv()
        return steps


def _serve(pipe: Any, path: Path, layer: LayerSettings, rate: int, seed: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which fades out first
    from smalti.corpus.corpus import Corpus
    from smalti.daemon.mosaic.frames import Frames, manner_of
    from smalti.daemon.mosaic.tiler import Tiler

    def fresh(frames: Frames) -> Tiler:
        return Tiler(frames, layer, rate, random.Random(seed), live=True)

    with contextlib.suppress(EOFError, OSError):
        try:
            tiler = fresh(Frames(Corpus(path), layer.mosaic))
        except SmaltiError as error:
            pipe.send(str(error))
            return
        _rehearse(tiler, layer, rate)
        gc.freeze()
        _hurry(True)
        pipe.send("")
        while True:
            request: Request = pipe.recv()
            if request.layer:
                _hurry(manner_of(request.layer.mosaic) == tiler.frames.manner)
                with contextlib.suppress(SmaltiError):  # too many frames: keep those that we have
                    tiler.refresh(request.layer)
                    layer = request.layer
                _hurry(True)
            tiler = fresh(tiler.frames) if request.restart else tiler
            samples = np.nan_to_num(np.frombuffer(request.samples, np.float32)).clip(-8, 8)
            pipe.send([step for step in tiler.follow(samples) if step.tile])


def _rehearse(tiler: Any, layer: LayerSettings, rate: int) -> None:
    """Build and load all that the first sound would otherwise wait for."""
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, rate // 4).astype(np.float32)
    tiler.refresh(
        LayerSettings(mosaic=layer.mosaic.model_copy(update={"match": "nearest"}), sets=layer.sets)
    )
    list(tiler.follow(noise))
    tiler.refresh(layer)


def _hurry(urgent: bool) -> None:
    with contextlib.suppress(AttributeError, OSError):
        policy = os.SCHED_FIFO if urgent else os.SCHED_OTHER
        os.sched_setscheduler(0, policy, os.sched_param(_PRIORITY if urgent else 0))

"""Live matching, in a process of its own, so that it never holds up a note."""

import contextlib
import multiprocessing
import signal
import weakref
from typing import Any

from smalti.base.arrays import Samples
from smalti.base.errors import FileError, SmaltiError
from smalti.corpus.corpus import Corpus
from smalti.daemon.mosaic.tile import MatchStep
from smalti.presets.schema import LayerSettings


class Worker:
    """Each request gets one answer, and only one is out at a time, so nothing here waits."""

    def __init__(self, corpus: Corpus, layer: LayerSettings, rate: int, seed: int) -> None:
        """Returns when the corpus has been analysed. The process ends when this is dropped."""
        context = multiprocessing.get_context("spawn")
        self._pipe, other = context.Pipe()
        arguments = (
            other,
            corpus.path,
            corpus.clips.tobytes(),
            layer.model_dump_json(),
            rate,
            seed,
        )
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        self.process.start()
        other.close()
        weakref.finalize(self, self._pipe.close)
        self.busy = False
        try:
            fault = self._pipe.recv()
        except (EOFError, OSError):
            raise FileError(corpus.path, "the process that analyses it has stopped") from None
        if fault:
            raise SmaltiError(fault)

    def ask(self, samples: Samples, layer: LayerSettings | None, restart: bool) -> None:
        """This and `answer` raise EOFError or OSError if the process has gone."""
        self._pipe.send((samples.tobytes(), layer and layer.model_dump_json(), restart))
        self.busy = True

    def answer(self) -> list[MatchStep]:
        """The steps that have tiles, if they are ready."""
        if not (self.busy and self._pipe.poll()):
            return []
        self.busy = False
        steps: list[MatchStep] = self._pipe.recv()
        return steps


def _serve(pipe: Any, *job: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which fades out first
    from smalti.daemon.mosaic.server import MatchServer  # the parent needs none of what it imports

    with contextlib.suppress(EOFError, OSError):
        try:
            listener = MatchServer(*job)
        except SmaltiError as error:
            pipe.send(str(error))
            return
        pipe.send("")
        while True:
            pipe.send(listener.answer(*pipe.recv()))

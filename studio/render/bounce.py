"""Runs the mixer faster than real time, beside the thread that feeds it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from smalti.base.arrays import Samples
from smalti.daemon.engine.mixer.mixer import Mixer

BLOCK = 1 << 15
_LONGEST_TAIL_SECONDS = 60
_TAIL_BLOCK = 2048


class Bounce:
    """Call `reach` with each frame before which no more commands will be sent."""

    def __init__(self, mixer: Mixer, write: Callable[[Samples], None]) -> None:
        self._mixer, self._write = mixer, write
        self._worker = ThreadPoolExecutor(1)
        self._busy: Future[None] | None = None
        self.frames = 0  # mixed, or being mixed
        mixer.when_full = lambda: self._mix_now(mixer.latest_frame)

    def __enter__(self) -> "Bounce":
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.shutdown()

    def reach(self, frame: int) -> None:
        stop = frame - frame % BLOCK
        if stop > self.frames:
            self._mixer.flush()
            self._wait()
            self._busy = self._worker.submit(self._mix, stop - self.frames)
            self.frames = stop

    def finish(self, frame: int) -> None:
        """Mix up to `frame`, and on until all has died away."""
        self._mix_now(frame + 1)
        while (
            not self._mixer.silent
            and self.frames < frame + _LONGEST_TAIL_SECONDS * self._mixer.rate
        ):
            self._mix_now(self.frames + _TAIL_BLOCK - self.frames % _TAIL_BLOCK)

    def _mix_now(self, stop: int) -> None:
        self._mixer.flush()
        self._wait()
        self._mix(max(stop - self.frames, 0))
        self.frames = max(stop, self.frames)

    def _mix(self, frames: int) -> None:
        for done in range(0, max(frames, 1), BLOCK):
            self._write(self._mixer.render(min(BLOCK, frames - done)))

    def _wait(self) -> None:
        if self._busy:
            self._busy.result()

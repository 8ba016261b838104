"""Runs the mixer faster than real time, beside the thread that feeds it and writes its sound."""

import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from smalti.base.arrays import Samples
from smalti.daemon.engine.mixer.mixer import Mixer

BLOCK = 1 << 16
_BLOCKS_AHEAD = 16  # so that a busy passage for one thread does not hold up the other
_SWITCH_SECONDS = 0.0002  # the longest that the mixer waits for the GIL
_LONGEST_TAIL_SECONDS = 60
_TAIL_BLOCK = 2048


class Bounce:
    """Call `reach` with each frame before which no more commands will be sent."""

    def __init__(self, mixer: Mixer, write: Callable[[Samples], None]) -> None:
        self._mixer, self._write = mixer, write
        self._worker = ThreadPoolExecutor(1)
        self._busy: deque[Future[Samples]] = deque()
        self.frames = 0  # mixed, or being mixed
        mixer.when_full = lambda: self._mix_now(mixer.latest_frame)

    def __enter__(self) -> "Bounce":
        self._usual_switch = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.shutdown(cancel_futures=True)
        sys.setswitchinterval(self._usual_switch)

    def reach(self, frame: int) -> None:
        self._mix(frame - frame % BLOCK)

    def finish(self, frame: int) -> None:
        """Mix up to `frame`, and on until all has died away."""
        self._mix_now(frame + 1)
        while (
            not self._mixer.silent
            and self.frames < frame + _LONGEST_TAIL_SECONDS * self._mixer.rate
        ):
            self._mix_now(self.frames + _TAIL_BLOCK - self.frames % _TAIL_BLOCK)

    def _mix_now(self, stop: int) -> None:
        self._mix(stop)
        self._write_all_but(0)
        self._mixer.flush()
        self._mixer.render(0)  # takes up the commands for the very next frame

    def _mix(self, stop: int) -> None:
        while self.frames < stop:
            self._mixer.flush()
            frames = min(BLOCK, stop - self.frames)
            self._busy.append(self._worker.submit(self._mixer.render, frames))
            self.frames += frames
            self._write_all_but(_BLOCKS_AHEAD)

    def _write_all_but(self, most: int) -> None:
        while len(self._busy) > most:
            self._write(self._busy.popleft().result())

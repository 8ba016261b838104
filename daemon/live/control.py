"""The control thread: the only one that touches the engine while it plays."""

import contextlib
import itertools
import os
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.midi.messages import Message, decode_all
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.live.thru import ThruFilter
from smalti.daemon.live.wakeup import Wakeup
from smalti.daemon.ports.base import Port, Timed
from smalti.presets.schema import Switch

_POLL_SECONDS = 0.0004  # for MIDI that does not come with the audio
_IDLE_POLL_SECONDS, _IDLE_AFTER_SECONDS = 0.002, 10.0  # once none has come for that long
_ALONE_SECONDS = 0.005  # between blocks, with no device
_LONGEST_WAIT_SECONDS = 0.25
_PRIORITY = 4  # above every ordinary thread, and below any audio server's
_MARGIN_SECONDS = 0.001  # to choose a sound in, so that a late event keeps its place too
_PATIENCE_SECONDS = 10.0

Result = TypeVar("Result")
Reader = Callable[[], list[Timed]]


def in_order(events: list[Timed]) -> list[Timed]:
    """By frame, except that a port's own order never changes, whatever its stamps say."""
    latest: dict[Port, int] = {}
    for place, event in enumerate(events):
        if event.frame < latest.get(event.port, event.frame):
            events[place] = event._replace(frame=latest[event.port])
        else:
            latest[event.port] = event.frame
    return sorted(events, key=lambda event: event.frame)


class ControlThread:
    def __init__(
        self, engine: Engine, say: Callable[[str], None], panic: Switch | None = None
    ) -> None:
        self.engine, self._say = engine, say
        self.readers: tuple[Reader, ...] = ()
        self.on_midi: Callable[[int, bytes], None] = lambda frame, message: None
        self.on_answered: Callable[[int], None] = lambda frame: None
        self.thru = ThruFilter(engine.mixer.rate, panic or Switch())
        self._tasks: deque[tuple[Callable[[Engine], Any], Future[Any]]] = deque()
        self._idle_since: float | None = None
        self._polling = False
        self._busy_until = 0
        self._last_heard = time.monotonic()
        self._wakeup = Wakeup(engine.mixer)
        self._running = True
        self._thread = threading.Thread(target=self._run, name="control", daemon=True)
        self._thread.start()

    def post(self, task: Callable[[Engine], Result]) -> Future[Result]:
        """Have the engine do something, after the MIDI that has come so far. Any thread."""
        future: Future[Result] = Future()
        self._tasks.append((task, future))
        self._wakeup.notify()
        return future

    def call(self, task: Callable[[Engine], Result]) -> Result:
        return self.post(task).result(_PATIENCE_SECONDS)

    def keep_time(self, alone: bool) -> None:
        """With no device to call the mixer, this thread does, so that all else carries on."""
        self.call(lambda _: setattr(self, "_idle_since", time.monotonic() if alone else None))

    def poll(self, wanted: bool) -> None:
        """Whether there is MIDI that does not come with the audio. Any thread."""
        if wanted != self._polling:
            self._polling = wanted
            self._wakeup.notify()

    def stay_awake(self, until: int) -> None:
        """Look for MIDI after every block up to this frame. Any thread."""
        self._busy_until = until
        self._wakeup.notify()

    def play(self, port: Port, data: list[bytes]) -> None:
        """Control thread: play MIDI that came at one instant."""
        now = self.engine.now
        self._receive(port, [m for m in decode_all(data) if self.thru.admits(now, port, m)])

    def let_go(self, port: Port) -> None:
        """Control thread: a sender has gone."""
        self.engine.let_go(port)
        for keyboard, message in self.thru.forget(port):
            self._receive(keyboard, [message])

    def frame_now(self) -> int:
        """When to answer an event that comes at this moment, so that all keep their spacing."""
        mixer = self.engine.mixer
        first, size = int(mixer.state["block_frame"]), int(mixer.state["block_frames"])
        into = min(mixer.seconds_into_block() * mixer.rate, 4 * size)
        return first + size + round(into + _MARGIN_SECONDS * mixer.rate)

    def stop(self) -> None:
        self._running = False
        self._wakeup.notify()
        self._thread.join(_PATIENCE_SECONDS)
        self._wakeup.close()

    def _receive(self, port: Port, messages: list[Message]) -> None:
        self.engine.receive(messages, port)
        for message in messages:
            self.on_midi(self.engine.now, message.data)

    def _run(self) -> None:
        with contextlib.suppress(AttributeError, OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
        while self._running:
            frame = self.engine.mixer.frame  # read first: all the MIDI for its block is then in
            try:
                self._step(frame)
            except Exception:  # a bug must not end the concert, nor leave a note hanging
                self._say(f"Internal error; all notes stopped:\n{traceback.format_exc()}")
                self.engine.mixer.silence(self.engine.now)
                with contextlib.suppress(Exception):
                    self.engine.panic()
                time.sleep(0.05)
            self.engine.mixer.flush()
            self.on_answered(frame)
            is_busy = frame < self._busy_until or self.thru.is_waiting
            self._wakeup.ask_for(frame if is_busy else self.engine.due)
            if self.engine.mixer.frame == frame or self._idle_since is not None:
                self._wakeup.wait(self._patience())  # but not if a block has gone by meanwhile

    def _patience(self) -> float:
        """How long to wait if nothing wakes it."""
        if self._polling or not self._wakeup.hears_blocks:
            is_idle = time.monotonic() - self._last_heard > _IDLE_AFTER_SECONDS
            return _IDLE_POLL_SECONDS if is_idle and self.engine.due == FOREVER else _POLL_SECONDS
        return _LONGEST_WAIT_SECONDS if self._idle_since is None else _ALONE_SECONDS

    def _step(self, frame: int) -> None:
        engine, waiting = self.engine, len(self._tasks)
        mixer, period = engine.mixer, int(engine.mixer.state["block_frames"])
        for port, message in self.thru.overdue(frame, period):
            engine.advance(frame)
            self._receive(port, [message])
        if events := [event for read in self.readers for event in read()]:
            events, self._last_heard = in_order(events), time.monotonic()
        for (due, port), group in itertools.groupby(events, lambda event: event[:2]):
            engine.advance(max(due, frame))
            self.play(port, [event.message for event in group])
            mixer.flush()
        for _ in range(waiting):
            task, future = self._tasks.popleft()
            engine.advance(frame)
            try:
                future.set_result(task(engine))
            except Exception as error:
                future.set_exception(error)
        while (due := engine.due) < frame + max(period, 1):
            engine.advance(max(due, engine.now) + 1)
        if self._idle_since is not None:
            frames = int((time.monotonic() - self._idle_since) * mixer.rate)
            self._idle_since += frames / mixer.rate
            mixer.render(min(frames, mixer.rate))

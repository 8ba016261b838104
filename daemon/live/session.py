"""A live performance from start to end. The main thread does all that may wait."""

import contextlib
import gc
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from smalti.base.errors import SmaltiError
from smalti.base.native.library import load_all
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.clips import make_resident
from smalti.daemon.engine.mixer.mixer import POLYPHONY, Mixer
from smalti.daemon.engine.patch import Loader, Patch
from smalti.daemon.live.control import ControlThread, Reader
from smalti.daemon.live.preset_store import PresetStore
from smalti.daemon.live.recorder import Recorder
from smalti.daemon.live.status import Console, StatusMeter, farewell
from smalti.daemon.ports.audio_device import AudioDevice
from smalti.daemon.ports.base import DeviceConfig, DeviceError, Port, PortListener, Timed
from smalti.daemon.remote.osc import OscServer
from smalti.daemon.remote.requests import Remote
from smalti.presets.schema import SetList
from smalti.score.model import Event

_TEND_SECONDS = 0.1
_RETRY_SECONDS = 0.5
_FADE_SECONDS = 0.25
_SWITCH_SECONDS = 0.0002  # the longest that another thread may keep the control thread waiting


@dataclass
class SessionConfig:
    """What is to be played, and how it is controlled and kept."""

    loader: Loader
    patches: list[Patch]
    set_list: SetList | None = None
    seed: int = 0
    polyphony: int = POLYPHONY
    record: Path | None = None
    osc: socket.socket | None = None
    opening: Sequence[Event] = ()  # a piece that plays by itself at the start
    when_ready: Callable[[Callable[[str], None]], None] = field(default=lambda say: None)


class Session:
    def __init__(self, config: SessionConfig, device_config: DeviceConfig) -> None:
        self._config, self._console = config, Console()
        self._say = self._console.say
        self._device = AudioDevice(
            device_config, PortListener(self._say, self._gone, self._stopped)
        )
        self._outputs = device_config.outputs
        self._ending = threading.Event()
        self._control: ControlThread
        self._place, self._begun = 0, False
        self._echoed: set[Port] = set()

    def run(self) -> None:
        """Play until a signal says to stop. Raises DeviceError if no sound can be had at first."""
        sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            self._device.open()  # first, since a wrong name should not wait for a compiler
            load_all()  # and nor should any note, or a preset that is edited later
            while not self._ending.is_set():
                with self._instrument() as tend:
                    self._perform(tend)
        finally:
            self._device.close()
            self._console.show()

    @contextlib.contextmanager
    def _instrument(self) -> Iterator[Callable[[], None]]:
        """All that depends on the sample rate. Yields the main thread's chores."""
        config = self._config
        mixer = Mixer(self._device.rate, config.seed, config.polyphony, self._outputs)
        engine = Engine(mixer, config.patches, config.set_list, config.seed)
        engine.select(self._place)
        for catalog in {catalog for patch in engine.patches for catalog in patch.catalogs}:
            make_resident(catalog.corpus)
        meter = StatusMeter(engine)
        with contextlib.ExitStack() as parts:
            panic = config.set_list.panic if config.set_list else None
            self._control = control = ControlThread(engine, self._say, panic)
            control.on_answered = self._device.answered
            parts.callback(control.stop)
            store = PresetStore(config.loader, control, self._say)
            if config.record:
                recorder = Recorder(config.record, mixer, self._say)
                control.on_midi = recorder.note
                parts.callback(recorder.close)
            if config.osc:
                remote = Remote(control, store, meter.read)
                parts.callback(OscServer(config.osc, remote, self._say).close)
            parts.callback(self._unplug)
            gc.freeze()  # a full collection now has little to look through

            def tend() -> None:
                store.watch()
                self._announce(engine)
                self._console.show(meter.read())

            yield tend
        config.patches = engine.patches
        self._say(farewell(mixer))

    def _perform(self, tend: Callable[[], None]) -> None:
        """Returns at the end, or when the device has come back at another rate."""
        control, device = self._control, self._device
        while not self._ending.is_set() and device.rate == control.engine.mixer.rate:
            try:
                self._plug_in()
                while not self._ending.wait(_TEND_SECONDS):
                    device.tend()
                    control.poll(device.needs_polling)
                    tend()
                    if control.engine.listens and not device.listening:
                        raise DeviceError("a preset now follows the audio input")
                control.call(lambda engine: engine.mixer.fade_master(engine.now, 0, _FADE_SECONDS))
                time.sleep(_FADE_SECONDS + 0.1)
            except DeviceError as error:
                if not self._begun:
                    raise
                self._say(f"Sound has stopped: {error}. Waiting for it to come back")
                self._wait_for_device(tend)

    def _plug_in(self) -> None:
        control, config = self._control, self._config
        if not self._begun:
            for name in ("SIGINT", "SIGTERM", "SIGHUP"):
                if (
                    hasattr(signal, name)
                    and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN
                ):
                    signal.signal(getattr(signal, name), lambda *_: self._ending.set())
        control.keep_time(alone=False)
        control.readers = (lambda: self._device.read(control.frame_now),)
        description = self._device.start(control.engine.mixer, control.engine.listens)
        control.poll(self._device.needs_polling)
        self._say(f"Playing through {description}")
        if self._begun:
            return
        self._device.check_names()
        self._begun = True
        if config.osc:
            self._say("OSC on {}:{}".format(*config.osc.getsockname()))
        if config.opening:
            mixer = control.engine.mixer
            control.readers += (_sequencer(config.opening, mixer),)
            control.stay_awake(mixer.frame + round((config.opening[-1].time + 1) * mixer.rate))
        self._say(f"Preset {self._place + 1}: {control.engine.patch.name}. Ctrl-C stops.")
        config.when_ready(self._say)

    def _unplug(self) -> None:
        """A device that came back at another rate has not been started, and stays open."""
        self._control.readers = ()
        self._control.call(lambda engine: engine.panic())
        if self._device.started:
            self._device.close()

    def _wait_for_device(self, tend: Callable[[], None]) -> None:
        self._console.show()
        self._unplug()
        self._device.close()
        self._control.keep_time(alone=True)
        while not self._ending.wait(_RETRY_SECONDS):
            tend()
            with contextlib.suppress(SmaltiError):
                self._device.open()
                return

    def _announce(self, engine: Engine) -> None:
        if engine.place != self._place:
            self._place = engine.place
            self._say(f"Preset {engine.place + 1}: {engine.patch.name}")
        before, self._echoed = self._echoed, set(self._control.thru.echoed.copy())
        for port in self._echoed - before:
            self._say(f"A DAW is passing on the notes of {port.name}, so only its copy is played")
        for port in before - self._echoed:
            self._say(f"The DAW no longer passes on the notes of {port.name}")

    def _gone(self, port: Port) -> None:
        self._control.post(lambda engine: self._control.let_go(port))

    def _stopped(self, port: Port) -> None:
        self._control.post(lambda engine: engine.stop_transport(port))


def _sequencer(events: Sequence[Event], mixer: Mixer) -> Reader:
    start, port = mixer.frame + mixer.rate // 2, Port("own", "opening")
    waiting = deque(Timed(start + round(time * mixer.rate), port, data) for time, data in events)

    def read() -> list[Timed]:
        horizon, due = mixer.frame + mixer.state["block_frames"], []
        while waiting and waiting[0].frame < horizon:
            due.append(waiting.popleft())
        return due

    return read

"""Audio through PortAudio.

sounddevice's public streams wrap each callback in Python, so this module uses its private one.
"""

import atexit
import contextlib
import sys
import time
from typing import Any

from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.ports.base import DeviceConfig, DeviceError, Timed, matches, quietly
from smalti.daemon.ports.callbacks import portaudio_callback

_BUFFER = 128
_STALLED_SECONDS = 2.0


def portaudio() -> Any:
    """The library, with its list of devices brought up to date."""
    fresh = "sounddevice" not in sys.modules
    try:
        with quietly():
            import sounddevice

            if not fresh:
                with contextlib.suppress(sounddevice.PortAudioError):
                    sounddevice._terminate()
                sounddevice._initialize()
    except OSError as error:
        raise DeviceError(
            "PortAudio is missing; install it (on Debian or Ubuntu: sudo apt install libportaudio2)"
        ) from error
    except Exception as error:  # its own error class cannot be named if the import failed
        raise DeviceError(f"PortAudio would not start: {error}") from error
    return sounddevice


def find_device(library: Any, wanted: str | None, way: str) -> Any:
    """By number or by part of its name. `way` is "input" or "output"."""
    devices = [d for d in library.query_devices() if d[f"max_{way}_channels"] > (way == "output")]
    if not devices:
        raise DeviceError(f"there is no sound card for {way}; plug one in, or start a JACK server")
    if wanted is None:
        default = library.default.device[way]
        return next((device for device in devices if device["index"] == default), devices[0])
    exact = [device for device in devices if wanted in (device["name"], str(device["index"]))]
    chosen = exact or [device for device in devices if matches(wanted, device["name"])]
    if not chosen:
        names = ", ".join(device["name"] for device in devices)
        raise DeviceError(f'no audio {way} matches "{wanted}"; there are: {names}')
    return chosen[0]


class PortAudioBackend:
    def __init__(self, device_config: DeviceConfig) -> None:
        self._library, self._config = portaudio(), device_config
        self._device = find_device(self._library, device_config.device, "output")
        self.rate: int = device_config.rate or round(self._device["default_samplerate"])
        self._stream: Any = None
        self._mixer: Mixer | None = None
        self._progress = (-1, 0.0)

    def start(self, mixer: Mixer, listening: bool) -> str:
        library, device, buffer = self._library, self._device, self._config.buffer or _BUFFER
        self._mixer = mixer
        sides: dict[str, Any] = {"kind": "output", "device": device["index"], "channels": 2}
        if listening:
            microphone = find_device(library, self._config.input_device, "input")["index"]
            sides = {"kind": "duplex", "device": (microphone, device["index"]), "channels": (1, 2)}
        callback = library._ffi.cast("PaStreamCallback*", portaudio_callback().address)
        try:
            with quietly():
                stream = library._StreamBase(
                    **sides,
                    samplerate=self.rate,
                    blocksize=buffer,
                    dtype="float32",
                    latency="low",
                    callback=callback,
                    userdata=library._ffi.cast("void*", mixer.address),
                    wrap_callback=None,
                )
                stream.start()
                self._stream = stream
        except library.PortAudioError as error:
            raise DeviceError(
                f'"{device["name"]}" would not open at {self.rate} Hz ({error.args[0]}); '
                "try another --rate, --buffer or --device"
            ) from error
        return f'PortAudio on "{device["name"]}", {self.rate} Hz, {buffer} frames'

    def read(self) -> list[Timed]:
        return []

    def tend(self) -> None:
        frame, now = self._mixer.frame if self._mixer else 0, time.monotonic()
        if frame != self._progress[0]:
            self._progress = frame, now
        elif now - self._progress[1] > _STALLED_SECONDS:
            raise DeviceError(f'"{self._device["name"]}" has stopped')

    def midi_sources(self) -> list[str]:
        return []

    def keyboards(self) -> list[str]:
        return []

    @property
    def stranded(self) -> bool:
        """Once the JACK server under it has gone, PortAudio hangs if it is told to close."""
        system = self._library.query_hostapis(self._device["hostapi"])["name"]
        return self._stream is not None and system.startswith("JACK") and not self._stream.active

    def close(self) -> None:
        if self.stranded:
            atexit.unregister(self._library._exit_handler)
        elif self._stream is not None:
            with quietly():
                self._stream.abort()
                self._stream.close()

"""Audio through PortAudio.

sounddevice's public streams wrap each callback in Python, so this module uses its private one.
"""

import atexit
import contextlib
import time
from typing import Any

from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.ports.base import SLOW_SECONDS, DeviceConfig, DeviceError, Timed, quietly
from smalti.daemon.ports.callbacks import portaudio_callback
from smalti.daemon.ports.sound_cards import (
    WASAPI,
    Card,
    choose_cards,
    choose_input,
    list_cards,
    portaudio,
    quicker_card,
)

_BUFFER = 128
_STALLED_SECONDS = 2.0


class PortAudioBackend:
    def __init__(self, device_config: DeviceConfig) -> None:
        self._library, self._config = portaudio(), device_config
        self._cards = list_cards(self._library, "output")
        self._choices = choose_cards(self._cards, device_config.device, "output")
        self._card = self._choices[0]
        self.rate: int = device_config.rate or self._card.rate
        self._buffer = device_config.buffer or _BUFFER
        self._stream: Any = None
        self._mixer: Mixer | None = None
        self._progress = (-1, 0.0)
        self._latency_seconds = 0.0

    def start(self, mixer: Mixer, listening: bool) -> str:
        self._mixer, faults = mixer, []
        for card in self._choices:
            try:
                self._stream, self._card = self._open(card, mixer, listening), card
                break
            except DeviceError as error:
                faults.append(error)
        else:
            raise faults[0]
        latency = self._stream.latency
        self._latency_seconds = latency[1] if listening else latency
        return (
            f'PortAudio on "{card.name}" ({card.system}), {self.rate} Hz, {self._buffer} frames, '
            f"{1000 * self._latency_seconds:.0f} ms of output latency"
        )

    def advice(self) -> str:
        if self._latency_seconds <= SLOW_SECONDS:
            return ""
        cures = ["a smaller --buffer"] if self._buffer > _BUFFER else []
        if card := quicker_card(self._cards, self._card, self._latency_seconds):
            offer = f"{card.name}, {card.system}, from {1000 * card.latency_seconds:.0f} ms"
            cures.append(f"--device {card.number} ({offer})")
        elif self._card.system == WASAPI:
            cures.append("your card's ASIO driver, with SD_ENABLE_ASIO=1")
        return " or ".join(cures) or "another --device, or JACK"

    def _open(self, card: Card, mixer: Mixer, listening: bool) -> Any:
        library, channels = self._library, 2 * mixer.outputs
        if mixer.outputs > 1 and card.channels < channels:
            raise DeviceError(
                f'"{card.name}" has {card.channels} output channels, and --outputs {mixer.outputs} '
                f"needs {channels}; choose another --device, or use JACK"
            )
        sides: dict[str, Any] = {"kind": "output", "device": card.number, "channels": channels}
        if listening:
            source = choose_input(list_cards(library, "input"), self._config.input_device, card)
            sides = {
                "kind": "duplex",
                "device": (source.number, card.number),
                "channels": (1, channels),
            }
        if card.system == WASAPI:  # or it takes only the rate and channels of Windows' own mixer
            sides["extra_settings"] = library.WasapiSettings(auto_convert=True)
        callback = library._ffi.cast("PaStreamCallback*", portaudio_callback.address)
        try:
            with quietly(), contextlib.ExitStack() as failure:
                stream = library._StreamBase(
                    **sides,
                    samplerate=self.rate,
                    blocksize=self._buffer,
                    dtype="float32",
                    latency="low",
                    callback=callback,
                    userdata=library._ffi.cast("void*", mixer.address),
                    wrap_callback=None,
                )
                failure.callback(stream.close)
                stream.start()
                failure.pop_all()
        except library.PortAudioError as error:
            raise DeviceError(
                f'"{card.name}" would not open at {self.rate} Hz ({error.args[0]}); '
                "try another --rate, --buffer or --device"
            ) from error
        return stream

    def read(self) -> list[Timed]:
        return []

    def answered(self, frame: int) -> None:
        pass

    def tend(self) -> None:
        info = self._library._lib.Pa_GetStreamInfo(self._stream._ptr)
        if info and info.sampleRate != self._stream.samplerate:  # a JACK server under it can change
            raise DeviceError(f"the sample rate has changed to {info.sampleRate:.0f} Hz")
        frame, now = self._mixer.frame if self._mixer else 0, time.monotonic()
        if frame != self._progress[0]:
            self._progress = frame, now
        elif now - self._progress[1] > _STALLED_SECONDS:
            raise DeviceError(f'"{self._card.name}" has stopped')

    def midi_sources(self) -> list[str]:
        return []

    def keyboards(self) -> list[str]:
        return []

    @property
    def stranded(self) -> bool:
        """Once the JACK server under it has gone, PortAudio hangs if it is told to close."""
        on_jack = self._card.system.startswith("JACK")
        return self._stream is not None and on_jack and not self._stream.active

    def close(self) -> None:
        if self.stranded:
            atexit.unregister(self._library._exit_handler)
        elif self._stream is not None:
            with quietly():
                self._stream.abort()
                self._stream.close()

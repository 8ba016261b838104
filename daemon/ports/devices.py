"""What there is to play from and to, for `smalti devices`."""

import contextlib
from collections.abc import Iterator

from smalti.daemon.ports.base import DeviceError, is_keyboard
from smalti.daemon.ports.jack_client import open_client
from smalti.daemon.ports.rtmidi_binding import SYSTEMS, open_systems
from smalti.daemon.ports.sound_cards import choose_cards, list_cards, portaudio


def describe_devices() -> Iterator[str]:
    for title, lines in (("JACK", _jack()), ("PortAudio", _portaudio()), ("MIDI inputs", _midi())):
        yield f"{title}:"
        try:
            yield from (f"  {line}" for line in list(lines) or ["none"])
        except DeviceError as error:
            yield f"  {error}"


def _jack() -> Iterator[str]:
    with contextlib.closing(open_client("smalti-devices")) as client:
        yield f"running at {client.samplerate} Hz, {client.blocksize} frames"
        for port in client.get_ports(is_audio=True):
            yield f"{'--device' if port.is_input else '--input':8} {port.name}"
        for port in client.get_ports(is_midi=True, is_output=True):
            yield _midi_line(port.name, port.is_physical)


def _portaudio() -> Iterator[str]:
    library = portaudio()
    for way, option in (("output", "--device"), ("input", "--input")):
        cards, default = list_cards(library, way), None
        with contextlib.suppress(DeviceError):
            default = choose_cards(cards, None, way)[0]
        for card in cards:
            facts = f"{card.system}, {card.channels} channels, {card.rate} Hz"
            facts += f", from {1000 * card.latency_seconds:.0f} ms"
            facts += ", default" if card == default else ""
            yield f"{option:8} {card.number}: {card.name} ({facts})"


def _midi() -> Iterator[str]:
    for api, system in open_systems("smalti-devices", with_jack=False).items():
        yield from (f"{_midi_line(name, True)} ({SYSTEMS[api]})" for name in system.get_ports())


def _midi_line(name: str, may_be_hardware: bool) -> str:
    return f"{'--midi':8} {name}" + (" [keyboard]" if may_be_hardware and is_keyboard(name) else "")

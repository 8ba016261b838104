"""PortAudio's devices: which to play through, and which would be quicker."""

import contextlib
import re
import sys
from typing import Any, NamedTuple

from smalti.daemon.ports.base import DeviceError, matches, quietly

WASAPI = "Windows WASAPI"
# Windows lists a card once for each system, and its default, MME, is the slowest.
_QUICKEST_FIRST = ("ASIO", WASAPI)
_SCREENS = re.compile(r"hdmi|displayport|s/?pdif|iec958|digital", re.IGNORECASE)


class Card(NamedTuple):
    """One side of a device, under one system."""

    number: int
    name: str
    system: str
    channels: int
    rate: int
    latency_seconds: float  # the least that it offers
    is_default: bool  # PortAudio's own
    is_system_default: bool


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


def list_cards(library: Any, way: str) -> list[Card]:
    """`way` is "input" or "output"."""
    cards = []
    for device in library.query_devices():
        if channels := device[f"max_{way}_channels"]:
            number, system = device["index"], library.query_hostapis(device["hostapi"])
            card = Card(
                number,
                device["name"],
                system["name"],
                channels,
                round(device["default_samplerate"]),
                device[f"default_low_{way}_latency"],
                is_default=number == library.default.device[way],
                is_system_default=number == system[f"default_{way}_device"],
            )
            cards.append(card)
    return cards


def choose_cards(cards: list[Card], wanted: str | None, way: str) -> list[Card]:
    """Those to try, best first. `wanted` is a number, or part of a name."""
    cards = [card for card in cards if card.channels > (way == "output")]
    if not cards:
        raise DeviceError(f"there is no sound card for {way}; plug one in, or start a JACK server")
    if wanted is None:
        quick = [card for card in cards if card.is_system_default and card.system == WASAPI]
        return quick + ([card for card in cards if card.is_default] or cards[:1])
    chosen = [card for card in cards if str(card.number) == wanted]
    chosen = chosen or [card for card in cards if matches(wanted, card.name)]
    if not chosen:
        names = ", ".join(dict.fromkeys(card.name for card in cards))
        raise DeviceError(f'no audio {way} matches "{wanted}"; there are: {names}')
    chosen.sort(key=lambda card: (_rank(card.system), card.name != wanted))
    # Only the same card under another system may stand in. MME cuts its name short.
    same = [card for card in chosen[1:] if card.system != chosen[0].system]
    return chosen[:1] + [card for card in same if chosen[0].name.startswith(card.name)]


def choose_input(cards: list[Card], wanted: str | None, output: Card) -> Card:
    """A stream's input and output must be of one system."""
    choose_cards(cards, wanted, "input")  # names the plainer faults
    beside = [
        card._replace(is_default=card.is_system_default)
        for card in cards
        if card.system == output.system
    ]
    try:
        return choose_cards(beside, wanted, "input")[0]
    except DeviceError:
        raise DeviceError(
            f'the audio input must belong to {output.system}, as "{output.name}" does'
        ) from None


def quicker_card(cards: list[Card], playing: Card, seconds: float) -> Card | None:
    """One that offers clearly less latency than `playing` does, and than the `seconds` it gives."""
    limit = 0.75 * min(playing.latency_seconds, seconds)
    quicker = [
        card
        for card in cards
        if card.channels > 1 and 0 < card.latency_seconds < limit
        # ALSA's plug-ins all lead to a card, which is the quicker for being used directly.
        if card.system != "ALSA" or "(hw:" in card.name
    ]
    return min(
        quicker,
        key=lambda card: (
            bool(_SCREENS.search(card.name)),
            not card.is_system_default,
            card.latency_seconds,
        ),
        default=None,
    )


def _rank(system: str) -> int:
    return _QUICKEST_FIRST.index(system) if system in _QUICKEST_FIRST else len(_QUICKEST_FIRST)

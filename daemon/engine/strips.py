"""Keeps the mixer's strips in step with the MIDI channels."""

import itertools

from smalti.daemon.engine.midi.channel import Channel
from smalti.daemon.engine.midi.receiver import ALL_CHANNELS, Receiver
from smalti.daemon.engine.mixer.layout import RESERVED_STRIPS, STRIPS
from smalti.daemon.engine.mixer.mixer import Mixer

_RELEASED = 64  # strips for MPE notes whose keys are up, which take turns
MAX_CABLES = (RESERVED_STRIPS - _RELEASED) // 16


def strips_of_cable(cable: int) -> list[int]:
    first = STRIPS - RESERVED_STRIPS + 16 * cable if cable else 0
    return [first + number for number in ALL_CHANNELS]


class ChannelStrips:
    def __init__(self, mixer: Mixer) -> None:
        self._mixer = mixer
        self._turns = itertools.cycle(range(STRIPS - _RELEASED, STRIPS))
        self._released: dict[int, Channel] = {}

    def update(self, frame: int, receiver: Receiver, number: int) -> None:
        self._set(frame, receiver.strips[number], receiver.channels[number], receiver.volume)
        for strip in self.released_under(receiver.channels[number]):
            self._set(frame, strip, self._released[strip], receiver.volume)

    def leave(self, frame: int, receiver: Receiver, number: int) -> None:
        """Give an MPE channel's notes a strip of their own, since it is free for the next note."""
        strip = next(self._turns)
        self._released[strip] = receiver.channels[number].frozen()
        self._set(frame, strip, self._released[strip], receiver.volume)
        self._mixer.reroute(frame, receiver.strips[number], strip)

    def released_under(self, manager: Channel) -> list[int]:
        return [strip for strip, channel in self._released.items() if channel.manager is manager]

    def _set(self, frame: int, strip: int, channel: Channel, volume: float) -> None:
        left, right, send = (gain * volume for gain in channel.gains())
        ratio = 2 ** (channel.bend_semitones() / 12)
        self._mixer.set_strip(
            frame, strip, (left, right, send), ratio, channel.vibrato(), channel.tilt()
        )

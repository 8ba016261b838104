"""The instrument. It knows no device and no clock: timed events go in, mixer commands come out."""

import contextlib
import math
import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.articulations import Articulations
from smalti.daemon.engine.drums import drum_duties
from smalti.daemon.engine.layer import Layer
from smalti.daemon.engine.midi import channel as cc
from smalti.daemon.engine.midi.events import (
    ChannelLeft,
    ChannelsChanged,
    Note,
    NoteEnded,
    NotesChanged,
    NoteStarted,
    ProgramChosen,
    ReceiverEvent,
    Stopped,
)
from smalti.daemon.engine.midi.messages import Kind, Message, decode_all
from smalti.daemon.engine.midi.receiver import ALL_CHANNELS, PEDALS, Receiver
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Patch, check_control
from smalti.daemon.engine.players import make_player
from smalti.daemon.engine.players.base import Choice, LayerContext, Player
from smalti.daemon.engine.strips import MAX_CABLES, ChannelStrips, strips_of_cable
from smalti.daemon.engine.switches import Switches
from smalti.presets.parameters import LOADED, find
from smalti.presets.schema import Control, SetList

_BRIEF_SECONDS = 0.01
_UNLEARNABLE = (cc.BANK, cc.BANK_LSB, cc.DATA, cc.DATA_LSB, *range(cc.INCREMENT, cc.RPN + 1))


@dataclass(slots=True)
class _Instant:
    """What has happened at one time. The layers get it all together, so that they see chords."""

    started: list[Note] = field(default_factory=list)
    ended: list[Note] = field(default_factory=list)
    channels: dict[tuple[Receiver, int], None] = field(default_factory=dict)  # in order, once each
    notes_changed: bool = False


class Engine:
    """One thread at a time. Everything happens at `now`, which only `advance` moves."""

    def __init__(
        self,
        mixer: Mixer,
        patches: Sequence[Patch],
        set_list: SetList | None = None,
        seed: int = 0,
        players: Callable[[LayerContext], Player] = make_player,
    ) -> None:
        self.mixer, self.patches, self.place = mixer, list(patches), 0
        self.now = mixer.frame
        self.receiver = Receiver(mixer.rate)
        self._receivers = {0: self.receiver}  # by cable; only a file has more than one
        self._strips = ChannelStrips(mixer)
        self._brief: deque[Note] = deque()  # of no length, and sounding for a moment all the same
        self.on_choice: Callable[[Choice], None] = lambda choice: None
        self.learning: str | None = None  # the parameter that the next controller is to move
        self.edits = 0  # counts changes of preset and of parameters, for those who show them
        self._seed, self._players = seed, players
        self._layers = [self.prepare(patch) for patch in self.patches]
        self._ringing: list[Layer] = []  # of earlier presets, still holding notes
        self._switches = self._switches_of(set_list)
        self._instant = _Instant()
        self._wake()

    @property
    def patch(self) -> Patch:
        return self.patches[self.place]

    @property
    def layers(self) -> list[Layer]:
        return self._layers[self.place]

    @property
    def due(self) -> int:
        """The next frame at which something happens of its own accord."""
        return min(self._brief_due(), *(layer.due for layer in (*self.layers, *self._ringing)))

    @property
    def listens(self) -> bool:
        """Whether any preset follows the audio input."""
        return any(layer.player.listens for layers in self._layers for layer in layers)

    def prepare(self, patch: Patch) -> list[Layer]:
        """The slow part of taking on a patch. Any thread may do it."""
        layers, drumming = [], drum_duties(patch)
        for number, settings in enumerate(patch.preset.layer, 1):
            catalog, strip = patch.catalogs[number - 1], self.mixer.new_strip()
            rng = random.Random(f"{self._seed} {number}")
            context = LayerContext(
                number,
                settings,
                catalog,
                self.mixer,
                strip,
                rng,
                self._report,
                Articulations(catalog),
                patch.casts.get(number, {}),
                patch.preset.reverb,
            )
            layers.append(Layer(patch.preset, self._players(context), drumming[number - 1]))
        return layers

    def advance(self, frame: int) -> None:
        """Move on to `frame`, doing all that falls due before it."""
        while (due := self.due) < frame:
            self.now = max(self.now, due)
            while self._brief_due() <= self.now:
                self._instant.ended.append(self._brief.popleft())
                self._dispatch()
            for layer in (*self.layers, *self._ringing):
                if layer.due <= self.now:
                    layer.tick(self.now)
        self.now = max(self.now, frame)

    def handle(self, messages: Iterable[bytes], port: object = None) -> None:
        """`receive`, for messages that have not been decoded."""
        self.receive(decode_all(messages), port)

    def receive(self, messages: Iterable[Message], port: object = None) -> None:
        """Take MIDI messages that came at one instant."""
        for message in messages:
            if not (self._switches.take(message) or self._mapped(message)):
                receiver = self._receiver_of(message.cable)
                self._gather(receiver, receiver.take(self.now, message, port))
        self._dispatch()

    def select(self, place: int) -> None:
        """Choose a preset of the set list, from 0. Held notes ring on in the old one."""
        if place != self.place and 0 <= place < len(self.patches):
            self._leave()
            self.place = place
            self._wake()

    def replace(self, place: int, patch: Patch, layers: list[Layer]) -> None:
        """Put a patch, with its layers from `prepare`, in the place of another."""
        if place == self.place:
            self._leave()
        self.patches[place], self._layers[place] = patch, layers
        self.edits += 1
        if place == self.place:
            self._wake()

    def rename(self, place: int, path: Path, name: str) -> None:
        """A patch has been saved to this file, under this name."""
        self.patches[place].path, self.patches[place].preset.name = path, name
        self.edits += 1

    def set(self, address: str, value: Any) -> None:
        """Set a parameter of the present preset. Raises SmaltiError if it cannot be."""
        bound = find(self.patch.preset, address)
        if bound.parameter.name in LOADED:
            raise SmaltiError(f"{address} needs the preset to be loaded again")
        self._dispatch()
        before = bound.get()
        bound.set(value)
        if bound.parameter.kind == "instrument" and bound.layer is not None:
            try:
                self.patch.catalogs[bound.layer].find_instrument(bound.get())
            except SmaltiError:
                bound.set(before)
                raise
        self.edits += 1
        if bound.layer is not None:
            self.layers[bound.layer].refresh(self.now)
            return
        self._apply_preset()
        if address == "concert_pitch":
            self._gather_all(Receiver.retune)
        for layer in self.layers:
            layer.refresh(self.now)
        self._dispatch()

    def learn(self, address: str | None) -> None:
        """Map the next controller that moves to this parameter."""
        if address is not None:
            check_control(self.patch.preset, Control(cc=0, parameter=address))
        self.learning = address
        self.edits += 1

    def let_go(self, port: object) -> None:
        """A sender has gone: end its notes and undo its controllers."""
        self._gather_all(lambda receiver: receiver.let_go(port, unplugged=True))
        self._dispatch()

    def stop_transport(self, port: object) -> None:
        self.handle([bytes([Kind.STOP])], port)

    def finish(self) -> None:
        """Release everything, and let it die away."""
        self._gather_all(lambda receiver: [*receiver.keys.end_all(), Stopped([])])

    def panic(self) -> None:
        self._gather_all(lambda receiver: [*receiver.panic(), Stopped(ALL_CHANNELS)])

    def _report(self, choice: Choice) -> None:
        self.on_choice(choice)

    def _receiver_of(self, cable: int) -> Receiver:
        cable %= MAX_CABLES
        if cable not in self._receivers:
            self._receivers[cable] = Receiver(self.mixer.rate, strips_of_cable(cable))
            self._apply_preset()
        return self._receivers[cable]

    def _brief_due(self) -> int:
        return (
            self._brief[0].frame + round(_BRIEF_SECONDS * self.mixer.rate)
            if self._brief
            else FOREVER
        )

    def _gather_all(self, act: Callable[[Receiver], list[ReceiverEvent]]) -> None:
        for receiver in self._receivers.values():
            self._gather(receiver, act(receiver))

    def _gather(self, receiver: Receiver, events: Iterable[ReceiverEvent]) -> None:
        for event in events:
            instant = self._instant
            match event:
                case NoteStarted(note):
                    instant.started.append(note)
                case NoteEnded(note) if note in instant.started and not note.down:
                    self._brief.append(note)
                case NoteEnded(note) if note in instant.started:
                    instant.started.remove(note)
                case NoteEnded(note):
                    instant.ended.append(note)
                case NotesChanged():
                    instant.notes_changed = True
                case ChannelsChanged(channels):
                    instant.channels |= {(receiver, number): None for number in channels}
                case ChannelLeft(channel):
                    self._dispatch()
                    self._strips.leave(self.now, receiver, channel)
                case ProgramChosen(bank, program):
                    # Keyboards send banks of their own, such as 121, that mean nothing here.
                    self.select(128 * bank * (128 * bank < len(self.patches)) + program)
                case Stopped(channels):
                    self._stop(receiver, channels)

    def _dispatch(self) -> None:
        """Hand what has been gathered to the mixer and the layers."""
        instant, self._instant = self._instant, _Instant()
        for receiver, number in instant.channels:
            self._strips.update(self.now, receiver, number)
        if instant.ended:
            for layer in self._ringing:
                layer.play(self.now, (), instant.ended)
            self._ringing = [layer for layer in self._ringing if layer.heard]
        if instant.started or instant.ended:
            for layer in self.layers:
                layer.play(self.now, instant.started, instant.ended)
        if instant.notes_changed:
            for layer in (*self.layers, *self._ringing):
                layer.player.follow_notes(self.now)

    def _stop(self, receiver: Receiver, channels: list[int]) -> None:
        self._dispatch()
        self._instant.ended += self._brief
        self._brief.clear()
        self._dispatch()
        for layer in self.layers:
            layer.player.rest(self.now)
        if channels == ALL_CHANNELS and len(self._receivers) == 1:
            self.mixer.silence(self.now)
            return
        for number in channels:
            released = self._strips.released_under(receiver.channels[number])
            for strip in (receiver.strips[number], *released):
                self.mixer.silence(self.now, strip)

    def _leave(self) -> None:
        self._dispatch()
        for layer in self.layers:
            layer.rest(self.now)
        self._ringing += [layer for layer in self.layers if layer.heard]

    def _wake(self) -> None:
        self._ringing = [layer for layer in self._ringing if layer not in self.layers]
        self.learning = None
        self.edits += 1
        self._apply_preset()
        for layer in self.layers:
            layer.wake(self.now)

    def _apply_preset(self) -> None:
        preset = self.patch.preset
        self.mixer.set_reverb(self.now, preset.reverb.seconds, preset.reverb.damping)
        offset = 12 * math.log2(preset.concert_pitch / 440)
        for receiver in self._receivers.values():
            receiver.key_pitches = [p if p is None else p + offset for p in self.patch.pitches]
            self._gather(receiver, receiver.expect_mpe(preset.mpe))

    def _switches_of(self, set_list: SetList | None) -> Switches:
        if set_list is None:
            return Switches([])
        return Switches(
            [
                (set_list.next, lambda: self.select(self.place + 1)),
                (set_list.previous, lambda: self.select(self.place - 1)),
                (set_list.panic, self.panic),
            ]
        )

    def _mapped(self, message: Message) -> bool:
        """Obey the preset's mappings. Returns whether they have used the message up."""
        if message.kind is not Kind.CONTROL or message.number >= cc.ALL_SOUND_OFF:
            return False
        if (
            message.number == cc.BRIGHTNESS
            and self._receiver_of(message.cable).channels[message.channel].manager
        ):
            return False  # under MPE it belongs to one note, and not to the whole layer
        preset, used = self.patch.preset, False
        if self.learning and message.number not in _UNLEARNABLE:
            kept = [control for control in preset.control if control.parameter != self.learning]
            preset.control = [*kept, Control(cc=message.number, parameter=self.learning)]
            self.learning = None
        for control in preset.control:
            if control.cc == message.number and control.channel in (None, message.channel + 1):
                parameter, used = self.patch.controlled(control.parameter), True
                with contextlib.suppress(SmaltiError):
                    value = parameter.at(message.value / 127, control.min, control.max)
                    self.set(control.parameter, value)
        # A pedal that went down before it was mapped must still be able to come up.
        return used and not (message.number in PEDALS and message.value < 64)

"""The instrument. It knows no device and no clock: timed events go in, mixer commands come out."""

import contextlib
import math
import random
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.layer import Layer
from smalti.daemon.engine.midi import channel as cc
from smalti.daemon.engine.midi.receiver import (
    CONTROL,
    NOTE_ON,
    PEDALS,
    PROGRAM,
    RESET,
    STOP,
    Receiver,
    is_whole,
)
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Patch, check_control
from smalti.daemon.engine.players import make_player
from smalti.daemon.engine.players.base import Choice, LayerContext, Player
from smalti.presets.parameters import LOADED, find
from smalti.presets.schema import Control, SetList

_UNLEARNABLE = (cc.BANK, cc.BANK_LSB, cc.DATA, cc.DATA_LSB, *range(cc.INCREMENT, cc.RPN + 1))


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
        self.receiver = Receiver(mixer.rate, self._usual_pitch)
        self.on_choice: Callable[[Choice], None] = lambda choice: None
        self.learning: str | None = None  # the parameter that the next controller is to move
        self.edits = 0  # counts changes of preset and of parameters, for those who show them
        self._seed, self._players = seed, players
        self._layers = [self.prepare(patch) for patch in self.patches]
        self._ringing: list[Layer] = []  # of earlier presets, still holding notes
        self._steps = _steps(self, set_list)
        self._pressed: set[int] = set()
        self._mpe = False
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
        return min((layer.due for layer in (*self.layers, *self._ringing)), default=FOREVER)

    @property
    def listens(self) -> bool:
        """Whether any preset follows the audio input."""
        return any(layer.player.listens for layers in self._layers for layer in layers)

    def prepare(self, patch: Patch) -> list[Layer]:
        """The slow part of taking on a patch. Any thread may do it."""
        layers = []
        for number, settings in enumerate(patch.preset.layer, 1):
            catalog, strip = patch.catalogs[number - 1], self.mixer.new_strip()
            rng = random.Random(f"{self._seed} {number}")
            context = LayerContext(number, settings, catalog, self.mixer, strip, rng, self._report)
            layers.append(Layer(patch.preset, self._players(context)))
        return layers

    def advance(self, frame: int) -> None:
        """Move on to `frame`, doing all that falls due before it."""
        while (due := self.due) < frame:
            self.now = max(self.now, due)
            for layer in (*self.layers, *self._ringing):
                if layer.due <= self.now:
                    layer.tick(self.now)
        self.now = max(self.now, frame)

    def handle(self, messages: Iterable[bytes], port: object = None) -> None:
        """Take MIDI messages that came at one instant."""
        for message in filter(is_whole, messages):
            kind, number = message[0] & 0xF0, message[0] & 15
            if kind in (NOTE_ON, CONTROL) and (self._switch(message) or self._mapped(message)):
                continue
            self.receiver.take(self.now, message, port)
            if kind == PROGRAM:
                self._program(self.receiver.channels[number], message[1])
            elif kind == CONTROL and message[1] == cc.ALL_SOUND_OFF:
                self._silence(self.receiver.zone(number))
            elif message[0] == STOP:
                self._rest()
            elif message[0] == RESET:
                self.receiver.reset()
                self._silence([-1])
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
        slot = find(self.patch.preset, address)
        if slot.parameter.name in LOADED:
            raise SmaltiError(f"{address} needs the preset to be loaded again")
        self._dispatch()
        slot.set(value)
        self.edits += 1
        if slot.layer is not None:
            self.layers[slot.layer].refresh(self.now)
            return
        self._apply_preset()
        if address == "concert_pitch":
            self.receiver.retune()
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
        self.receiver.let_go(port, unplugged=True)
        self._dispatch()

    def stop_transport(self, port: object) -> None:
        self.handle([bytes([STOP])], port)

    def finish(self) -> None:
        """Release everything, and let it die away."""
        self.receiver.keys.end_all(lambda note: True)
        self._rest()

    def panic(self) -> None:
        self.receiver.panic()
        self._silence([-1])

    def _usual_pitch(self, key: int) -> float | None:
        pitch = self.patch.pitches[key]
        offset = 12 * math.log2(self.patch.preset.concert_pitch / 440)
        return None if pitch is None else pitch + offset

    def _report(self, choice: Choice) -> None:
        self.on_choice(choice)

    def _dispatch(self) -> None:
        receiver = self.receiver
        for number in sorted(receiver.moved):
            channel = receiver.channels[number]
            left, right, send = (gain * receiver.volume for gain in channel.gains())
            ratio = 2 ** (channel.bend_semitones() / 12)
            self.mixer.set_strip(self.now, number, (left, right, send), ratio, channel.vibrato())
        receiver.moved.clear()
        started, ended = receiver.keys.take_changes()
        if ended:
            for layer in self._ringing:
                layer.play(self.now, (), ended)
            self._ringing = [layer for layer in self._ringing if layer.heard]
        for layer in self.layers if started or ended else ():
            layer.play(self.now, started, ended)
        for layer in (*self.layers, *self._ringing) if receiver.notes_moved else ():
            layer.player.follow_notes(self.now)
        receiver.notes_moved = False

    def _rest(self) -> None:
        self._dispatch()
        for layer in self.layers:
            layer.player.rest(self.now)

    def _silence(self, channels: Iterable[int]) -> None:
        self._rest()
        for number in channels:
            self.mixer.silence(self.now, number)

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
        if preset.mpe != self._mpe:
            self._mpe = preset.mpe
            self.receiver.set_zone(0, 15 if preset.mpe else 0)

    def _program(self, channel: cc.Channel, program: int) -> None:
        """Senders count banks with either byte, so a short set list takes both alike."""
        high, low = (channel.controllers.get(number, 0) for number in (cc.BANK, cc.BANK_LSB))
        self.select(128 * (128 * high + low if low else high) + program)

    def _switch(self, message: bytes) -> bool:
        """Whether the message belongs to one of the set list's switches."""
        for number, (status, data, channel, act) in enumerate(self._steps):
            if (status, data) == (message[0] & 0xF0, message[1]) and channel in (
                None,
                message[0] % 16 + 1,
            ):
                down = message[2] >= (1 if status == NOTE_ON else 64)
                if down and (status == NOTE_ON or number not in self._pressed):
                    act()
                (self._pressed.add if down else self._pressed.discard)(number)
                return True
        return False

    def _mapped(self, message: bytes) -> bool:
        """Obey the preset's mappings. Returns whether they have used the message up."""
        if message[0] & 0xF0 != CONTROL or message[1] >= cc.ALL_SOUND_OFF:
            return False
        preset, channel, used = self.patch.preset, message[0] % 16 + 1, False
        if self.learning and message[1] not in _UNLEARNABLE:
            kept = [control for control in preset.control if control.parameter != self.learning]
            preset.control = [*kept, Control(cc=message[1], parameter=self.learning)]
            self.learning = None
        for control in preset.control:
            if control.cc == message[1] and control.channel in (None, channel):
                parameter, used = find(preset, control.parameter).parameter, True
                with contextlib.suppress(SmaltiError):
                    value = parameter.at(message[2] / 127, control.min, control.max)
                    self.set(control.parameter, value)
        # A pedal that went down before it was mapped must still be able to come up.
        return used and not (message[1] in PEDALS and message[2] < 64)


def _steps(
    engine: Engine, set_list: SetList | None
) -> list[tuple[int, int, int | None, Callable[[], None]]]:
    """The set list's switches: a status, a key or controller, a channel, and what it does."""
    if set_list is None:
        return []
    actions: list[tuple[Any, Callable[[], None]]] = [
        (set_list.next, lambda: engine.select(engine.place + 1)),
        (set_list.previous, lambda: engine.select(engine.place - 1)),
        (set_list.panic, engine.panic),
    ]
    return [
        (status, data, switch.channel, act)
        for switch, act in actions
        for status, data in ((CONTROL, switch.cc), (NOTE_ON, switch.key))
        if data is not None
    ]

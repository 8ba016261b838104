"""The control interface that OSC and the panel share: a request in, an answer out."""

import inspect
import math
import time
from collections.abc import Callable
from typing import Any

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.midi.messages import Kind, is_whole
from smalti.daemon.live.control import ControlThread
from smalti.daemon.live.preset_store import PresetStore
from smalti.daemon.live.status import Status
from smalti.daemon.ports.base import Port
from smalti.daemon.remote import view
from smalti.daemon.remote.audition import Audition
from smalti.presets import editing
from smalti.presets.parameters import LOADED, Parameter, addresses, find, suggestion

_PLAYING = ("note", "midi", "audition", "audition_note", "release", "watchdog", "panic")
URGENT = (*_PLAYING, "status", "voices", "describe")
_SLOW = ("add_layer", "remove_layer", "revert", "save")
_MAX_WATCHDOG_SECONDS = 3600

Answer = list[Any] | dict[str, Any] | None


class Remote:
    """Each `do_NAME` is the command NAME. Any other name is a parameter. Not the control thread."""

    def __init__(
        self, control: ControlThread, store: PresetStore, status: Callable[[], Status]
    ) -> None:
        self._control, self._store, self._status = control, store, status
        self._audition = Audition()
        self._deadlines: dict[Port, tuple[float, float]] = {}  # how long each may be silent; until

    def obey(self, name: str, arguments: list[Any], port: Port) -> Answer:
        command: Callable[..., Answer] | None = getattr(self, f"do_{name}", None)
        if command is None:
            return self._parameter(name, arguments)
        try:
            inspect.signature(command).bind(port, *arguments)
        except TypeError as error:
            raise SmaltiError(f"wrong arguments: {inspect.getdoc(command)}") from error
        return command(port, *arguments)

    def hear_from(self, port: Port) -> None:
        if port in self._deadlines:
            self.do_watchdog(port, self._deadlines[port][0])

    def release_overdue(self) -> None:
        """Release the senders whose watchdogs have run out."""
        for port, (_, deadline) in list(self._deadlines.items()):
            if deadline < time.monotonic():
                del self._deadlines[port]
                self.do_release(port)

    def do_note(self, port: Port, key: Any, velocity: Any = 100, channel: Any = 1) -> Answer:
        """KEY [VELOCITY [CHANNEL]]: play a note. Velocity 0 ends it."""
        status = Kind.NOTE_ON + _whole(channel, "the channel", 1, 16) - 1
        key, velocity = _whole(key, "the key", 0, 127), _whole(velocity, "the velocity", 0, 127)
        return self.do_midi(port, status, key, velocity)

    def do_midi(self, port: Port, first: Any, *others: Any) -> Answer:
        """BYTE...: play one MIDI message, given as numbers or as a blob."""
        if isinstance(first, tuple):  # OSC's own MIDI type: a port, and three bytes
            first, others = first[1], first[2 : 3 if 0xC0 <= first[1] < 0xE0 else 4]
        numbers = first if isinstance(first, bytes) else (first, *others)
        message = bytes(_whole(number, "each byte", 0, 255) for number in numbers)
        if not is_whole(message):
            raise SmaltiError(f"{message[:8].hex(' ')} is not one whole MIDI message")
        self._control.post(lambda engine: self._control.play(port, [message]))
        return None

    def do_release(self, port: Port) -> Answer:
        """End the notes that this sender began, and lift its pedals."""
        self._control.post(lambda engine: engine.let_go(port))
        self._control.post(lambda engine: self._audition.stop(engine, port))
        return None

    def do_watchdog(self, port: Port, seconds: Any) -> Answer:
        """SECONDS: release this sender's notes if it is ever silent for so long. 0 turns it off."""
        _whole(seconds, "the time", 0, _MAX_WATCHDOG_SECONDS)
        self._deadlines[port] = (seconds, time.monotonic() + seconds)
        if not seconds:
            del self._deadlines[port]
        return None

    def do_audition(self, port: Port, unit: Any, layer: Any = 1) -> Answer:
        """UNIT [LAYER]: play a unit of a layer's corpus as it was recorded."""
        unit = _whole(unit, "the unit", 0, 2**31)
        layer = _whole(layer, "the layer", 1, editing.MAX_LAYERS)
        self._control.call(lambda engine: self._audition.play_unit(engine, unit, layer, port))
        return None

    def do_audition_note(self, port: Port, note: Any, layer: Any = 1) -> Answer:
        """NOTE [LAYER]: play one note of a layer's corpus alone, as it was recorded."""
        note = _whole(note, "the note", 0, 2**31)
        layer = _whole(layer, "the layer", 1, editing.MAX_LAYERS)
        self._control.call(lambda engine: self._audition.play_note(engine, note, layer, port))
        return None

    def do_panic(self, port: Port, pressed: Any = 1) -> Answer:
        """Silence everything and lift the pedals."""
        if pressed:
            self._control.call(lambda engine: engine.panic())
        return None

    def do_preset(self, port: Port, which: Any = None) -> Answer:
        """[NUMBER or NAME]: choose a preset, counting from 1. Answers with its number and name."""
        engine = self._control.engine
        names = [patch.name for patch in engine.patches]
        stems = [patch.path.stem for patch in engine.patches]
        if isinstance(which, str):
            if which not in names + stems:
                raise SmaltiError(f'no preset "{which:.80}"{suggestion(which[:80], names + stems)}')
            which = (names + stems).index(which) % len(names) + 1
        if which is not None:
            place = _whole(which, "the preset", 1, len(names)) - 1
            self._control.call(lambda engine: engine.select(place))
        return [engine.place + 1, engine.patch.name]

    def do_next(self, port: Port, pressed: Any = 1) -> Answer:
        """Step forward in the set list. A button's 0 on release is ignored."""
        self._control.call(lambda engine: engine.select(engine.place + bool(pressed)))
        return None

    def do_previous(self, port: Port, pressed: Any = 1) -> Answer:
        """Step back in the set list."""
        self._control.call(lambda engine: engine.select(engine.place - bool(pressed)))
        return None

    def do_learn(self, port: Port, parameter: Any = None) -> Answer:
        """[PARAMETER]: map the next controller that moves to it. With none, stop waiting."""
        address = self._address(str(parameter)) if parameter else None
        self._control.call(lambda engine: engine.learn(address))
        return None

    def do_unlearn(self, port: Port, parameter: Any) -> Answer:
        """PARAMETER: take every controller off it."""
        address = self._address(str(parameter))
        find(self._control.engine.patch.preset, address)
        self._control.call(lambda engine: editing.unmap(engine.patch.preset, address))
        return self.do_learn(port)

    def do_add_layer(self, port: Port, pressed: Any = 1) -> Answer:
        """Add a plain layer to the preset, on the corpus of its last one."""
        if pressed:
            self._store.edit(editing.add_layer)
        return None

    def do_remove_layer(self, port: Port, layer: Any) -> Answer:
        """LAYER: take a layer out of the preset, counting from 1."""
        number = _whole(layer, "the layer", 1, editing.MAX_LAYERS)
        self._store.edit(lambda preset: editing.remove_layer(preset, number))
        return None

    def do_revert(self, port: Port, pressed: Any = 1) -> Answer:
        """Load the preset from its file again, dropping the changes that were not saved."""
        if pressed:
            self._store.revert()
        return None

    def do_save(self, port: Port, name: Any = None) -> Answer:
        """[NAME]: save the preset, or a new one beside it. Answers with the file."""
        if name == 0:  # a button coming up
            return None
        return [str(self._store.save(name if isinstance(name, str) else None))]

    def do_status(self, port: Port) -> Answer:
        """Answers with JSON: the preset, keys, source, levels, callback load and dropouts."""
        engine = self._control.engine
        return self._status()._asdict() | {"held": view.held_keys(engine), "edits": engine.edits}

    def do_voices(self, port: Port) -> Answer:
        """Answers with JSON: where in which recording each voice is."""
        return {"voices": view.voices(self._control.engine)}

    def do_describe(self, port: Port) -> Answer:
        """Answers with JSON: the set list, and every value of the preset."""
        outline = self._control.call(view.outline)
        return outline | self._store.standing(outline["preset"] - 1, outline["values"])

    def _parameter(self, name: str, arguments: list[Any]) -> Answer:
        address = self._address(name)
        slot = find(self._control.engine.patch.preset, address)
        if not arguments:
            value = self._control.call(lambda engine: find(engine.patch.preset, address).get())
            return list(value) if isinstance(value, list) else [value]
        value = _value(slot.parameter, arguments)
        if slot.parameter.name in LOADED:
            self._store.edit(lambda preset: editing.set_loaded(preset, address, value))
        else:
            self._control.call(lambda engine: engine.set(address, value))
        return None

    def _address(self, name: str) -> str:
        """Slashes may stand for dots, though a sound set's name can hold either."""
        dotted = name.replace("/", ".")
        if ".sets." not in dotted:
            return dotted
        known = list(addresses(self._control.engine.patch.preset))
        if name in known:
            return name
        return next((address for address in known if address.replace("/", ".") == dotted), dotted)


def is_slow(name: str) -> bool:
    """Whether obeying it may mean reading or writing files."""
    return name in _SLOW or name.replace("/", ".").rpartition(".")[2] in LOADED


def _whole(value: Any, what: str, low: int, high: int) -> int:
    """Many senders have only floats."""
    if not isinstance(value, int | float) or not low <= value <= high:
        raise SmaltiError(f"{what} must be a number from {low} to {high}, not {value!r:.40}")
    return round(value)


def _value(parameter: Parameter, arguments: list[Any]) -> Any:
    """OSC's few types as the parameter's own. Nil or empty text unsets it."""
    if parameter.kind == "array":
        members = arguments[0] if isinstance(arguments[0], list) else arguments
        return [_number(member) for member in members if member not in (None, "")]
    value = _number(arguments[0]) if len(arguments) == 1 else arguments
    if parameter.kind == "boolean" and value in (0, 1):
        return bool(value)
    if parameter.kind == "integer" and isinstance(value, float) and math.isfinite(value):
        return round(value)
    return None if value == "" and parameter.default is None else value


def _number(value: Any) -> Any:
    """A 32-bit float as the sender meant it: 0.1, not 0.10000000149."""
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    meant = float(f"{value:.7g}")
    return int(meant) if meant.is_integer() else meant

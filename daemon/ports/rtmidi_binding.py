"""RtMidi, through python-rtmidi where that has wheels, and through supriya-midi after them."""

import contextlib
import sys
from typing import Any

from smalti.daemon.ports.base import quietly

if sys.version_info < (3, 13):
    from rtmidi import MidiIn, RtMidiError, get_compiled_api

    _Api = int
    ERRORS: tuple[type[Exception], ...] = (RtMidiError,)
else:
    from supriya_midi import MidiIn, RtMidiError
    from supriya_midi import RtMidiAPI as _Api
    from supriya_midi import get_compiled_apis as get_compiled_api

    # A client that cannot be made raises the latter, from C++.
    ERRORS: tuple[type[Exception], ...] = (RtMidiError, RuntimeError)

CORE_MIDI, ALSA, JACK, WINDOWS = 1, 2, 3, 4  # RtMidi's own numbers
SYSTEMS = {ALSA: "ALSA", CORE_MIDI: "CoreMIDI", WINDOWS: "Windows", JACK: "JACK"}
_QUEUE = 16384


def open_input(api: int, client: str) -> Any:
    """A client with no port yet. It takes system exclusive messages too."""
    device = MidiIn(_Api(api), client, _QUEUE)
    device.ignore_types(sysex=False)
    return device


def open_systems(client: str, with_jack: bool) -> dict[int, Any]:
    """A client on each MIDI system that answers."""
    systems = {}
    for api in SYSTEMS.keys() & set(get_compiled_api()):
        if with_jack or api != JACK:
            with contextlib.suppress(*ERRORS), quietly():
                systems[int(api)] = open_input(api, client)
    return systems

"""RtMidi's ports, on imitations of the systems that a test cannot have."""

import itertools
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from smalti.daemon.live.control import in_order
from smalti.daemon.ports import midi_inputs, midi_watchers
from smalti.daemon.ports.base import DeviceConfig, Port, PortListener, Timed
from smalti.daemon.ports.midi_watchers import Announcement
from smalti.daemon.ports.rtmidi_binding import ALSA, ERRORS, WINDOWS

PIANO = "Stage Piano:Stage Piano MIDI 1 20:0"
OWN, SENDER, ELSEWHERE = (128, 0), (130, 0), (140, 0)
EXIT, SUBSCRIBED, UNSUBSCRIBED = 64, 66, 67


class System:
    """Its ports take one client each. `clients` holds the messages that wait for each."""

    def __init__(self, monkeypatch, api, ports, **config):
        self.ports, self.clients, self.news, self.said, self.gone = ports, {}, deque(), [], []
        sequencer = SimpleNamespace(
            announcements=lambda: [self.news.popleft() for _ in range(len(self.news))],
            own_name={OWN[0]: "smalti"}.get,
        )
        monkeypatch.setattr(midi_watchers, "AlsaSequencer", lambda name: sequencer)
        monkeypatch.setattr(midi_inputs, "open_input", lambda *_: Client(self))
        monkeypatch.setattr(midi_inputs, "open_systems", lambda *_: {api: Client(self)})
        listener = PortListener(self.said.append, self.gone.append, print)
        self.inputs = midi_inputs.MidiInputs(DeviceConfig(**config), listener, False)
        self.tend()

    def tend(self):
        self.inputs.watch()
        self.inputs.scan(True, [])

    def heard_from(self, name):
        self.clients[name].append(([0x90, 60, 100], 0.0))
        return [event.port.kind for event in self.inputs.read(lambda: 0, 48000)]


class Client:
    def __init__(self, system):
        self.system, self.queue = system, deque()

    def get_ports(self):
        return list(self.system.ports)

    def open_virtual_port(self, name):
        self.system.clients[name] = self.queue

    def open_port(self, number, name):
        if self.system.clients.setdefault(self.system.ports[number], self.queue) is not self.queue:
            raise ERRORS[0]("MidiInWinMM::openPort: error creating Windows MM MIDI input port.")

    def get_message(self):
        return self.queue.popleft() if self.queue else None

    def delete(self):
        self.system.clients = {k: q for k, q in self.system.clients.items() if q is not self.queue}


def test_a_burst_keeps_its_order_and_its_spacing(monkeypatch):
    system = System(monkeypatch, ALSA, [])
    burst = [[0x90 - 0x10 * (n % 2), n // 2, 100] for n in range(200)]
    system.clients["smalti"].extend((message, 5e-6) for message in burst)
    jittery = iter(np.random.default_rng(0).integers(10_000, 10_050, 999).tolist())
    events = system.inputs.read(lambda: next(jittery), 48000)
    assert [list(event.message) for event in in_order(events)] == burst
    assert events[-1].frame - events[0].frame == 48


def test_stamps_that_run_backwards_do_not_reorder_a_port():
    one, other = Port("virtual", "one"), Port("named", "other")
    stamps = [(30, one), (10, one), (40, one), (20, other)]
    events = in_order([Timed(*stamp, bytes([n])) for n, stamp in enumerate(stamps)])
    assert [(e.frame, e.message[0]) for e in events] == [(20, 3), (30, 0), (30, 1), (40, 2)]


@pytest.mark.parametrize(
    ("receiver", "leaving"), list(itertools.product([OWN, ELSEWHERE], [EXIT, UNSUBSCRIBED]))
)
def test_an_alsa_sender_that_leaves_our_port_is_let_go(monkeypatch, receiver, leaving):
    system = System(monkeypatch, ALSA, [])
    system.news += [Announcement(kind, SENDER, receiver) for kind in (SUBSCRIBED, leaving)]
    system.tend()
    assert system.gone == ([Port("virtual", "ALSA")] if receiver == OWN else [])


@pytest.mark.parametrize("news", [Announcement(EXIT, (20, 0)), None])
def test_a_keyboard_replugged_between_two_scans_plays_again(monkeypatch, news):
    system = System(monkeypatch, ALSA, [PIANO])
    del system.clients[PIANO]
    system.news.append(news)
    system.tend()
    assert Port("keyboard", PIANO) in system.gone and system.heard_from(PIANO) == ["keyboard"]
    assert system.said == [f"Listening to {PIANO}", f"{PIANO} has gone", f"Listening to {PIANO}"]


def test_a_keyboard_that_another_program_holds_is_named_once_and_taken_when_free(monkeypatch):
    system = System(monkeypatch, WINDOWS, [])
    system.ports.append("Nord 0")
    system.clients["Nord 0"] = deque()
    for _ in range(3):
        system.tend()
    (said,) = system.said
    assert said.startswith("Cannot listen to Nord 0 (error creating") and "another program" in said
    system.clients.clear()
    system.tend()
    assert system.heard_from("Nord 0") == ["keyboard"]


def test_on_windows_a_loopback_port_leaves_the_keyboards_to_the_daw(monkeypatch):
    system = System(monkeypatch, WINDOWS, ["Nord 0", "Pads 1"], midi=("pads",))
    system.ports.append("smalti 2")
    for _ in range(3):
        system.tend()
    assert sorted(system.clients) == ["Pads 1", "smalti 2"]
    assert sum("Leaving Nord 0 free for a DAW" in line for line in system.said) == 1
    assert system.heard_from("smalti 2") == ["virtual"]

import re
import socket
import threading
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message import OscMessage

from scripts.rigs.jack import wait_until
from smalti.base.errors import SmaltiError
from smalti.daemon.remote.osc import open_socket
from smalti.daemon.remote.requests import Remote
from smalti.daemon.remote.wire import packet
from smalti.presets import SHIPPED
from smalti.presets.parameters import LOADED, addresses, find
from tests.support.remote_rig import Daemon, preset_file
from tests.support.sines import CHORDS, sine_corpus

COMMANDS = sorted(name[3:] for name in vars(Remote) if name.startswith("do_"))


@pytest.fixture
def daemon(sines, tmp_path):
    first = preset_file(tmp_path, "first", '# The opener\nname = "Opener"\n')
    with Daemon(sines, first, preset_file(tmp_path, "second")) as daemon:
        yield daemon


@pytest.fixture
def osc(daemon):
    return daemon.osc


def test_a_note_sounds_its_pitch_until_it_is_ended(daemon, osc):
    osc.do("note", 64.0, 100.0)
    assert daemon.heard() == [64]
    osc.do("note", 64, 0)
    wait_until(lambda: daemon.engine.mixer.silent, "silence")


def test_midi_comes_as_numbers_a_blob_or_a_midi_argument_and_in_bundles(daemon, osc):
    bundle = OscBundleBuilder(IMMEDIATELY)
    for values in ([0x90, 60, 90], [bytes([0x90, 64, 90])], [(0, 0x90, 67, 90)]):
        bundle.add_content(OscMessage(packet("/smalti/midi", values)))
    osc.send(bundle.build())
    daemon.wait_for_keys(60, 64, 67)
    assert "not one whole MIDI message" in osc.refused("midi", 0x90, 60)


def test_status_tells_held_keys_from_pedalled_ones(osc):
    for message in ((0xB0, 64, 127), (0x90, 60, 90), (0x80, 60, 0), (0x90, 64, 90)):
        osc.do("midi", *message)
    status = osc.ask_json("status")
    assert (status["name"], status["keys"], status["held"]) == ("Opener", [60, 64], [64])


def test_release_ends_only_the_senders_own_notes(daemon, osc):
    daemon.sender().do("note", 60)
    osc.do("note", 67)
    osc.do("release")
    assert daemon.keys == [60]
    osc.do("panic")
    assert daemon.keys == []


def test_a_watchdog_releases_a_sender_that_falls_silent(daemon, osc):
    daemon.sender().do("note", 60)
    osc.do("note", 67)
    assert daemon.keys == [60, 67]
    osc.do("watchdog", 0.2)
    daemon.wait_for_keys(60)


def test_presets_are_chosen_by_number_name_and_step(osc):
    assert osc.ask("preset", 2) == [2, "second"]
    assert osc.ask("preset", "Opener") == [1, "Opener"]
    for value in (1.0, 0.0):  # a button, down and up
        osc.do("next", value)
    assert osc.ask("preset") == [2, "second"]
    osc.do("previous")
    assert osc.ask("preset")[0] == 1
    assert 'did you mean "second"' in osc.refused("preset", "secnod")


def test_every_parameter_is_set_and_read(daemon, osc):
    preset = daemon.engine.patch.preset
    for address in list(addresses(preset)):
        parameter = find(preset, address).parameter
        if parameter.name in LOADED:
            continue
        if parameter.kind == "array":
            values = [1, 2]
        else:
            values = [parameter.at(0.25) if parameter.controllable else "Ballad"]
        osc.tell(address.replace(".", "/"), *values)
        assert osc.ask(address) == pytest.approx(values), address


def test_values_are_taken_as_senders_can_give_them(daemon, osc):
    layer = daemon.engine.patch.preset.layer[0]
    osc.do("layer/1/pan", 0.1)
    osc.do("layer/1/low_key", "C4")
    osc.do("layer/1/max_shift", 2.6)
    osc.do("layer/1/sets/sines/on", 0.0)
    assert (layer.pan, layer.low_key, layer.max_shift) == (0.1, 60, 3)
    assert not layer.sets["sines"].on
    osc.do("layer/1/pitch/target", 60)
    osc.do("layer/1/pitch/target", "")
    assert osc.ask("layer/1/pitch/target") == [None]


def test_a_fault_says_what_is_allowed_and_changes_nothing(daemon, osc):
    assert "from -1 to 1" in osc.refused("layer/1/pan", 3)
    assert '"layer.1.gain_db"' in osc.refused("layer/1/gain", 3)
    assert "KEY [VELOCITY [CHANNEL]]" in osc.refused("note")
    assert "no such file" in osc.refused("layer/1/corpus", "missing.smalti")
    assert osc.ask_json("describe")["saved"]


def test_no_message_stops_the_server(daemon, osc, tmp_path):
    value = st.one_of(
        st.none(), st.booleans(), st.integers(-(2**40), 2**40), st.floats(width=32),
        st.text("ab1 é.", max_size=4), st.binary(min_size=1, max_size=4), st.just([[1], "a"]),
    )  # fmt: skip
    names = [*COMMANDS, "name", "tuning", "layer/1/method", "layer/1/channels", "layer/1/pan", ""]

    @settings(max_examples=150)
    @given(st.sampled_from(names), st.lists(value, max_size=3), st.binary(max_size=24))
    def send(name, values, noise):
        osc._sock.sendto(noise, daemon.address)
        osc._sock.sendto(packet("/smalti/" + name, values), daemon.address)
        osc.tell("concert_pitch")
        while osc.hear().address != "/smalti/concert_pitch":
            pass

    send()
    assert not [line for line in daemon.said if "Traceback" in line]


def test_voices_are_traced_to_their_place_in_the_recording(daemon, osc):
    osc.do("note", 59)  # only the third chord has it
    daemon.heard(0.15)
    [voice] = osc.ask_json("voices")["voices"]
    notes = daemon.engine.patch.catalogs[0].corpus.notes
    assert notes["key"][notes["clip"] == voice["clip"]].tolist() == [59]
    assert 2 <= voice["time"] <= 3
    assert (voice["layer"], voice["speed"]) == (1, 1)
    assert voice["corpus"] == osc.ask_json("describe")["corpora"][0]["id"]


def test_a_unit_is_auditioned_whole_and_ends_by_itself(daemon, osc):
    osc.do("audition", 1)
    osc.do("audition", 2)
    assert daemon.heard(0.5) == list(CHORDS[2])
    wait_until(lambda: daemon.engine.mixer.silent, "silence")
    assert "0 to 4" in osc.refused("audition", 5)
    assert "no layer 2" in osc.refused("audition", 0, 2)


def test_a_note_is_auditioned_without_its_chord(daemon, osc):
    osc.do("audition_note", 9)
    assert daemon.heard(0.5) == [CHORDS[2][1]]
    assert "no note 20" in osc.refused("audition_note", 20)


def test_a_learned_controller_follows_its_layer_and_can_be_taken_off(osc):
    osc.do("add_layer")
    osc.do("learn", "layer/2/pan")
    osc.do("midi", 0xB0, 21, 127)
    osc.do("remove_layer", 1)
    assert osc.ask("layer/1/pan") == [1]
    osc.do("midi", 0xB0, 21, 0)
    assert osc.ask("layer/1/pan") == [-1]
    osc.do("unlearn", "layer/1/pan")
    osc.do("midi", 0xB0, 21, 127)
    assert osc.ask("layer/1/pan") == [-1]
    assert "needs one layer" in osc.refused("remove_layer", 1)


def test_notes_do_not_wait_for_loading_and_edits_do(daemon, osc, monkeypatch):
    loaded, prepare = threading.Event(), daemon.engine.prepare
    monkeypatch.setattr(daemon.engine, "prepare", lambda patch: loaded.wait(60) and prepare(patch))
    osc.tell("add_layer")
    osc.tell("layer/2/pan", 1)
    osc.tell("note", 60)
    daemon.wait_for_keys(60)
    wait_until(lambda: osc.ask_json("describe")["loading"], "loading")
    loaded.set()
    assert osc.ask("layer/2/pan") == [1]


def test_a_long_answer_comes_in_pieces(sines, tmp_path):
    with Daemon(sines, preset_file(tmp_path, "wide", "[[layer]]\n" * 64)) as daemon:
        assert daemon.osc.ask("describe")[1] > 0
        assert len(daemon.sender().ask_json("describe")["values"]["layer"]) == 64


def test_another_corpus_brings_its_own_sound_sets(daemon, osc, tmp_path):
    sine_corpus(tmp_path / "other.smalti", {"sound_set": "a.b/c"})
    osc.do("layer/1/sets/sines/gain_db", -3)
    osc.ask("save")
    osc.do("layer/1/corpus", "other.smalti")
    osc.do("layer/1/sets/a.b/c/gain_db", -6)
    osc.ask("save")
    osc.do("revert")
    sets = osc.ask_json("describe")["values"]["layer"][0]["sets"]
    assert sets == {"a.b/c": {"on": True, "gain_db": -6}}


def test_saving_and_reverting(osc, tmp_path):
    osc.do("gain_db", -4)
    assert not osc.ask_json("describe")["saved"]
    assert osc.ask("save") == [str(tmp_path / "first.toml")]
    assert osc.ask_json("describe")["saved"]
    assert (tmp_path / "first.toml").read_text().startswith("# The opener\n")
    osc.do("gain_db", -9)
    osc.do("revert")
    assert osc.ask("gain_db") == [-4]
    assert osc.ask("save", "Encore") == [str(tmp_path / "Encore.toml")]
    assert osc.ask("preset") == [1, "Encore"]


def test_saving_writes_nothing_but_new_presets_beside_the_old(osc, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("../out", str(tmp_path / "out"), "a\\b", ".hidden", "second", "x" * 300):
        assert osc.refused("save", name)
    osc.do("layer/1/low_key", 90)
    osc.do("layer/1/high_key", 30)
    assert "nothing would sound" in osc.refused("save")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_shipped_preset_is_edited_and_saved_in_the_working_folder(sines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shipped = SHIPPED / "default.toml"
    text = shipped.read_text()
    with Daemon(sines, shipped) as daemon:
        daemon.osc.do("layer/1/corpus", "sines.smalti")
        daemon.osc.do("add_layer")
        assert daemon.osc.ask("save") == [str(tmp_path / "my-default.toml")]
        assert len(daemon.engine.layers) == 2
    assert shipped.read_text() == text
    assert text.splitlines()[0] in (tmp_path / "my-default.toml").read_text()


def test_a_changed_file_is_loaded_and_a_broken_one_is_not(daemon, osc, tmp_path):
    for text, fault in (("gain_db = -7\n", ""), ("gain_db = loud\n", "Keeping the last good")):
        preset_file(tmp_path, "first", text)
        daemon.store.watch()
        daemon.store.watch()
        assert osc.ask("gain_db") == [-7]
        faults = osc.ask_json("describe")["faults"]
        assert [fault in line for line in faults] == [True] * bool(fault)


def test_it_listens_on_loopback_and_says_why_it_cannot():
    with open_socket("0") as first:
        host, port = first.getsockname()
        assert (host, first.type) == ("127.0.0.1", socket.SOCK_DGRAM)
        with pytest.raises(SmaltiError, match="cannot listen for OSC"):
            open_socket(str(port))
    for where in ("loud", "70000", "127.0.0.1:", "-1"):
        with pytest.raises(SmaltiError, match="PORT or HOST:PORT"):
            open_socket(where)


def test_the_manual_lists_every_command():
    manual = (Path(__file__).parents[3] / "docs" / "osc.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `/smalti/(\w+)[ `]", manual, re.MULTILINE)) == COMMANDS

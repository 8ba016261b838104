"""Presets and set lists as people write them, right and wrong."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.cli.main import main
from smalti.daemon.engine.patch import Loader
from smalti.presets import shipped_presets
from smalti.presets.parameters import addresses, find
from smalti.presets.reading import read_settings
from smalti.presets.saving import save_preset
from smalti.presets.schema import LayerSettings, Preset
from tests.support.sines import load

CLEAN = 'name = "Café"\n\n[[layer]]\ncorpus = "sines.smalti"\ngain_db = -3\n'


@pytest.mark.parametrize("name", shipped_presets())
def test_every_shipped_preset_loads(sines, name):
    assert Loader(sines).load(shipped_presets()[name]).catalogs


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_windows_saves_them(sines, encoding):
    path = sines.with_name("windows.toml")
    path.write_bytes(CLEAN.replace("\n", "\r\n").encode(encoding))
    assert Loader().load(path).preset == load(sines, CLEAN).preset


def test_a_tilde_is_home(sines, monkeypatch):
    monkeypatch.setenv("HOME", str(sines.parent))
    patch = load(sines.with_name("none"), CLEAN.replace("sines", "~/sines"))
    assert patch.catalogs[0].corpus.path == sines


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[[layer]]\ngian_db = 3", 'layer.1.gian_db: unknown key; did you mean "gain_db"?'),
        ("[[layer]]\n[[layer]]\npan = 2", "layer.2.pan: must be a number from -1 to 1, not 2"),
        ('[[layer]]\nnotes = "Top"', '"all", "top", "bass", not \'Top\'; did you mean "top"?'),
        ('[[layer]]\ncorpus = "C:\\Users\\a.smalti"', "a backslash in double quotes"),
        ('[[layer]]\ncorpus = "new\\tenor.smalti"', "a backslash in double quotes"),
        ("[[layer]]\ncorpus = 'a\\b.smalti'", "paths have /, not a backslash"),
        ('[[layer]]\ncorpus = "sine.smalti"', 'did you mean "sines.smalti"?'),
        ("[[layer]]\ngain_db = -3,5", "line 2, gain_db = -3,5: write decimals with a point"),
        ("name = \u201cA\u201d", "straight quotes"),
        ("[layer]\npan = 0", "written [[layer]]"),
        ("pan = 0", "this key belongs under a [[layer]]"),
        ("[[layer]]\npitch.target = 9999", "layer.1.pitch.target: must be a number from 0 to 127"),
        ("gain_db = nan", "gain_db: must be a number"),
        ("[[layer]]\nchannels = [0]", "channels.1: must be a list of numbers from 1 to 16"),
        ("[[layer]]\nlow_key = 70\nhigh_key = 60", "nothing would sound"),
        ("[[layer]]\nsets.sine.on = false", 'no sound set "sine"; did you mean "sines"?'),
        ('[[control]]\ncc = 1\nparameter = "reverb.mx"', 'did you mean "reverb.mix"?'),
        ('[[control]]\ncc = 1\nparameter = "name"', "a controller cannot set name"),
        ('presets = ["default"]', "this is a set list"),
        ("", "the file is empty; it needs at least a [[layer]]"),
        ("\ufeff \r\n", "the file is empty"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cure(sines, text, told):
    with pytest.raises(SmaltiError) as fault:
        load(sines, text)
    assert str(fault.value).startswith(str(sines.with_name("preset.toml")))
    assert told in str(fault.value)


def test_a_preset_with_every_line_commented_out_still_loads(sines):
    assert load(sines, "# gain_db = -3\n").preset.gain_db == Preset().gain_db


def test_an_empty_set_list_is_refused(sines):
    sines.with_name("set.toml").write_text("\n")
    for method in (Loader.load_set_list, Loader.load_any):
        with pytest.raises(SmaltiError, match=r"set\.toml: the file is empty"):
            method(Loader(sines), sines.with_name("set.toml"))


def test_a_preset_of_all_the_defaults_is_saved_so_that_it_loads(tmp_path):
    save_preset(Preset(), tmp_path / "gone.toml", tmp_path / "new.toml")
    assert read_settings(tmp_path / "new.toml", Preset).model_dump() == Preset().model_dump()


def test_a_name_cannot_move_the_cursor_or_start_a_line_of_the_log(sines):
    assert load(sines, r'name = "A\u001b[2J\nB"').name == "A\ufffd[2J\ufffdB"


def test_nor_can_the_name_of_a_file_that_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["smalti", "presets", "check", str(tmp_path / "a\a.toml")])
    with pytest.raises(SystemExit):
        main()
    assert "a\ufffd.toml" in capsys.readouterr().err


def test_a_set_list_lists_all_its_faults_at_once(sines):
    sines.with_name("a.toml").write_text("gain_db = 99\nreverb.mix = 2")
    sines.with_name("b.toml").write_text('[[layer]]\ncorpus = "gone.smalti"')
    sines.with_name("set.toml").write_text('presets = ["a.toml", "b.toml", "c.toml", "paper"]')
    with pytest.raises(SmaltiError) as fault:
        Loader(sines).load_set_list(sines.with_name("set.toml"))
    lines = str(fault.value).splitlines()
    assert len(lines) == 4
    for line, word in zip(lines, ("gain_db", "reverb.mix", "gone.smalti", "c.toml"), strict=True):
        assert word in line


@pytest.mark.parametrize("travel", [0, 0.37, 1])
def test_a_controller_can_reach_only_values_that_are_allowed(sines, travel):
    preset = load(sines).preset
    slots = [find(preset, address) for address in addresses(preset)]
    for slot in filter(lambda slot: slot.parameter.controllable, slots):
        slot.set(slot.parameter.at(travel))
        assert slot.get() == slot.parameter.at(travel)


KEY = st.sampled_from([*Preset.model_fields, *LayerSettings.model_fields, "x", "sets.a.on"])
VALUE = st.sampled_from(["1", "-0.5", "inf", '"a"', "true", "[]", "[1]", "[{}]", "{}", "{on=1}"])
LINE = st.builds("{} = {}".format, KEY, VALUE) | st.builds("[[{}]]".format, KEY) | st.text()


@given(lines=st.lists(LINE, max_size=5))
def test_any_text_loads_or_is_refused_by_name(tmp_path, lines):
    path = tmp_path / "any.toml"
    path.write_text("\n".join(lines))
    try:
        assert read_settings(path, Preset).layer
    except SmaltiError as error:
        assert all(line.startswith(str(path)) for line in str(error).split("\n"))

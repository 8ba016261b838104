import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.presets import editing, shipped_presets
from smalti.presets.parameters import addresses, find
from smalti.presets.reading import read_settings
from smalti.presets.saving import save_preset
from smalti.presets.schema import Control, Preset, SoundSet

PRESET = """\
# For the second half
name = "Ballad"  # on the poster

[reverb]
mix = 0.30  # a dry hall

# The band
[[layer]]  # strings
low_key = "C3"
gain_db = -2  # under the sax

[layer.weights]
shift = 2.0

# The soloist
[[layer]]  # sax
notes = "top"  # the tune

[[control]]  # the left knob
cc = 21
parameter = "layer.2.pan"
"""
LAYOUTS = [
    PRESET,
    "# Nothing yet\n",
    "reverb.mix = 0.2 # dotted\n[[layer]]\nweights.shift = 2.0\npan = 0.5\ngrains.rate = 3\n",
    "reverb = {mix = 0.2} # inline\nlayer = [{pan = 0.5, grains = {rate = 3}}]\ncontrol = []\n",
    *(path.read_text("utf-8") for path in shipped_presets().values()),
]
SCATTERED = [  # saving gathers the tables of these
    "[[layer]] # one\n[reverb]\nmix = 0.2\n[[layer]] # two\n[layer.sets.'a b']\non = false\n",
    "[[layer]]\n[reverb] # between\nmix = 0.2\n[layer.grains]\nrate = 3",
]


def saved(path, change, contents=PRESET):
    path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    preset = read_settings(path, Preset)
    change(preset)
    save_preset(preset, path, path)
    return preset, path.read_bytes().decode()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ballad.toml"


def test_an_unchanged_preset_is_saved_as_it_was(path):
    for text in LAYOUTS:
        assert saved(path, lambda preset: None, text)[1] == text


def test_a_change_touches_only_its_own_value(path):
    _, text = saved(path, lambda preset: find(preset, "layer.1.gain_db").set(-12.283464566))
    assert text == PRESET.replace("= -2 ", "= -12.2835 ")


def test_new_keys_and_tables_leave_each_comment_over_its_heading(path):
    def change(preset):
        preset.reverb.seconds, preset.layer[0].grains.rate = 2.0, 3.0

    wanted = PRESET.replace("hall\n", "hall\nseconds = 2.0\n")
    wanted = wanted.replace("# The soloist", "[layer.grains]\nrate = 3.0\n\n# The soloist")
    assert saved(path, change)[1] == wanted


def test_a_layer_that_is_taken_out_takes_only_its_own_comments(path):
    preset, text = saved(path, lambda preset: editing.remove_layer(preset, 1))
    assert re.findall("# (.*)", text)[3:] == ["The soloist", "sax", "the tune", "the left knob"]
    assert read_settings(path, Preset).model_dump() == preset.model_dump()
    assert preset.control[0].parameter == "layer.1.pan"


def test_any_name_survives(path):
    name = 'a "b" \\ ] . # = é <i>'

    def change(preset):
        preset.name = name
        preset.layer[1].sets = {name: SoundSet(gain_db=-3), "plain": SoundSet()}

    saved(path, change)
    again = read_settings(path, Preset)
    assert (again.name, list(again.layer[1].sets)) == (name, [name])


@settings(max_examples=60)
@given(
    st.sampled_from(LAYOUTS + SCATTERED),
    st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 4)), max_size=6),
)
def test_any_edits_load_again_with_the_comments_kept(tmp_path_factory, original, edits):
    def change(preset):
        for which, travel in edits:
            known = list(addresses(preset))
            address = known[which % len(known)]
            slot = find(preset, address)
            if which % 11 == 0:
                editing.add_layer(preset)
            elif which % 13 == 0:
                preset.control.append(Control(cc=travel, parameter=address))
            elif which % 17 == 0:
                preset.layer[0].sets[f"set {travel}"] = SoundSet(on=False)
            elif slot.parameter.kind == "array":
                slot.set([1, 2, 3, 4][:travel])
            elif slot.parameter.controllable:
                value = slot.parameter.at(travel / 4)
                slot.set(float(f"{value:.5g}") if isinstance(value, float) else value)

    path = tmp_path_factory.getbasetemp() / "edited.toml"
    preset, text = saved(path, change, original)
    again = read_settings(path, Preset)
    for layer in (*again.layer, *preset.layer):
        layer.sets = {name: one for name, one in layer.sets.items() if one != SoundSet()}
    assert again.model_dump() == preset.model_dump()
    assert [line for line in re.findall("#.*", original) if line not in text] == []


def test_each_parameter_can_be_saved_by_itself(path):
    for address in addresses(Preset()):
        parameter = find(Preset(), address).parameter
        if parameter.controllable:
            value = parameter.at(0 if parameter.default == parameter.at(1) else 1)
            saved(path, lambda preset, at=address, to=value: find(preset, at).set(to), "# New\n")
            assert find(read_settings(path, Preset), address).get() == pytest.approx(value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_windows_file_keeps_its_comments_and_line_ends(path, encoding):
    windows = PRESET.replace("poster", "affiche, é").replace("\n", "\r\n")
    _, text = saved(path, lambda p: setattr(p.reverb, "mix", 0.5), windows.encode(encoding))
    assert text == windows.replace("0.30", "0.5")


@pytest.mark.parametrize(
    ("contents", "cause"), [(b"name = Ballad", "quotes"), (b"# caf\xe9\n", "code page")]
)
def test_a_file_that_cannot_be_kept_is_left_alone_but_can_be_copied(path, contents, cause):
    path.write_bytes(contents)
    with pytest.raises(SmaltiError, match=f"ballad.toml.*{cause}"):
        save_preset(Preset(gain_db=-3), path, path)
    save_preset(Preset(gain_db=-3), path, path.with_name("copy.toml"))
    assert path.read_bytes() == contents
    assert read_settings(path.with_name("copy.toml"), Preset).gain_db == -3

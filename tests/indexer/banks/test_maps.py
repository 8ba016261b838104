import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.indexer.banks.maps.labelling import label_by_maps, read_maps
from smalti.indexer.banks.model import MarkedLoop

SFZ = """
<control> default_path=Samples/
<group> lovel=1 hivel=63 group=1 off_by=2 sw_last=c1 sw_label=Long
<region> sample=low soft.wav lokey=48 hikey=59 pitch_keycenter=55 tune=-12 seq_position=2
<group> trigger=release
<region> sample=up.wav key=c#4 loop_start=10 loop_end=99
"""
DECENT = """<?xml version="1.0"?>
<DecentSampler><ui/><groups><group name="Long" loVel="1" hiVel="63" tuning="-0.12">
<sample path="Samples/low soft.wav" loNote="48" hiNote="59" rootNote="55" seqPosition="2"/>
</group><group trigger="release"><sample path="Samples/up.wav" loNote="61" hiNote="61" rootNote="61"
loopStart="10" loopEnd="99"/></group></groups>
<midi><note note="24"><binding level="group" parameter="ENABLED" position="0"
translationValue="true"/></note></midi></DecentSampler>"""


def read(folder, text, name="map.sfz", **others):
    """The label of each file by its name, and the lines for the user."""
    samples = [folder / "Samples" / stem for stem in ("low soft.wav", "up.wav")]
    samples[0].parent.mkdir(exist_ok=True)
    for path in samples:
        path.touch()
    for file, content in {name: text, **others}.items():
        (folder / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    faults = []
    labels, notices = label_by_maps(read_maps([folder / name], faults), set(samples))
    return {path.stem: own[0] for path, own in labels.items()}, faults + notices


@pytest.mark.parametrize(("text", "name"), [(SFZ, "map.sfz"), (DECENT, "map.dspreset")])
def test_a_map_labels_its_files(tmp_path, text, name):
    labels, _ = read(tmp_path, text, name)
    low, up = labels["low soft"], labels["up"]
    (zone,) = low.zones
    assert (zone.low_key, zone.high_key, zone.root) == (48, 59, 55)
    assert (zone.low_velocity, zone.high_velocity, zone.turn) == (1, 63, 2)
    assert zone.shift == pytest.approx(-0.12)
    assert (low.articulation, low.switches, low.is_release) == ("Long", (24,), False)
    assert (up.is_release, up.zones[0].root, up.cut.loop) == (True, 61, MarkedLoop(10, 100))


@pytest.mark.parametrize(
    "typed",
    [
        SFZ.replace("\n", "\r\n"),
        SFZ.replace("\n", "\r"),
        SFZ.replace("\n", " "),
        SFZ.replace("\n", " // a <region> key=1\n"),
        SFZ.replace("<group>", "/* key=1\n */<GROUP>"),
        SFZ.replace("> ", ">").replace(" lokey", "\tlokey"),
        SFZ.replace("Samples/", ".\\samples\\"),
        SFZ.replace("Samples/", "C:\\Users\\maker\\Samples\\"),
        SFZ.replace("up.wav", "UP.flac"),
        "#define $KEY 55\n#define $KEYS 4\n" + SFZ.replace("55", "$KEY").replace("#4", "#$KEYS"),
        SFZ.encode("utf-8-sig"),
        SFZ.encode("utf-16"),
        ("// é\n" + SFZ).encode("cp1252"),
    ],
)
def test_an_sfz_as_people_save_it_reads_as_a_clean_one(tmp_path, typed):
    assert read(tmp_path, typed) == read(tmp_path, SFZ)


def test_an_included_file_stands_where_it_is_named(tmp_path):
    head, _, rest = SFZ.partition("<region>")
    parts = {"rest.sfzh": "<region>" + rest}
    assert read(tmp_path, head + '#include "Rest.sfzh"', **parts) == read(tmp_path, SFZ)


def test_what_is_ignored_or_missing_is_named_in_a_line_each(tmp_path):
    more = '<region> sample=gone.wav cutoff=9 pan_oncc7=1 tune=flat <effect> #include "no.sfz"'
    labels, (ignored, missing) = read(tmp_path, SFZ + more)
    assert len(labels) == 2
    assert ignored.endswith("ignored <effect>, cutoff, pan_onccN, tune=flat (not a number)")
    assert missing.endswith("map.sfz: cannot find no.sfz, Samples/gone.wav")


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ('#include "map.sfz"', "map.sfz", "includes itself"),
        ("#define $A xx\n" + "#define $A $A$A\n" * 40, "map.sfz", "over the limit of 32 MB"),
        ("<region>" * 100_001, "map.sfz", "the limit of 100,000"),
        ("<DecentSampler>\n<groups>", "map.dspreset", "line 2"),
    ],
    ids=["circle", "swelling", "regions", "cut off"],
)
def test_a_map_that_cannot_be_read_is_named_with_the_cause(tmp_path, text, name, cause):
    labels, (line,) = read(tmp_path, text, name)
    assert not labels
    assert name in line
    assert cause in line


OPCODES = "key lokey hikey pitch_keycenter lovel hivel tune transpose loop_start loop_end offset"
OPCODES += " end volume amplitude sw_last seq_position xfin_lovel locc1 group off_by note_offset"
VALUES = st.integers(-200, 10**12).map(str) | st.sampled_from(["c4", "nan", "1e999", "", "$X", "²"])
WORDS = st.sampled_from(["<region> sample=Samples/up.wav", "<group>", "<global>", "\n", "//"])
WORDS |= st.builds("{}={}".format, st.sampled_from(OPCODES.split()), VALUES) | st.text(max_size=4)


@given(st.lists(WORDS, max_size=20))
def test_any_text_gives_zones_that_a_keyboard_can_play(tmp_path, words):
    labels, _ = read(tmp_path, " ".join(["<region> sample=Samples/up.wav ", *words]))
    for zone in (zone for label in labels.values() for zone in label.zones):
        assert 0 <= zone.low_key <= zone.high_key < 128
        assert 0 < zone.low_velocity <= zone.high_velocity < 128

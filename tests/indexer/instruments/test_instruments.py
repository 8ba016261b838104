import shutil

import numpy as np
import pytest

from smalti.base.errors import SmaltiError
from smalti.corpus.corpus import Corpus
from smalti.corpus.instruments import ANY_INSTRUMENT, find_instrument
from smalti.corpus.tables import Instrument
from smalti.indexer import index
from smalti.indexer.instruments.renames import read_renames
from tests.support.ensembles import HIGH, LOW, record
from tests.support.folders import write_note

DUO = [("bright", HIGH), ("hollow", LOW)]


def found(folder):
    summary = index([folder], folder / "out.smalti", jobs=1).corpus
    return {instrument.name: instrument.recordings for instrument in summary.instruments}


def test_parts_are_matched_by_name_and_a_wrong_name_by_sound(tmp_path):
    record(tmp_path / "a.wav", DUO, names=("Violin I", "Clarinet in Bb"))
    record(tmp_path / "bb.wav", DUO[::-1], names=("Klar. 1", "Violino 1"))
    record(tmp_path / "ccc.wav", DUO, names=("Tuba", "Clarinet"))
    record(tmp_path / "dddd.wav", [("round", HIGH)], names=("Vln. 1",))
    assert found(tmp_path) == {"Violino 1": 3, "Clarinet in Bb": 3, "Vln. 1": 1}


def test_unnamed_parts_take_their_programs_or_else_numbers(tmp_path):
    record(tmp_path / "a/one.wav", DUO, names=("Track 1", "Track 2"), programs=(40, 40))
    record(tmp_path / "a/two.wav", [("round", HIGH)], programs=(73,))
    record(tmp_path / "b/hands.wav", [("round", HIGH), ("round", LOW)], programs=(0, 0), decay=18)
    for key in (60, 64):
        write_note(tmp_path / f"reed/{key}.wav", key)
    names = ["Instrument 1", "Instrument 2", "Flute", "Acoustic Grand Piano", "reed"]
    assert list(found(tmp_path)) == names


def test_with_no_score_the_notes_are_sorted_by_tone_and_line(tmp_path):
    record(tmp_path / "take.wav", [("bright", HIGH * 2), ("hollow", LOW * 2)], score=False)
    assert list(found(tmp_path)) == ["Instrument 1", "Instrument 2"]
    corpus = Corpus(tmp_path / "out.smalti")
    assert np.mean(corpus.note_instruments() == (corpus.notes["key"] < 65)) > 0.9


def test_folders_named_for_dynamics_are_layers_of_one_bank(tmp_path):
    for layer in ("pp", "ff"):
        write_note(tmp_path / f"reed/{layer}/C4.wav", 60 + len(layer) / 100)
    assert found(tmp_path) == {"reed": 2}


def test_a_text_file_renames_and_merges_and_can_be_taken_away(duo, tmp_path):
    folder = shutil.copytree(duo.parent / "duo", tmp_path / "duo")
    corpus = shutil.copyfile(duo, folder / "out.smalti")
    (folder / "Instruments.txt").write_text("oboe = Winds\n2 -> winds\nHarp = Lyre\n")
    summary = index([folder], corpus)
    assert [instrument.name for instrument in summary.corpus.instruments] == ["Winds"]
    assert summary.reused == 1
    (fault,) = summary.misnamed
    assert "Instruments.txt: line 3" in fault and '"Oboe"' in fault
    (folder / "Instruments.txt").unlink()
    assert found(folder) == {"Oboe": 1, "Clarinet": 1}
    assert corpus.read_bytes() == duo.read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "line", ["Horn 1=Cor é", '"Horn 1" → "Cor é"  # mine', "Horn 1\tCor é", "Horn  1, Cor é,"]
)
def test_the_text_file_is_read_as_people_type_it(tmp_path, line, encoding):
    (tmp_path / "instruments.txt").write_text(f"# names\r\n\r\n{line}\r\nno more", encoding)
    faults = []
    assert [(r.old, r.new) for r in read_renames([tmp_path], faults)] == [("Horn 1", "Cor é")]
    assert len(faults) == 1 and "line 4" in faults[0]


BAND = [Instrument(name) for name in ("Violin 1", "Violin 2", "Viola", "Tenor Sax", "Bassoon")]


@pytest.mark.parametrize(
    ("wanted", "number"),
    [
        ("", ANY_INSTRUMENT),
        ("0", ANY_INSTRUMENT),
        ("3", 2),
        ("VIOLA", 2),
        ("violin", 0),
        ("vln ii", 1),
        ("saxophone", 3),
        ("ten", 3),
        ("soon", 4),
    ],
)
def test_an_instrument_is_found_by_name_part_or_number(wanted, number):
    assert find_instrument(BAND, wanted) == number


@pytest.mark.parametrize("wanted", ["harp", "6", "-1", "viol"])
def test_a_wrong_or_doubtful_name_lists_the_right_ones(wanted):
    with pytest.raises(SmaltiError, match='1 "Violin 1", 2 "Violin 2", 3 "Viola"'):
        find_instrument(BAND, wanted)

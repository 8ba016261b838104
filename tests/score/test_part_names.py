import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.score.part_names import read_part_name, without_staff


@pytest.mark.parametrize(
    "names",
    [
        ("Violin I", "Violino 1", "Vln. 1", "1st Violins", "VIOLINE I", "Violin", "Violino primo"),
        ("Violin II", "Vl.2", "2nd violin", "Violons II"),
        ("Piano", "Pianoforte", "Piano (right hand)", "Piano LH", "Klavier"),
        ("Clarinet in B", "Bb Clarinet", "Klarinette 1"),
        ("Flöte", "Flauto I", "Fl."),
    ],
)
def test_spellings_of_one_instrument(names):
    assert len({read_part_name(name).identity for name in names}) == 1


def test_other_desks_and_sizes_are_other_instruments():
    names = (
        "Violin 1",
        "Violin 2",
        "Viola",
        "Alto",
        "Alto Sax",
        "Tenor Sax",
        "Bass",
        "Double Bass",
        "Bassoon",
    )
    assert len({read_part_name(name).identity for name in names} - {""}) == len(names)


@pytest.mark.parametrize("name", ["Instrument 1", "Track 12", "MusicXML Part", "", "Spur 2", "3"])
def test_placeholders_say_nothing(name):
    assert read_part_name(name).identity == ""


@given(st.text())
def test_any_name_is_read_alike_with_space_around_it(name):
    assert read_part_name(f" {name} ") == read_part_name(name)
    assert without_staff(name) or not name

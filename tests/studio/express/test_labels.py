import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.studio.express.labels import read_labels, write_labels
from smalti.studio.express.performance import PERFORMED, tidy

NOTES = [(0.5, 1.0, 61, -1.5, 0.8), (1.0, 2.0, 62, 0.0, 0.0)]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("labels") / "notes.txt"


def test_it_is_written_as_audacity_labels(path):
    write_labels(path, np.array(NOTES, PERFORMED))
    assert path.read_text().splitlines()[0] == "0.5000\t1.0000\tC#4 energy:-1.5 legato:0.80"


@pytest.mark.parametrize(
    "text",
    [
        "0.500000\t1.000000\tC#4 energy:-1.5 legato:0.8\n\\\t100.0\t900.0\n1.0\t2.0\tD4\n",
        "\ufeff0,5\t1\tDb4 Legato = 0,8 ENERGY: −1,5\r\n\r\n1;2;62\r\n",
        '# mine\n1 2 d4 # last\n.5 1.3 "c♯4 energy:-1.5 legato:.8"',
    ],
)
def test_it_is_read_as_people_and_programs_save_it(path, text):
    path.write_text(text, encoding="utf-8", newline="")
    assert read_labels(path).tolist() == NOTES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no notes"),
        ("0 1 C4\n1 2 H4", "line 2: 'H4' is not a pitch"),
        ("0 1 C4\n#VALUE!\t2\tD4", "line 2: the start must be a number"),
        ("1 1 C4", "end after it starts"),
        ("0 nan C4", "the end must be a number"),
        ("0 1e9 C4", "the end must be a number"),
        ("0 1 C4 legato:3", "legato must be a number from 0 to 1"),
        ("0 1 C4 enrgy:3", "'enrgy:3' is unexpected"),
        ("0 1 C4\n0 1 E4", "lines 1 and 2 begin together"),
    ],
)
def test_a_fault_is_named(path, text, cause):
    path.write_text(text)
    with pytest.raises(SmaltiError, match=f"notes.txt: .*{cause}"):
        read_labels(path)


ROW = st.tuples(
    st.floats(0, 9), st.floats(0, 12), st.integers(0, 127), st.floats(-99, 99), st.floats(0, 1)
)


@given(st.lists(ROW, min_size=1, max_size=12))
def test_any_performance_reads_back_exactly(path, rows):
    notes = tidy(np.array(sorted(rows), PERFORMED))
    write_labels(path, notes)
    assert read_labels(path).tolist() == notes.tolist()


@given(st.lists(st.sampled_from([*"012.,-e:# \t\n\\", "C4", "energy:", "legato"])).map("".join))
def test_any_text_gives_notes_or_a_message(path, text):
    path.write_text(f"5 6 C4\n{text}")
    try:
        notes = read_labels(path)
    except SmaltiError as error:
        assert str(error).startswith(f"{path}: line")
    else:
        assert (notes["offset"] > notes["onset"]).all()

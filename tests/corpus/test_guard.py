"""A corpus that is open outlives whatever is done to its file."""

import subprocess
import sys
from pathlib import Path

import pytest

from smalti.base import atomic
from smalti.corpus.corpus import Corpus
from tests.support.sines import sine_corpus

# In a process of its own, since the fault is a bus error.
READER = """
import sys, threading
from smalti.corpus import Corpus, guard
exec(sys.argv[2])
corpus = Corpus(sys.argv[1])
before = {name: array.view("u1").tobytes() for name, array in corpus.arrays.items()}
guard.guard_against_overwriting(corpus, print)
for thread in threading.enumerate():
    if thread.name == "guard" and "lease" in sys.argv[2]:
        thread.join()
print("ready", flush=True)
input()
print("changed:", *(n for n, a in corpus.arrays.items() if a.view("u1").tobytes() != before[n]))
"""
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has leases")


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        pytest.param("", "play on until it is loaded again\nchanged:\n", marks=LINUX),
        ("guard._take_lease = lambda file: False", "changed:\n"),
        pytest.param("guard._SPARE_BYTES = 1 << 60", "silent\nchanged: audio\n", marks=LINUX),
    ],
    ids=["leased", "copied at once", "no room"],
)
def test_writing_over_the_file(sines, tmp_path, monkeypatch, setting, said):
    monkeypatch.setenv("SMALTI_CACHE", str(tmp_path / "cache"))
    command = [sys.executable, "-c", READER, sines, setting + "\nguard._PIECE_BYTES = 1 << 18"]
    with subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as reader:
        assert reader.stdout.readline() == "ready\n"
        sines.write_bytes(b"short")
        assert reader.communicate("\n", 60)[0].endswith(said)
    assert reader.returncode == 0 and not any((tmp_path / "cache").iterdir())


def test_a_mapped_file_is_moved_aside_where_it_cannot_be_replaced(sines, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    old = Corpus(sines)
    monkeypatch.setattr(atomic, "_WINDOWS", True)
    monkeypatch.setattr(Path, "replace", refuse)
    sine_corpus(sines, {"chords": [(60,)]})
    assert (len(Corpus(sines).units), len(old.units)) == (1, 5)
    assert list(sines.parent.iterdir()) == [sines]

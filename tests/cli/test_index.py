"""`smalti index` and `smalti info`, run as a user runs them."""

import json
import signal
import subprocess
import sys
import time

import pytest

from scripts.benchmarks.kit import SMALTI
from smalti.corpus.corpus import Corpus
from tests.support.folders import write_note


def smalti(folder, *arguments):
    return subprocess.run([*SMALTI, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("index")
    for name, pitch in (("C4", 60), ("D4", 62), ("E4", 65.2), ("C5", 72)):
        write_note(folder / "reed" / f"{name}.wav", pitch)
    (folder / "reed" / "tune.mid").write_bytes(b"MThd")
    (folder / "reed" / "broken.wav").write_text("no sound here")
    return folder, smalti(folder, "index", "reed", "-o", "reed.smalti", "--jobs", "1")


def test_index_names_what_it_skipped_and_sums_up_the_rest(first_run):
    _, run = first_run
    (fault,) = run.stderr.splitlines()
    assert run.returncode == 0 and fault.startswith("smalti: reed/broken.wav: not audio")
    assert run.stdout.splitlines() == [
        "tune.mid: no recording of that name; --scores pairs by content",
        "Name and pitch disagree in 1 file; `smalti info` lists which",
        "reed.smalti: 4 recordings (4 of one note), 1 file skipped",
        "4 units, 0.0 minutes, 3 of 4,095 pitch-class sets covered",
        "1 instrument: reed",
    ]


def test_info_shows_sets_range_gaps_and_misnamed_files(first_run):
    text = " ".join(smalti(first_run[0], "info", "reed.smalti").stdout.split())
    assert "Pitch range: C4 to C5. Gaps: F#4 to B4." in text
    assert "reed 4 4 0.04 C4 to C5" in text and text.endswith("E4.wav E4 F4 +20 cents F4")


def test_info_as_json(first_run):
    about = json.loads(smalti(first_run[0], "info", "reed.smalti", "--json").stdout)
    assert (about["units"], about["pitch_range"], about["gaps"]) == (4, [60, 72], [[66, 71]])
    assert [entry["name"] for entry in about["disagreements"]] == ["E4.wav"]


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        ("info cut.smalti", "cut.smalti: the corpus is damaged: it is cut off"),
        ("info newer.smalti", "newer.smalti: corpus format 99 is newer"),
        ("info reed/C4.wav", "reed/C4.wav: not a smalti corpus"),
        ("index nowhere -o x.smalti", "nowhere: no such file"),
        ("index reed -o nowhere/x.smalti", "nowhere/x.smalti: no such file"),
    ],
)
def test_a_fault_is_one_line_and_status_1(first_run, arguments, line):
    folder, _ = first_run
    whole = (folder / "reed.smalti").read_bytes()
    (folder / "cut.smalti").write_bytes(whole[:-1])
    (folder / "newer.smalti").write_bytes(whole[:8] + bytes([99]) + whole[9:])
    run = smalti(folder, *arguments.split())
    assert run.returncode == 1 and run.stderr.startswith(f"smalti: {line}")
    assert run.stderr.count("\n") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
def test_a_stopped_run_leaves_the_old_corpus_and_is_resumed(first_run, tmp_path, name):
    old = (first_run[0] / "reed.smalti").read_bytes()
    (tmp_path / "x.smalti").write_bytes(old)
    for key in range(50, 66):
        write_note(tmp_path / "in" / f"take {key - 50}.wav", key, seconds=3)
    arguments = ("index", "in", "-o", "x.smalti", "--jobs", "1")
    with subprocess.Popen([*SMALTI, *arguments], cwd=tmp_path, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not any(tmp_path.glob(".*.parts/[!.]*.smalti")):
            time.sleep(0.002)
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == (130 if name == "SIGTERM" else -9)
    assert (tmp_path / "x.smalti").read_bytes() == old

    assert " unchanged" in smalti(tmp_path, *arguments).stdout
    assert sorted(Corpus(tmp_path / "x.smalti").notes["key"]) == list(range(50, 66))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "x.smalti"]

"""The command as it is run: its help, its messages, and the commands that need no device."""

import os
import subprocess
import sys

import pytest
import soundfile

from scripts.benchmarks.kit import SMALTI
from smalti.cli.main import COMMANDS
from smalti.presets import shipped_presets
from tests.support.sines import decibels

NO_SERVER = {"JACK_DEFAULT_SERVER": "smalti-none", "JACK_NO_START_SERVER": "1"}
no_sound_card = pytest.mark.skipif(
    sys.platform != "linux" or os.path.exists("/dev/snd"),  # noqa: PTH110
    reason="this machine may have a sound card",
)


@pytest.fixture
def smalti(tmp_path):
    def run(*arguments):
        command, env = [*SMALTI, *map(str, arguments)], os.environ | NO_SERVER
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


def test_help_loads_no_heavy_library():
    script = "import sys; from smalti.cli.main import smalti\n"
    script += "smalti(['--help'], standalone_mode=False); print(*sys.modules)"
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert all(f"\n  {command} " in said for command in COMMANDS)
    assert not {"numpy", "numba", "pydantic", "librosa"} & set(said.split())


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("render gone.mid sines.smalti -o out.wav", "gone.mid: no such file"),
        ("play gone.smalti", "gone.smalti: no such file"),
        ("play sines.smalti --preset papr", 'did you mean "paper"?'),
        ("play sines.smalti --backend jack --osc off", "no JACK server is running; start one"),
        ("play sines.smalti --record take.mp3", "take.mp3: name a .wav file"),
        pytest.param("play sines.smalti --osc off", "no sound card", marks=no_sound_card),
    ],
)
def test_a_fault_is_one_line(smalti, sines, arguments, told):
    done = smalti(*arguments.split())
    assert done.returncode == 1 and told in done.stderr and len(done.stderr.splitlines()) == 1


def test_presets_are_listed_copied_and_checked(smalti, tmp_path):
    assert [line.split()[0] for line in smalti("presets").stdout.splitlines()] == [
        *shipped_presets()
    ]
    assert smalti("presets", "copy", "pad").returncode == 0
    assert "Pad" in smalti("presets", "check", "pad.toml").stdout
    (tmp_path / "pad.toml").write_text("gain = 3")
    assert "file exists" in smalti("presets", "copy", "pad").stderr
    checked = smalti("presets", "check", "pad.toml")
    assert checked.returncode == 1 and "pad.toml: gain: unknown key; did you mean" in checked.stderr


def test_devices_says_what_is_missing(smalti):
    done = smalti("devices")
    assert done.returncode == 0 and "no JACK server is running" in done.stdout


@no_sound_card
def test_with_no_sound_card_the_demo_writes_its_piece(smalti, tmp_path):
    done = smalti("demo")
    assert done.returncode == 0 and "no sound card" in done.stdout
    audio, rate = soundfile.read(tmp_path / "demo.wav")
    assert len(audio) > 20 * rate and decibels(audio) > -30 and abs(audio).max() < 1

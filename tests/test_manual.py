"""The manual's commands run, its presets load, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path
from unittest.mock import MagicMock

import pytest
import soundfile
from click.testing import CliRunner

from scripts import write_reference
from smalti.cli.main import smalti
from smalti.daemon.engine.patch import Loader
from smalti.indexer import index
from smalti.presets import shipped_presets
from smalti.score import write_midi
from smalti.studio import stage
from smalti.studio.demo.tunes import LAMENT
from tests.support.folders import write_phrase
from tests.support.soloist import solo_corpus, tune

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text(encoding="utf-8")), 1
        )
    ]


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A folder with the files that the manual names."""
    folder = tmp_path_factory.mktemp("manual")
    write_phrase(LAMENT, folder / "recordings/song.wav", folder / "recordings/song.mid")
    (folder / "recordings/instruments.txt").write_text("1 = Violin\n2 = Saxophone\n")
    index([folder / "recordings"], folder / "quartet.smalti")
    for name in ("song.wav", "song.mid"):
        shutil.copy(folder / "recordings" / name, folder)
    soundfile.write(folder / "speech.wav", *soundfile.read(folder / "song.wav", 60_000))
    solo_corpus(folder / "sax.smalti")
    write_midi(folder / "melody.mid", tune(99, 14).notes)
    (folder / "just.scl").write_text("Just\n7\n9/8\n5/4\n4/3\n3/2\n5/3\n15/8\n2/1\n")
    keys = (12, 0, 127, 60, 69, 440, 7, *"0x1x23x4x5x6")
    (folder / "white-keys.kbm").write_text("\n".join(map(str, keys)))
    (folder / "concert.toml").write_text('presets = ["default", "pad"]')
    return folder


@pytest.fixture
def here(examples, tmp_path, monkeypatch):
    """A copy to work in. `play` loads all that it needs, but opens no device and no port."""
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "here"))
    for name in ("Session", "Panel", "open_socket"):
        monkeypatch.setattr(stage, name, MagicMock())
    return tmp_path / "here"


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands(here, block):
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "smalti" or (ROOT / program).is_file()
        if program not in ("smalti", "scripts/start") or not arguments:
            continue
        done = CliRunner().invoke(smalti, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        assert "-o" not in arguments or (here / arguments[arguments.index("-o") + 1]).stat().st_size


@pytest.mark.parametrize("block", blocks("toml"))
def test_presets_and_set_lists(here, block):
    (here / "mine.toml").write_text("[[layer]]")
    (here / "example.toml").write_text(block, encoding="utf-8")
    assert Loader(here / "quartet.smalti").load_any(here / "example.toml")


def test_the_python_example(here):
    (block,) = (block for block in blocks("python") if block.id.startswith("reference"))
    exec(block.values[0], {})
    assert soundfile.info(here / "out.wav").duration > 5


def test_the_reference_is_up_to_date():
    written = write_reference.PAGE.read_text(encoding="utf-8")
    assert written == write_reference.current_text(), "run python -m scripts.write_reference"


def test_every_shipped_preset_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in shipped_presets() if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target, anchor in re.findall(
        r"\]\(([^):#]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            heads = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in heads]

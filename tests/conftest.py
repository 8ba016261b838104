import os
import shutil
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from scripts.rigs.jack import Server
from tests.support.ensembles import duo_corpus
from tests.support.sines import sine_corpus

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def sines(tmp_path):
    """The path of a corpus of `tests.support.sines.CHORDS`."""
    return sine_corpus(tmp_path / "sines.smalti")


@pytest.fixture
def jack_server():
    """A real server. Live tests take turns, since they share its name and need the processor."""
    if shutil.which("jackd") is None:
        assert not os.environ.get("CI"), "jackd is missing"
        pytest.skip("jackd is not installed; scripts/test installs it")
    turn = FileLock(Path(tempfile.gettempdir()) / "smalti-tests-jack.lock")
    with turn, Server("smalti-tests", period=512, patient=True) as server:
        yield server


@pytest.fixture(scope="session")
def duo(tmp_path_factory):
    """The path of `tests.support.ensembles.duo_corpus`, which is really indexed."""
    return duo_corpus(tmp_path_factory.mktemp("duo"))

import pytest

from smalti.corpus.corpus import Corpus
from smalti.studio.express.examples import pieces_of
from smalti.studio.express.model import learn_model
from smalti.studio.express.note_pool import NotePool
from tests.support.soloist import solo_corpus


@pytest.fixture(scope="package")
def pool(tmp_path_factory):
    return NotePool(Corpus(solo_corpus(tmp_path_factory.mktemp("solo") / "player.smalti")))


@pytest.fixture(scope="package")
def model(pool):
    return learn_model(pieces_of(pool.solo))

import pytest

from smalti.corpus.corpus import Corpus
from smalti.studio.express.examples import pieces_of
from smalti.studio.express.manner import learn_manner
from smalti.studio.express.stock import Stock
from tests.soloist import solo_corpus


@pytest.fixture(scope="package")
def stock(tmp_path_factory):
    return Stock(Corpus(solo_corpus(tmp_path_factory.mktemp("solo") / "player.smalti")))


@pytest.fixture(scope="package")
def manner(stock):
    return learn_manner(pieces_of(stock.solo))

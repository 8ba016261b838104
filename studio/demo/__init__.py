"""Music that needs no files: a corpus of a synthesized quartet, and a piece to play on it."""

from smalti.studio.demo.cache import demo_corpus
from smalti.studio.demo.performance import demo_piece

__all__ = ["demo_corpus", "demo_piece"]

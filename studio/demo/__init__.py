"""Music that needs no files: a synthesized quartet, a real orchestra, and a piece to play."""

from smalti.studio.demo.cache import demo_corpus, real_corpus
from smalti.studio.demo.performance import demo_piece

__all__ = ["demo_corpus", "demo_piece", "real_corpus"]

"""What the indexer and the daemon share: pitch sets, scores and the corpus file."""

from typing import TYPE_CHECKING, Any

from smalti.base.errors import SmaltiError

if TYPE_CHECKING:
    from smalti.corpus.corpus import Corpus

__all__ = ["Corpus", "SmaltiError"]


def __getattr__(name: str) -> Any:
    """Import numpy only on demand, so that `--help` is quick."""
    if name != "Corpus":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from smalti.corpus.corpus import Corpus

    return Corpus

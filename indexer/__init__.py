"""Recordings in, corpus out: decode, pair, align, separate and describe.

librosa is imported inside the functions that use it, so that `play` and `render` never load it.
Only its conversions and `filters.cq_to_chroma` are cheap. Whatever reaches `librosa.util.utils`
compiles kernels for half a minute or more on first use, and then slows the start of every worker.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smalti.indexer.pipeline.build import IndexSummary, index

__all__ = ["IndexSummary", "index"]


def __getattr__(name: str) -> Any:
    """Import the pipeline only on demand, so that each of its stages can be imported alone."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from smalti.indexer.pipeline import build

    return getattr(build, name)

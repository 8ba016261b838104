"""Recordings in, corpus out: decode, pair, align, separate and describe."""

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

"""Index a recording that has no score. docs/indexing.md describes the method."""

from smalti.indexer.unscored.indexing import index_unscored

__all__ = ["index_unscored"]

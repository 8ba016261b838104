"""Separate a recording into one strand for each note. docs/indexing.md describes the method."""

from smalti.indexer.strands.storing import add_strands

__all__ = ["add_strands"]

"""Analyse recordings of one line, note by note. docs/express.md describes the method."""

from smalti.indexer.solo.analysis import analyse_solo

__all__ = ["analyse_solo"]

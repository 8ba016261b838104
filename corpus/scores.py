"""The old home of `smalti.score`, kept for programs that import from here."""

from smalti.score import SCORE_SUFFIXES, read_score, write_midi

__all__ = ["SCORE_SUFFIXES", "read_score", "write_midi"]

"""Align a recording with its score. docs/alignment.md describes the method."""

from smalti.indexer.align.aligner import Alignment, align

__all__ = ["Alignment", "align"]

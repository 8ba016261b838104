"""Rebuild a recording from a corpus, into a file."""

from smalti.studio.mosaic.files import mosaic

__all__ = ["mosaic"]

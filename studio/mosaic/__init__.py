"""Rebuild a recording from a corpus, into a file."""

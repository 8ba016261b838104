"""Choosing what to play: fast searches of a corpus, which make no sound themselves."""

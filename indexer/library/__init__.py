"""Finish a corpus as the maker of a sample library would. docs/sound.md describes the method."""

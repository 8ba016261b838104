"""MIDI in, sound out."""

"""Decode a recording, and describe stretches of it."""

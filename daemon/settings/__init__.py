"""Presets and set lists: what they may say, and reading and saving them."""

"""Recordings in, corpus out."""

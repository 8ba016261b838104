"""The old home of `smalti.indexer.audio.decode`, kept for programs that open audio to align."""

from smalti.indexer.audio.decode import Audio, open_audio

__all__ = ["Audio", "open_audio"]

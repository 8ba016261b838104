"""Rebuild a sound from a corpus's frames. `smalti mosaic` and live playing share all of this."""

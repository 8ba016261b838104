"""Read MIDI and MusicXML files as people have them, and write MIDI."""

import os
from pathlib import Path

from smalti.base.errors import FileError
from smalti.score.limits import MAX_XML_BYTES, Unreadable
from smalti.score.midi import read_midi
from smalti.score.model import Score
from smalti.score.smf import is_midi
from smalti.score.writing import write_midi

__all__ = ["SCORE_SUFFIXES", "read_score", "write_midi"]

# Where a recording has several scores of its name, the earliest of these is taken.
SCORE_SUFFIXES = (".mid", ".midi", ".smf", ".kar", ".rmi", ".musicxml", ".mxl", ".xml")


def read_score(path: str | os.PathLike[str]) -> Score:
    """Read a score by its content, whatever its suffix. Raises SmaltiError if it is unusable."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_XML_BYTES + 1)
        return _parse(data)
    except OSError as error:
        raise FileError(path, error) from error
    except Unreadable as error:
        raise FileError(path, str(error)) from error


def _parse(data: bytes) -> Score:
    if not data:
        raise Unreadable("the file is empty")
    if is_midi(data):
        return read_midi(data)
    from smalti.score.musicxml import read_musicxml  # a MIDI file need not wait for this

    return read_musicxml(data)

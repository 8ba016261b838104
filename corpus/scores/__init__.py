"""Read MIDI and MusicXML files as people have them, and write MIDI."""

import os
from pathlib import Path

from smalti.corpus.errors import file_error
from smalti.corpus.score import Score
from smalti.corpus.scores.limits import MOST_XML_BYTES, Unreadable
from smalti.corpus.scores.midi import read_midi
from smalti.corpus.scores.smf import is_midi
from smalti.corpus.scores.writing import write_midi

__all__ = ["SCORE_SUFFIXES", "read_score", "write_midi"]

# Where a recording has several scores of its name, the earliest of these is taken.
SCORE_SUFFIXES = (".mid", ".midi", ".smf", ".kar", ".rmi", ".musicxml", ".mxl", ".xml")


def read_score(path: str | os.PathLike[str]) -> Score:
    """Read a score by its content, whatever its suffix. Raises SmaltiError if it is unusable."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_XML_BYTES + 1)
        return _parse(data)
    except OSError as error:
        raise file_error(path, error) from error
    except Unreadable as error:
        raise file_error(path, str(error)) from error


def _parse(data: bytes) -> Score:
    if not data:
        raise Unreadable("the file is empty")
    if is_midi(data):
        return read_midi(data)
    from smalti.corpus.scores.musicxml import read_musicxml  # a MIDI file need not wait for this

    return read_musicxml(data)

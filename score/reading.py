"""Make a Score from whatever a caller has: a file, or an object of pretty_midi or mido."""

import copy
import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from smalti.base.errors import FileError
from smalti.score.limits import MAX_XML_BYTES, Unreadable
from smalti.score.midi import read_midi
from smalti.score.model import Score
from smalti.score.smf import is_midi

if TYPE_CHECKING:
    import mido
    import pretty_midi

ScoreSource: TypeAlias = Union[
    str, os.PathLike[str], Score, "pretty_midi.PrettyMIDI", "mido.MidiFile"
]

# Where a recording has several scores of its name, the earliest of these is taken.
SCORE_SUFFIXES = (".mid", ".midi", ".smf", ".kar", ".rmi", ".musicxml", ".mxl", ".xml")


def read_score(path: ScoreSource) -> Score:
    """Read a file by its content, whatever its suffix. Raises SmaltiError if it is unusable.

    A `PrettyMIDI` or a `MidiFile` is read as the file that it would save, and a Score is returned.
    """
    if isinstance(path, Score):
        return path
    try:
        if (file_path := score_path(path)) is None:
            return _parse(_midi_bytes(path))
        with file_path.open("rb") as file:
            return _parse(file.read(MAX_XML_BYTES + 1))
    except OSError as error:
        raise FileError(score_label(path), error) from error
    except Unreadable as error:
        raise FileError(score_label(path), str(error)) from error


def score_path(source: ScoreSource) -> Path | None:
    """None for a score that is in memory."""
    return Path(source) if isinstance(source, str | os.PathLike) else None


def score_label(source: ScoreSource) -> str | os.PathLike[str]:
    """What a message calls the score: its path as given, or else its class."""
    return source if isinstance(source, str | os.PathLike) else f"<{type(source).__name__}>"


def _parse(data: bytes) -> Score:
    if not data:
        raise Unreadable("the file is empty")
    if is_midi(data):
        score = read_midi(data)
    else:
        from smalti.score.musicxml.reading import read_musicxml  # MIDI need not wait for this

        score = read_musicxml(data)
    if score.seconds <= 0 and not (score.parts or score.drum_events):
        raise Unreadable("the score is empty: it has no notes and no length")
    return score


def _midi_bytes(midi: Any) -> bytes:
    try:
        try:
            return _saved(midi)
        except UnicodeEncodeError:  # both libraries write Latin-1 unless they are told otherwise
            midi = copy.copy(midi)
            midi.charset = midi._charset = "utf-8"  # mido's name for it, and pretty_midi's
            return _saved(midi)
    except ValueError as error:
        raise Unreadable(f"it cannot be written as MIDI: {error}") from error


def _saved(midi: Any) -> bytes:
    file = io.BytesIO()
    if _is_instance(midi, "pretty_midi", "PrettyMIDI"):
        midi.write(file)
    elif _is_instance(midi, "mido", "MidiFile"):
        midi.save(file=file)
    else:
        kinds = "a path, a Score, a pretty_midi.PrettyMIDI or a mido.MidiFile"
        raise TypeError(f"a score must be {kinds}, not {type(midi).__name__}")
    return file.getvalue()


def _is_instance(value: object, module: str, name: str) -> bool:
    """Imports nothing: whoever made such an object has imported its library already."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))

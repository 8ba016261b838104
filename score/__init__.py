"""Read MIDI and MusicXML files as people have them, and write MIDI."""

from smalti.score.programs import program_name
from smalti.score.reading import SCORE_SUFFIXES, ScoreSource, read_score
from smalti.score.writing import write_midi

__all__ = ["SCORE_SUFFIXES", "ScoreSource", "program_name", "read_score", "write_midi"]

"""Tell a drum's track from that of an instrument which the score leaves out."""

from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.audio.decode import Audio
from smalti.indexer.stems.hearing import Hearing
from smalti.indexer.unscored.notes import transcribe

_PITCHED = 0.15  # a player's notes explain 0.35 or more of the track, and a drum's ring about 0.05


def is_percussion(audio: Audio) -> bool:
    """Whether the notes that are heard in it explain little of its sound."""
    tuning_cents = spectra_of(audio).tuning_cents
    notes = transcribe(audio, tuning_cents)
    return not len(notes) or Hearing([audio], notes, tuning_cents).explained(0, [0]) < _PITCHED

"""The whole job: find the notes, index them as an aligned score's, and cut the rest into grains."""

import contextlib

import numpy as np

from smalti.base.arrays import Table
from smalti.base.errors import SmaltiError
from smalti.corpus.tables import MEMBER, NOTE, TRAIT, UNIT, Recording
from smalti.corpus.writer import CorpusWriter
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands.units import index_notes
from smalti.indexer.unscored.grains import cut_grains
from smalti.indexer.unscored.lines import find_parts
from smalti.indexer.unscored.notes import transcribe
from smalti.indexer.unscored.octaves import hidden_blends


def index_unscored(
    writer: CorpusWriter, audio: Audio, by_ear: bool = True
) -> tuple[Recording, dict[str, Table]]:
    """Add the recording's audio and strands to `writer`, and return the rest of it, unnamed."""
    heard = _index_by_ear(writer, audio) if by_ear else None
    recording, tables = heard or _index_as_sound(writer, audio)
    grains = cut_grains(audio, tables["units"])
    units = np.concatenate([tables["units"], grains])
    units = tables["units"] = units[np.argsort(units["start"], kind="stable")]
    units["first_member"] = units["members"].cumsum() - units["members"]
    return recording, tables


def _index_by_ear(writer: CorpusWriter, audio: Audio) -> tuple[Recording, dict[str, Table]] | None:
    tuning_cents = spectra_of(audio).tuning_cents
    notes = transcribe(audio, tuning_cents)
    notes["part"] = find_parts(audio, notes, tuning_cents)
    with contextlib.suppress(SmaltiError):  # no note passed the check, and nothing was written
        tables, kept, facts = index_notes(writer, audio, notes, tuning_cents)
        traits = tables["traits"]
        traits["blend"] += (1 - traits["blend"]) * hidden_blends(tables["notes"], traits)
        return Recording("", "", "transcribed", kept, facts=facts), tables
    return None


def _index_as_sound(writer: CorpusWriter, audio: Audio) -> tuple[Recording, dict[str, Table]]:
    writer.add_long_clip(audio.blocks(), audio.rate, audio.peak)
    kinds = {"notes": NOTE, "traits": TRAIT, "units": UNIT, "members": MEMBER}
    return Recording("", "", "unpitched"), {name: np.zeros(0, row) for name, row in kinds.items()}

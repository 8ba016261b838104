"""Join recordings from shards, and from the corpus as it was, into one corpus."""

import contextlib
import copy
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from smalti.corpus.corpus import Corpus
from smalti.corpus.writer import write_corpus
from smalti.indexer.banks.settling import settle_banks
from smalti.indexer.instruments.assigning import assign_instruments
from smalti.indexer.instruments.renames import Rename
from smalti.indexer.library.building import LibraryBuilder
from smalti.indexer.library.material import Material
from smalti.indexer.pipeline.discover import RecordingFile
from smalti.indexer.pipeline.fingerprint import label_digest
from smalti.indexer.pipeline.libraries import labels_by_name


class Stored(NamedTuple):
    """Where an indexed recording is. A shard stays closed: there may be thousands of them."""

    holder: Corpus | Path
    number: int = 0

    def open(self) -> Corpus:
        return self.holder if isinstance(self.holder, Corpus) else Corpus(self.holder)


def join(
    output: Path, entries: Sequence[tuple[RecordingFile, Stored]], renames: Sequence[Rename] = ()
) -> list[str]:
    """Returns a line for each of the `renames` that could not be made."""
    faults: list[str] = []
    recordings, tables = [], []
    for source, stored in entries:
        corpus = stored.open()
        recording = copy.deepcopy(corpus.recordings[stored.number])
        recording.name, recording.sound_set = source.name, source.sound_set
        recording.facts["renamed"] = bool(renames)
        recording.facts["label"] = label_digest(source)
        recordings.append(recording)
        tables.append(corpus.tables_of(stored.number))
    sources = [source for source, _ in entries]
    named = iter(labels_by_name([source for source in sources if source.label is None]))
    banks = settle_banks(recordings, tables, [source.label or next(named) for source in sources])
    paths = [source.path for source in sources]
    instruments = assign_instruments(recordings, tables, banks, paths, renames, faults)
    material = Material(recordings, tables, lambda n: (entries[n][1].open(), entries[n][1].number))
    with write_corpus(output) as writer:
        with contextlib.closing(material):
            library, writer.instruments = LibraryBuilder(material, instruments), instruments
            for number, (_, stored) in enumerate(entries):
                writer.copy_clips(stored.open(), stored.number)
                writer.add_recording(
                    recordings[number], tables[number] | library.add(writer, number)
                )
        for old in {stored.holder for _, stored in entries if isinstance(stored.holder, Corpus)}:
            old.close()
    return faults

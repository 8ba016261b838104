"""The whole of `smalti separate`: a track for each instrument, and one for the rest."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from tqdm import tqdm

from smalti.base.arrays import Samples, Table
from smalti.base.errors import FileError
from smalti.base.text import file_names, printable
from smalti.corpus.tables import NOTE, TRAIT, Recording
from smalti.indexer.align import align
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.audio.decode import Audio, open_audio
from smalti.indexer.audio.track import DiskTrack
from smalti.indexer.instruments.assigning import find_members
from smalti.indexer.instruments.renames import read_renames
from smalti.indexer.pipeline.recording import part_labels
from smalti.indexer.strands.passages import cut_long_notes
from smalti.indexer.strands.separation import Separation
from smalti.indexer.strands.storing import remainder
from smalti.indexer.unscored.lines import find_parts
from smalti.indexer.unscored.notes import transcribe
from smalti.score.model import Score
from smalti.score.reading import ScoreSource, read_score, score_path
from smalti.studio.output import audio_output, check_outputs, make_folder

__all__ = ["separate"]

_REST = "rest"


def separate(
    audio: str | os.PathLike[str],
    score: ScoreSource | None,
    folder: str | os.PathLike[str],
    *,
    progress: bool = False,
    warn: Callable[[str], None] = lambda line: None,
) -> list[Path]:
    """Write tracks that sum to the recording, and return their files. `rest.wav` is the last.

    With no score the notes are found by ear. Raises SmaltiError for a fault in the input.
    """
    folder, music = Path(folder), None if score is None else read_score(score)
    with open_audio(audio) as sound, contextlib.ExitStack() as files:
        notes, tuning_cents = _notes_of(sound, music)
        make_folder(folder)
        parts: dict[int, DiskTrack] = defaultdict(
            lambda: files.enter_context(contextlib.closing(DiskTrack(sound.channels)))
        )
        tables = _fill(parts, sound, notes, tuning_cents, progress)
        recording = Recording(
            sound.path.name, "", "scored", facts={"parts": part_labels(music) if music else []}
        )
        faults = [f"{sound.path}: {remark}" for remark in sound.remarks]
        renames = read_renames([sound.path.parent], faults)
        # A line of the file may be about another recording in the folder.
        members = find_members([recording], [tables], [], [sound.path], renames, [])
        for fault in faults:
            warn(printable(fault))
        names = file_names((member.instrument.name for member in members), taken=[_REST])
        paths = [folder / f"{name}.wav" for name in (*names, _REST)]
        check_outputs(paths, [sound.path, None if score is None else score_path(score)])
        tracks = [[parts[n] for part in member.parts for n in part.numbers] for member in members]
        blocks = [*(_summed(sound, own) for own in tracks), remainder(sound, list(parts.values()))]
        for path, own in zip(paths, blocks, strict=True):
            with audio_output(path, sound.rate, sound.seconds, sound.channels, "FLOAT") as write:
                for block in own:
                    write(block)
    return paths


def _notes_of(sound: Audio, score: Score | None) -> tuple[Table, float]:
    """On the recording's clock, and the cents by which they are sharp."""
    if score is not None:
        alignment = align(sound, score)
        return cut_long_notes(alignment.notes), alignment.tuning_cents
    tuning_cents = spectra_of(sound).tuning_cents
    notes = transcribe(sound, tuning_cents)
    if not len(notes):
        raise FileError(sound.path, "no notes were heard in it, so there is nothing to separate")
    notes["part"] = find_parts(sound, notes, tuning_cents)
    return cut_long_notes(notes), tuning_cents


def _fill(
    parts: dict[int, DiskTrack], sound: Audio, notes: Table, tuning_cents: float, progress: bool
) -> dict[str, Table]:
    """Add each part's sound to its track. Returns what was learned of the notes."""
    separation = Separation(sound, notes, tuning_cents, np.ones(len(notes)))
    rows, traits = (np.zeros(len(separation.voices), row) for row in (NOTE, TRAIT))
    shown = None if progress else True
    for passage in tqdm(
        separation.parts(), "Separating", len(separation), leave=False, disable=shown
    ):
        rows[passage.voices], traits[passage.voices] = passage.rows, passage.traits
        for part, first, samples in passage.pieces:
            parts[part].add(first, samples)
    rows, traits = rows[separation.voice_of], traits[separation.voice_of]
    traits["part"] = notes["part"]
    return {"notes": rows, "traits": traits}


def _summed(sound: Audio, tracks: list[DiskTrack]) -> Iterator[Samples]:
    for first in range(0, sound.frames, sound.rate):
        stop = min(first + sound.rate, sound.frames)
        yield np.sum([track.read(first, stop) for track in tracks], axis=0)

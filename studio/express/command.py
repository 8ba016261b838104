"""The whole of `smalti express`: read, learn, perform, select, synthesize and write."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from smalti.base.arrays import Table
from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable
from smalti.corpus.corpus import Corpus
from smalti.corpus.instruments import ANY_INSTRUMENT, find_instrument
from smalti.dsp.pitch import key_name
from smalti.score import write_midi
from smalti.score.limits import MAX_HOURS
from smalti.score.reading import ScoreSource, score_label, score_path
from smalti.studio.express.context import tempo_of
from smalti.studio.express.examples import pieces_of
from smalti.studio.express.labels import LABEL_SUFFIXES, read_labels, write_labels
from smalti.studio.express.model import (
    FEWEST_NOTES,
    PerformanceModel,
    learn_model,
    read_model,
    write_model,
)
from smalti.studio.express.note_pool import NotePool
from smalti.studio.express.performance import perform, with_velocities
from smalti.studio.express.reading import check_size, read_melody
from smalti.studio.express.selection import Lattice
from smalti.studio.express.splicing import Splicer
from smalti.studio.express.synthesis import synthesize
from smalti.studio.output import audio_output, check_outputs, natural_rate

_COMFORTABLE_SHIFT = 5  # semitones beyond the player's range
_ADVICE = "index recordings of one player alone, each with a score of the same name"


@dataclass(frozen=True)
class Request:
    """The command's arguments and options. docs/express.md describes them."""

    score: ScoreSource  # or the path of an annotated score
    corpus: Path
    output: Path
    midi: Path | None = None
    labels: Path | None = None
    plot: Path | None = None
    model: Path | None = None
    save_model: Path | None = None
    explain: bool = False
    amount: float | None = None
    tempo: float | None = None
    transpose: int = 0
    part: str | None = None
    sound_set: str | None = None
    instrument: str | None = None

    @property
    def score_name(self) -> Path:
        """Its path, or what messages call a score that is in memory."""
        return Path(score_label(self.score))


def express(request: Request, warn: Callable[[str], None]) -> tuple[float, PerformanceModel | None]:
    """Write all that was asked for. Returns the audio's seconds, and any model that it took."""
    annotated = request.score_name.suffix.lower() in LABEL_SUFFIXES
    _check(request, annotated)
    line = (
        read_labels(request.score_name)
        if annotated
        else read_melody(request.score, request.part, warn)
    )
    check_size(request.score_name, line)
    line["key"] += request.transpose
    if line["key"].min() < 0 or line["key"].max() > 127:
        raise FileError(request.score_name, "--transpose takes it beyond the keys of MIDI")
    corpus = Corpus(request.corpus)
    pool = _pool(corpus, request.sound_set, warn if request.instrument is None else lambda _: None)
    if request.instrument is not None:
        pool = _of_instrument(pool, request.instrument)
    needed = request.explain or request.save_model or not (annotated or request.amount == 0)
    model = read_model(request.model) if request.model else _learn(pool) if needed else None
    notes, flat = (line, None) if annotated else _perform(request, line, model)
    _compare_ranges(request.score_name, notes, pool, warn)

    rate = natural_rate(pool.corpus.clips["rate"][pool.clip].tolist())
    with audio_output(request.output, rate, notes["offset"][-1] + 1) as write:
        cues = Splicer(pool, notes, Lattice(pool, notes).best_units()).cues()
        frames = synthesize(pool.corpus, cues, rate, write)
    if request.midi:
        write_midi(request.midi, with_velocities(notes))
    if request.labels:
        write_labels(request.labels, notes)
    if request.save_model and model:
        write_model(request.save_model, model)
    if request.plot:
        from smalti.studio.express.plot import plot_performance

        plot_performance(request.plot, notes, flat)
    return frames / rate, model


def _check(request: Request, annotated: bool) -> None:
    outputs = [request.output, request.midi, request.labels, request.plot, request.save_model]
    check_outputs(outputs, [score_path(request.score), request.corpus, request.model])
    if request.labels and request.labels.suffix.lower() not in LABEL_SUFFIXES:
        raise FileError(request.labels, "name a .txt file, so that it can be read back")
    if request.plot:
        from smalti.indexer.align.plot import check_plot_path

        check_plot_path(request.plot)
    for option in ("amount", "tempo", "part", "model") if annotated else ():
        if getattr(request, option) is not None:
            cause = f"an annotated score is played as it stands; --{option} needs MIDI or MusicXML"
            raise FileError(request.score_name, cause)


def _pool(corpus: Corpus, sound_set: str | None, warn: Callable[[str], None]) -> NotePool:
    pool = NotePool(corpus)
    if not len(pool):
        raise FileError(corpus.path, f"it has no recording of one line; {_ADVICE}")
    names = [corpus.sound_sets[number] for number in np.unique(pool.sound_set)]
    listed = printable(", ".join(f"'{name}'" for name in names))
    if sound_set is None:
        if len(names) > 1:
            warn(
                f"{corpus.path}: taking all its solos as one player's; --set chooses from {listed}"
            )
        return pool
    if sound_set not in names:
        cause = f"it has no solos in '{printable(sound_set)}', only in {listed}"
        raise FileError(corpus.path, cause)
    return NotePool(
        corpus, np.flatnonzero([each.sound_set == sound_set for each in corpus.recordings])
    )


def _of_instrument(pool: NotePool, name: str) -> NotePool:
    corpus = pool.corpus
    try:
        number = find_instrument(corpus.instruments, name)
    except SmaltiError as error:
        raise FileError(corpus.path, str(error)) from error
    if number == ANY_INSTRUMENT:
        return pool
    own = pool.solo[corpus.note_instruments()[pool.solo["note"]] == number]
    if not len(own):
        name = printable(corpus.instruments[number].name)
        raise FileError(corpus.path, f"it has no line played by {name} alone; {_ADVICE}")
    return NotePool(corpus, own["recording"])


def _learn(pool: NotePool) -> PerformanceModel:
    pieces = pieces_of(pool.solo)
    count = sum(len(piece.context) for piece in pieces)
    if count < FEWEST_NOTES:
        raise FileError(
            pool.corpus.path,
            f"it has {count} solo notes with a score, and learning needs {FEWEST_NOTES} "
            f"(200 or more is better); {_ADVICE}, or play flat with --amount 0",
        )
    return learn_model(pieces)


def _perform(
    request: Request, melody: Table, model: PerformanceModel | None
) -> tuple[Table, Table]:
    """The performance, and the flat score at its tempo."""
    pace = tempo_of(melody) / request.tempo if request.tempo else 1.0
    notes = perform(melody, model, 1.0 if request.amount is None else request.amount, pace)
    if notes["offset"][-1] > MAX_HOURS * 3600:
        raise FileError(request.score_name, f"it would last over {MAX_HOURS} hours, the limit")
    return notes, perform(melody, model, 0.0, pace)


def _compare_ranges(path: Path, notes: Table, pool: NotePool, warn: Callable[[str], None]) -> None:
    low, high = int(pool.solo["key"].min()), int(pool.solo["key"].max())
    beyond = np.sum(abs(notes["key"] - notes["key"].clip(low, high)) > _COMFORTABLE_SHIFT)
    if beyond:
        octaves = round(float(np.median(pool.solo["key"]) - np.median(notes["key"])) / 12)
        advice = f"; try {12 * octaves:+} more of --transpose" if octaves else ""
        played = f"the player's {key_name(low)} to {key_name(high)}"
        warn(f"{path}: {beyond:,} of its notes lie far outside {played}{advice}")

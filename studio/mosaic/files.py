"""The whole of `smalti mosaic`: the result, and the log, plot and parts that go with it."""

import contextlib
import os
import statistics
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from smalti.base.atomic import replacing
from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.patch import Loader, locate_preset
from smalti.daemon.mosaic.tile import FEATURES, MatchStep
from smalti.dsp.levels import decibels
from smalti.indexer.audio.decode import open_audio
from smalti.studio.mosaic.parts import NOTES_HEAD, Transcriber, note_row, write_parts
from smalti.studio.mosaic.rebuild import check, longest_result, rebuild
from smalti.studio.output import audio_output, check_outputs, csv_output
from smalti.studio.render.perform import FilePath, corpus_or_demo

_LOG_HEAD = (
    *("time", "layer", "target_time", "target_db", "target_pitch", "action"),
    *("recording", "sound_set", "source_time", "shift", "gain_db", "distance", "candidates"),
    *(f"left_by_{name}" for name in FEATURES),
)


class Outcome(NamedTuple):
    seconds: float
    frames: int  # of the target, in all layers, less the silent ones
    unmatched: int


def mosaic(
    audio: FilePath,
    corpus: FilePath | None,
    output: FilePath,
    *,
    preset: FilePath = "mosaic",
    seed: int = 0,
    rate: int | None = None,
    log: FilePath | None = None,
    plot: FilePath | None = None,
    midi: FilePath | None = None,
    notes: FilePath | None = None,
) -> Outcome:
    """Rebuild a recording from a corpus, or with none from the demo's.

    Raises SmaltiError for a fault in the input, and then writes nothing.
    """
    own, log, plot, midi, notes = (Path(p) if p else None for p in (corpus, log, plot, midi, notes))
    patch = Loader(corpus_or_demo(own)).load(locate_preset(os.fspath(preset)))
    corpora = [catalog.corpus for catalog in patch.catalogs]
    inputs = [Path(audio), patch.path, own, *(each.path for each in corpora)]
    check_outputs([Path(output), log, plot, midi, notes], inputs)
    with contextlib.ExitStack() as files:
        target = files.enter_context(open_audio(audio))
        check(target, patch)
        rate = rate or max([target.rate, *statistics.multimode(patch.catalogs[0].rates)])
        longest = longest_result(target, patch)
        write = files.enter_context(audio_output(Path(output), rate, longest + 60))
        add_row = files.enter_context(csv_output(log, _LOG_HEAD)) if log else None
        add_note = files.enter_context(csv_output(notes, NOTES_HEAD)) if notes else None
        midi_draft = files.enter_context(replacing(midi)) if midi else None
        transcriber = Transcriber(corpora) if midi or notes else None
        picture = None
        if plot:
            from smalti.studio.mosaic.plot import drawing  # matplotlib is slow to import

            picture = files.enter_context(drawing(plot, target, corpora, rate))
            write = picture.beside(write)
        actions: Counter[str] = Counter()

        def on_step(layer: int, step: MatchStep) -> None:
            actions[step.action] += 1
            if add_row:
                add_row(_log_row(corpora[layer - 1], layer, step))
            if transcriber:
                transcriber.add(layer, step)
            if picture:
                picture.add(layer, step)

        frames = rebuild(target, patch, rate, write, seed=seed, on_step=on_step)
        played = transcriber.finish() if transcriber else []
        if add_note:
            for note in played:
                add_note(note_row(note))
        if midi_draft:
            write_parts(midi_draft, played)
    return Outcome(frames / rate, actions.total() - actions["silent"], actions["none"])


def _log_row(corpus: Corpus, layer: int, step: MatchStep) -> list[object]:
    heard = [step.time, layer, step.target_time, step.loudness, step.pitch or None, step.action]
    source: list[object] = [None] * 5
    if tile := step.tile:
        recording = corpus.recordings[corpus.clips["recording"][tile.clip]]
        centre = tile.time + (step.time - tile.start) * tile.speed
        source = [
            recording.name,
            recording.sound_set,
            centre,
            tile.shift,
            float(decibels(tile.gain)),
        ]
    return [*heard, *source, step.distance, *map(step.left.get, ("candidates", *FEATURES))]

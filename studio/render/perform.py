"""A score's events through the engine, with or without looking ahead."""

import contextlib
import dataclasses
import heapq
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from smalti.base.arrays import Samples
from smalti.base.errors import FileError
from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.midi.events import DRUM_PART
from smalti.daemon.engine.midi.messages import Kind, Message, decode
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import CorpusSource, Loader, Patch, locate_preset
from smalti.daemon.engine.players import make_player
from smalti.daemon.engine.players.base import Choice, LayerContext, Player
from smalti.daemon.engine.strips import MAX_CABLES
from smalti.score.model import DRUM_CHANNEL, Route, Score
from smalti.score.reading import ScoreSource, read_score, score_path
from smalti.studio.output import audio_output, check_outputs, csv_output, natural_rate
from smalti.studio.render.bounce import BLOCK, Bounce
from smalti.studio.render.casting import cast_drums, cast_layers
from smalti.studio.render.lookahead import SilentPlayer
from smalti.studio.render.stems import route_stems, stems_output

FilePath = str | os.PathLike[str]


def render(
    score: ScoreSource,
    corpus: FilePath | None,
    output: FilePath,
    *,
    preset: FilePath = "default",
    live: bool = False,
    tuning: FilePath | None = None,
    keyboard_map: FilePath | None = None,
    seed: int = 0,
    rate: int | None = None,
    log: FilePath | None = None,
    instrument: str | int | None = None,
    stems: FilePath | None = None,
    say: Callable[[str], None] = lambda line: None,
) -> float:
    """Play a score into an audio file, and return its length in seconds.

    `score` is a MIDI or MusicXML file, or anything else that `read_score` takes.
    `say` is told which instrument plays each part.
    With no corpus it plays the demo's. Raises SmaltiError for a fault in the input.
    """
    own, scale, keys, table = (Path(p) if p else None for p in (corpus, tuning, keyboard_map, log))
    music, score_file = read_score(score), score_path(score)
    preset_file = locate_preset(os.fspath(preset))
    patch = Loader(corpus_or_demo(own), scale, keys, instrument=instrument).load(preset_file)
    if all(layer.method == "mosaic" for layer in patch.preset.layer):
        raise FileError(preset_file, "it follows a sound, not notes; give it to `smalti mosaic`")
    corpora = [catalog.corpus.path for catalog in patch.catalogs]
    inputs = [score_file, preset_file, own, scale, keys, *corpora]
    check_outputs([Path(output), table], inputs)
    for remark in music.remarks:
        say(f"In the score, {remark}")
    cast_layers(music, patch, say)
    cast_drums(music, patch, say)
    rate = rate or natural_rate(patch.catalogs[0].rates)
    with contextlib.ExitStack() as files:
        write = files.enter_context(audio_output(Path(output), rate, music.seconds + 60))
        names = route_stems(patch) if stems else [""]
        if stems:
            others = [*inputs, Path(output), table]
            apart = files.enter_context(
                stems_output(Path(stems), names, rate, music.seconds + 60, others)
            )
            write = _in_turn(apart, write)
        add_row = files.enter_context(csv_output(table, Choice._fields)) if table else None
        on_choice = (lambda choice: add_row(_log_row(choice))) if add_row else None
        return (
            perform(
                music,
                patch,
                rate,
                write,
                live=live,
                seed=seed,
                on_choice=on_choice,
                outputs=len(names),
            )
            / rate
        )


def _in_turn(
    first: Callable[[Samples], Samples], then: Callable[[Samples], None]
) -> Callable[[Samples], None]:
    return lambda block: then(first(block))


def corpus_or_demo(path: Path | None) -> CorpusSource:
    return path or _demo_corpus


def _demo_corpus() -> Corpus:
    from smalti.studio.demo import demo_corpus

    return demo_corpus()


def perform(
    score: Score,
    patch: Patch,
    rate: int,
    write: Callable[[Samples], None],
    *,
    live: bool = False,
    seed: int = 0,
    on_choice: Callable[[Choice], None] | None = None,
    outputs: int = 1,
) -> int:
    """Hand the sound to `write` block by block. Returns the number of frames."""
    players = make_player if live else _rehearse(score, patch, rate, seed)
    mixer = Mixer(rate, seed, outputs=outputs)
    with Bounce(mixer, write) as bounce:
        engine = Engine(mixer, [patch], seed=seed, players=players)
        engine.on_choice = on_choice or engine.on_choice
        _play(engine, score, bounce.reach)
        bounce.finish(engine.now)
    return bounce.frames


def _rehearse(score: Score, patch: Patch, rate: int, seed: int) -> Callable[[LayerContext], Player]:
    """Run through the score in silence, and return players who know their layers' notes."""
    watchers: list[SilentPlayer] = []

    def watcher(context: LayerContext) -> Player:
        watchers.append(SilentPlayer(context))
        return watchers[-1]

    copy = dataclasses.replace(patch, preset=patch.preset.model_copy(deep=True))
    _play(Engine(Mixer(rate), [copy], seed=seed, players=watcher), score, lambda frame: None)
    return lambda context: watchers[context.number - 1].player_for(context)


def _play(engine: Engine, score: Score, reach: Callable[[int], None]) -> None:
    rate = engine.mixer.rate

    def go_to(frame: int) -> None:
        while engine.now < frame:
            engine.advance(min(frame, engine.now + BLOCK))
            reach(engine.now)

    for frame, timed in itertools.groupby(_messages(score), lambda timed: round(timed[0] * rate)):
        go_to(frame)
        engine.receive([message for _, message in timed])
    go_to(round(score.seconds * rate))
    engine.finish()


def _messages(score: Score) -> Iterator[tuple[float, Message]]:
    """Drums have a cable of their own if notes have taken their channel."""
    is_shared = any(
        data[0] == Kind.NOTE_ON | DRUM_CHANNEL for _, data in score.events if score.drum_events
    )
    drummer = itertools.repeat(Route(DRUM_PART, MAX_CABLES - 1 if is_shared else 0))
    notes = zip(score.events, score.routes or itertools.repeat(Route()), strict=False)
    drums = zip(score.drum_events, drummer, strict=False)
    for (time, data), route in heapq.merge(notes, drums, key=lambda routed: routed[0].time):
        if message := decode(data):
            yield time, message._replace(part=route.part, cable=route.port)


def _log_row(choice: Choice) -> list[object]:
    wanted = " ".join(f"{round(pitch, 2):g}" for pitch in choice.wanted)
    unit = choice.unit if choice.unit >= 0 else None
    return [*choice[:2], wanted, *choice[3:-2], unit, choice.instrument]

"""Does a line sound like the player who was asked for, and stay with one player?

Each player's line of each chorale is played live on a corpus of the other five quartets.
"""

import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pretty_midi

from scripts.benchmarks.kit import (
    DATA,
    WORK,
    chosen_parts,
    corpus_of,
    indexed,
    listen,
    print_table,
    quartets,
    tool,
)
from smalti.corpus.corpus import Corpus
from smalti.corpus.summary import summarize
from smalti.studio.render import render

PLAYERS = ("violin", "clarinet", "sax", "bassoon")  # in the order of the quartets' scores
FIGURES = ("own", "hops", "timbre_db", "pitch_f")
TARGETS = {"by name": "0.92, 0.09, 4.8", "none chosen": "hops 0.10", "no scores": "hops 0.15"}
GROUPS = ("quartet", "orchestra", "choir", "trio", "band")


def judge_line(corpus: Path, piece: Path, player: str, by_name: bool) -> list[float]:
    line, audio = DATA / "recordings" / f"{player}-part" / f"{piece.stem}.mid", WORK / "line.wav"
    instrument = f"Instrument {PLAYERS.index(player) + 1}" if by_name else None
    render(line, corpus, audio, live=True, instrument=instrument)
    notes = [
        (n.start, n.end, n.pitch) for n in pretty_midi.PrettyMIDI(str(line)).instruments[0].notes
    ]
    figures = tool("likeness").likeness(DATA, player, tool("likeness").tones(audio, notes))
    return [(figures | listen(line, audio))[name] for name in FIGURES]


def without_scores() -> list[Path]:
    folder = WORK / "unscored-quartet"
    folder.mkdir(parents=True, exist_ok=True)
    return [Path(shutil.copyfile(path, folder / path.name)) for path in quartets()]


def print_lines(way: str, corpora: Iterable[tuple[Path, Path]]) -> None:
    """`corpora` has each piece with a corpus that lacks it."""
    figures = np.mean(
        [
            [judge_line(corpus, piece, p, way == "by name") for p in PLAYERS]
            for piece, corpus in corpora
        ],
        axis=0,
    )
    rows = [
        [name, *row]
        for name, row in zip((*PLAYERS, "mean"), [*figures, figures.mean(axis=0)], strict=True)
    ]
    print_table([f"{way} (target {TARGETS[way]})", *FIGURES], rows)


def left_out(name: str, pieces: list[Path]) -> list[tuple[Path, Path]]:
    whole = indexed(name, pieces)
    return [
        (piece, indexed(f"{name}-{piece.stem[:2]}", set(pieces) - {piece}, whole))
        for piece in pieces
    ]


def main() -> None:
    parts = chosen_parts(__doc__, ("scored", "unscored", "names"))
    if "scored" in parts:
        corpora = left_out("quartet", quartets())
        print_lines("by name", corpora)
        print_lines("none chosen", corpora)
    if "unscored" in parts:
        print_lines("no scores", left_out("unscored-quartet", without_scores()))
    if "names" in parts:
        found = ((group, summarize(Corpus(corpus_of(group))).instruments) for group in GROUPS)
        print_table(
            ["corpus", "instruments"], ([g, ", ".join(i.name for i in own)] for g, own in found)
        )


if __name__ == "__main__":
    main()

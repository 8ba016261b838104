"""`smalti express`, leaving one piece out at a time: its predictions, its sound and its speed.

`--corpora FOLDER` keeps the corpora there between runs.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import librosa
import numpy as np
import scipy.fft
import soundfile

from scripts.benchmarks.kit import DATA, cost_of, listen, print_table
from smalti.base.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.solo import solo_of
from smalti.corpus.writer import write_corpus
from smalti.dsp.levels import decibels, power_decibels, rms
from smalti.dsp.mono import to_mono
from smalti.dsp.stft import hann
from smalti.indexer.pipeline.build import index
from smalti.score import read_score, write_midi
from smalti.studio.express.examples import ASPECTS, pieces_of
from smalti.studio.express.model import learn_model
from smalti.studio.express.note_pool import NotePool
from smalti.studio.express.performance import perform, touching, with_velocities
from smalti.studio.express.reading import read_melody
from smalti.studio.express.selection import Lattice
from smalti.studio.express.splicing import Splicer
from smalti.studio.express.synthesis import synthesize

RECORDINGS = DATA / "recordings"
PLAYERS = ("sax-part", "violin-part", "violin")
RATE, FRAME = 44100, 2048
CLEARANCE = 0.02  # seconds from an onset to the frames on either side
BANDS = librosa.filters.mel(sr=RATE, n_fft=FRAME, n_mels=40, fmax=8000)
FEWEST_JOINS = 50
SEARCHES = ("Viterbi", "greedy", "each note alone")

Figures = dict[str, list[float]]


def frames_at(mono: Array, times: Array, size: int) -> Array:
    firsts = np.rint(times * RATE).astype(int)[:, None]
    return np.asarray(mono.take(firsts + np.arange(size), mode="clip") * hann(size))


def spectral_jumps(mono: Array, times: Array, clearance: float = CLEARANCE) -> list[float]:
    """The RMS change in dB of the smoothed mel spectrum across each time, apart from its level."""
    shapes = []
    for starts in (times - clearance - FRAME / RATE, times + clearance):
        power = abs(np.fft.rfft(frames_at(mono, starts, FRAME))) ** 2 @ BANDS.T
        levels = power_decibels(power + 1e-6 * power.max(axis=1, keepdims=True), floor_db=-200.0)
        shapes.append(scipy.fft.dct(levels, norm="ortho")[:, 1:13])
    return list(np.linalg.norm(shapes[1] - shapes[0], axis=1) / np.sqrt(len(BANDS)))


def dips(mono: Array, times: Array) -> list[float]:
    """How far the level sinks within 30 ms of each time, under the lower of those 50 ms off."""
    offsets = np.arange(-0.05, 0.051, 0.005) - FRAME / 4 / RATE
    levels = np.array([decibels(rms(frames_at(mono, times + at, FRAME // 2))) for at in offsets])
    return list((np.minimum(levels[0], levels[-1]) - levels[4:-4].min(axis=0)).clip(0))


def joins_of(notes: Table) -> Array:
    return np.asarray(notes["onset"][1:][touching(notes)[:-1]])


def units_by(search: str, lattice: Lattice) -> Array:
    """A greedy search has all the same costs, but never goes back on a choice."""
    if search == "Viterbi":
        return lattice.best_units()
    units: list[int] = []
    place = 0
    for step, costs in enumerate(lattice.costs):
        if step and search == "greedy":
            costs = costs + lattice.concatenation(step)[place] + lattice.duplication(step, units)
        place = int(costs.argmin())
        units.append(int(lattice.candidates[step][place]))
    return np.array(units)


def sound_of(pool: NotePool, notes: Table, units: Array) -> tuple[Array, Array]:
    """The audio in mono, and the middle of each full-length cross-fade inside a note."""
    blocks: list[Array] = []
    cues = Splicer(pool, notes, units).cues()
    synthesize(pool.corpus, cues, RATE, blocks.append)
    splices = [
        cue.time + cue.seconds / 2 for cue in cues if cue.do == "move" and cue.seconds > 0.06
    ]
    return to_mono(np.concatenate(blocks)), np.array(splices)


def leave_out(corpus: Corpus, number: int, score: Path, folder: Path, figures: Figures) -> None:
    """Learn from the other recordings, play this one's score from them, and add to `figures`."""
    pool = NotePool(corpus, np.delete(np.arange(len(corpus.recordings)), number))
    model, own = learn_model(pieces_of(pool.solo)), NotePool(corpus, np.array([number])).solo
    for piece in pieces_of(own):
        for aspect in ASPECTS:
            predictor, truth = getattr(model, aspect), piece.aspects[aspect]
            figures[aspect] += list(predictor.predict(piece.context) - truth)
            figures[f"{aspect} mean"] += list(predictor.mean - truth)

    notes = perform(read_melody(score, None, lambda _: None), model)
    lattice = Lattice(pool, notes)
    for search in SEARCHES:
        mono, splices = sound_of(pool, notes, units_by(search, lattice))
        figures[f"{search} splices"] += spectral_jumps(mono, splices, 0)
        figures[search] += spectral_jumps(mono, joins_of(notes))
        if search == "Viterbi":
            soundfile.write(folder / "played.wav", mono, RATE)
            write_midi(folder / "played.mid", with_velocities(notes))
            figures["pitch_f"] += [listen(folder / "played.mid", folder / "played.wav")["pitch_f"]]

    clip = corpus.recording_clips[number]
    real = to_mono(corpus.read(clip))
    real = librosa.resample(real, orig_sr=int(corpus.clips["rate"][clip]), target_sr=RATE)
    figures["real"] += spectral_jumps(real, own["onset"][1:][np.diff(own["phrase"]) == 0])
    middles = (own["sustain_start"] + own["sustain_end"]) / 2
    figures["real splices"] += spectral_jumps(real, middles, 0)
    figures["real dip"] += dips(real, own["onset"][1:][np.diff(own["phrase"]) == 0])

    notes["legato"] = 1
    mono, _ = sound_of(pool, notes, Lattice(pool, notes).best_units())
    slurs = touching(notes)[:-1] & (np.diff(notes["key"]) != 0)
    figures["dip"] += dips(mono, notes["onset"][1:][slurs])


def prediction_rows(results: dict[str, Figures]) -> Iterator[Sequence[object]]:
    for aspect in ASPECTS:
        for player, figures in results.items():
            errors = np.array([figures[aspect], figures[f"{aspect} mean"]])
            root, absolute = np.sqrt(np.nanmean(errors**2, axis=1)), np.nanmean(abs(errors), axis=1)
            saved = (f"{1 - ours / means:.1%}" for ours, means in (root, absolute))
            target = "15%" if aspect in ("duration", "energy") else "none"
            yield aspect, player, *map(float, root), *saved, target


def jump_rows(results: dict[str, Figures]) -> Iterator[Sequence[object]]:
    """The target is for Viterbi to be under greedy. Short notes leave no room to judge a splice."""
    for place, ending in (("from note to note", ""), ("at splices in a note", " splices")):
        for player, figures in results.items():
            jumps = [figures[name + ending] for name in (*SEARCHES, "real")]
            if len(jumps[0]) >= FEWEST_JOINS:
                yield f"{player}, {place}", *(float(np.mean(each)) for each in jumps)


def speed_row(corpus: Corpus, folder: Path) -> Sequence[object]:
    """The whole command, against the violin's recordings over and over."""
    large, count = folder / "large.smalti", 0
    with write_corpus(large) as writer:
        for turn in range(100):
            number = turn % len(corpus.recordings)
            if count < 3000:
                writer.copy_clips(corpus, number)
                writer.add_recording(corpus.recordings[number], tables := corpus.tables_of(number))
                count += len(tables["solo"])
    score = read_score(RECORDINGS / "violin" / "bwv1002_mov6.mid")
    turns = [score.notes.copy() for _ in range(3)]
    for turn, notes in enumerate(turns):
        for column in ("onset", "offset"):
            notes[column] += turn * score.seconds
    melody = np.concatenate(turns)
    melody = melody[melody["onset"] < 180]
    write_midi(folder / "long.mid", melody)
    cost = cost_of("express", folder / "long.mid", large, "-o", folder / "long.wav")
    speeds = (f"{180 / spent:.1f}" for spent in (cost.seconds, cost.cpu_seconds))
    return len(melody), len(solo_of(Corpus(large))), *speeds, 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpora", type=Path, metavar="FOLDER")
    kept = parser.parse_args().corpora
    with tempfile.TemporaryDirectory() as name:
        folder, results = Path(name), {}
        for player in PLAYERS:
            path = (kept or folder) / f"{player}.smalti"
            if not path.exists():
                index(RECORDINGS / player, path)
            corpus, figures = Corpus(path), defaultdict[str, list[float]](list)
            for number, recording in enumerate(corpus.recordings):
                score = RECORDINGS / player / recording.facts["score"]
                leave_out(corpus, number, score, folder, figures)
            results[player] = dict(figures)

        head = ("aspect", "player", "RMS error", "of the mean", "saved", "saved, absolute error")
        print_table((*head, "target"), prediction_rows(results))
        print_table(
            ("player", "pitch_f", "lowest piece", "target"),
            (
                (player, np.mean(f["pitch_f"]), min(f["pitch_f"]), 0.9)
                for player, f in results.items()
            ),
        )
        print_table(("spectral jump (dB)", *SEARCHES, "real recording"), jump_rows(results))
        print_table(
            ("dip at legato 1 (dB)", "median", "95th percentile", "real recording's median"),
            (
                (player, *np.percentile(f["dip"], [50, 95]), float(np.median(f["real dip"])))
                for player, f in results.items()
            ),
        )
        speeds = ("melody's notes", "corpus's notes", "× real time", "× by CPU time", "target")
        print_table(speeds, [speed_row(corpus, folder)])


if __name__ == "__main__":
    main()

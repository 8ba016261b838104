"""How well the notes are separated, how well `quality` knows it, and what each group gives."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.stats
import soundfile

from scripts.benchmarks.kit import DATA, audio_in, chosen_parts, corpus_of, print_table
from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.corpus.summary import GOOD_QUALITY
from smalti.dsp.levels import power_decibels
from smalti.studio.separate import separate

PLAYERS = ("violin", "clarinet", "sax", "bassoon")  # Instrument 1 to 4 of the quartets' scores
TARGETS = {"quartet": 8.5, "trio": 8.0, "band": 10.0}
GROUPS = ("quartet", "hall", "trio", "band", "orchestra", "choir", "violin", "disklavier", "sonata")


def own_track(recording: Path, part: str) -> Path:
    if recording.parent.name == "quartet":
        return DATA / "recordings" / f"{PLAYERS[int(part[-1]) - 1]}-part" / recording.name
    return DATA / "stems" / recording.stem / f"{part}.flac"


def scale_invariant_sdr(estimate: Array, truth: Array) -> float:
    wanted = truth * (estimate @ truth) / (truth @ truth + 1e-30)
    return float(power_decibels(wanted @ wanted / np.sum((estimate - wanted) ** 2)))


def separated_rows() -> Iterator[list[object]]:
    """From the files that `smalti separate` writes."""
    for group, target in TARGETS.items():
        figures, worst = defaultdict(list), 0.0
        for recording in audio_in(group):
            with tempfile.TemporaryDirectory() as folder:
                paths = separate(recording, recording.with_suffix(".mid"), folder)
                tracks = [soundfile.read(path)[0] for path in paths]
            worst = max(worst, abs(sum(tracks) - soundfile.read(recording)[0]).max())
            for path, track in zip(paths[:-1], tracks, strict=False):
                truth = soundfile.read(own_track(recording, path.stem))[0]
                figures[path.stem].append(scale_invariant_sdr(track, truth[: len(track)]))
        each = ", ".join(f"{name} {np.mean(own):.1f}" for name, own in figures.items())
        yield [
            group,
            f"{np.concatenate([*figures.values()]).mean():.1f}",
            f"{target:g}",
            each,
            f"{worst:.0e}",
        ]


def quality_row(group: str) -> list[object]:
    """Each held note's strand against its player's own track. A piano's has other notes in it."""
    corpus, pairs = Corpus(corpus_of(group)), []
    for number, recording in enumerate(corpus.recordings):
        path, own = (
            DATA / "recordings" / group / recording.name,
            slice(*corpus.rows_of("notes", number)),
        )
        tracks = [
            soundfile.read(own_track(path, part["name"]))[0] for part in recording.facts["parts"]
        ]
        for note, part in zip(corpus.notes[own], corpus.arrays["traits"]["part"][own], strict=True):
            if note["clip"] >= 0 and not note["decay"]:
                rate, start = corpus.clips[["rate", "start"]][note["clip"]].item()
                first, stop = (round((note[edge] - start) * rate) for edge in ("onset", "offset"))
                strand = corpus.read(note["clip"], first, stop)[:, 0]
                truth = tracks[part][round(start * rate) + first :][: len(strand)]
                pairs.append((note["quality"], scale_invariant_sdr(strand, truth)))
    return [group, len(pairs), float(scipy.stats.spearmanr(pairs)[0])]


def group_row(group: str) -> list[object]:
    corpus = Corpus(corpus_of(group))
    own, notes = corpus.clips[corpus.recording_clips], corpus.notes
    seconds, kept = (
        (own["frames"] / own["rate"]).sum(),
        (corpus.units["end"] - corpus.units["start"]).sum(),
    )
    shares = (
        kept / seconds,
        np.mean(notes["clip"] >= 0),
        np.mean(notes["quality"] >= GOOD_QUALITY),
    )
    room = np.median([recording.facts["reverb_seconds"] for recording in corpus.recordings])
    size = corpus.path.stat().st_size / (2 * own["frames"] @ own["channels"])
    return [group, *(f"{share:.0%}" for share in shares), f"{room:.1f}", f"{size:.1f}"]


def main() -> None:
    parts = chosen_parts(__doc__, ("separate", "quality", "groups"))
    if "separate" in parts:
        print_table(
            ["recordings", "SI-SDR, dB", "target", "each", "worst error in the sum"],
            separated_rows(),
        )
    if "quality" in parts:
        print_table(
            ["recordings", "notes", "rank correlation with `quality`"], map(quality_row, TARGETS)
        )
    if "groups" in parts:
        head = [
            "recordings",
            "kept as units",
            "notes with a strand",
            "good notes",
            "room, s",
            "size",
        ]
        print_table(head, map(group_row, GROUPS))


if __name__ == "__main__":
    main()

"""Up the keyboard, key by key: long holds, touch, evenness, release and range."""

from pathlib import Path

import numpy as np
import pretty_midi
import soundfile

from scripts.benchmarks.kit import DATA, WORK, chosen_parts, corpus_of, indexed, print_table, tool
from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.dsp.descriptors import centroid
from smalti.dsp.levels import decibels
from smalti.dsp.stft import Stft
from smalti.studio.render import render

GROUPS = ("quartet", "hall", "orchestra", "choir", "trio", "band", "violin", "disklavier", "sonata")
TARGETS = {
    "stray_db": "−24; choir −17",
    "step_db": "9",
    "fresh_s": "1.8 or more",
    "stutter_db": "1.8",
    "uneven_db": "3.5",
    "brighter": "0.9 or more",
}
CHORDS = ((48, 60, 64, 67), (50, 57, 65, 69), (43, 59, 62, 67), (45, 60, 64, 72), (53, 60, 65, 69))


def key_figures(corpus: Path) -> dict[str, float]:
    WORK.mkdir(parents=True, exist_ok=True)
    tool("keytest").write(57, 76, WORK / "keys.mid")
    render(WORK / "keys.mid", corpus, WORK / f"keys-{corpus.stem}.wav", live=True)
    figures: dict[str, float] = tool("keytest").judge(
        WORK / "keys.mid", WORK / f"keys-{corpus.stem}.wav"
    )
    return figures


def played(
    corpus: Path, notes: list[tuple[float, float, int]], **options: object
) -> tuple[Array, int]:
    midi, part = pretty_midi.PrettyMIDI(), pretty_midi.Instrument(0)
    part.notes = [pretty_midi.Note(85, key, start, end) for start, end, key in notes]
    midi.instruments.append(part)
    render(midi, corpus, WORK / "played.wav", live=True, **options)  # type: ignore[arg-type]
    audio, rate = soundfile.read(WORK / "played.wav")
    return np.pad(audio, ((0, rate), (0, 0))), rate


def release_db(corpus: Path) -> list[float]:
    """How far each of some chords has fallen half a second after its keys come up."""
    audio, rate = played(
        corpus, [(5.0 * n, 5 * n + 1.5, key) for n, keys in enumerate(CHORDS) for key in keys]
    )

    def level(start: float, end: float) -> float:
        return float(decibels(audio[round(start * rate) : round(end * rate)].std()))

    return [
        level(5 * n + 1, 5 * n + 1.5) - level(5 * n + 1.975, 5 * n + 2.025)
        for n in range(len(CHORDS))
    ]


def octave_ratios(vowels: list[Path]) -> list[float]:
    """The spectral centroid of each vowel an octave up, over that at its own pitch."""
    ratios = []
    for vowel in vowels:
        corpus = indexed("vowel", [vowel])
        if keys := Corpus(corpus).notes["key"].tolist():
            audio, rate = played(corpus, [(0, 1.5, keys[0]), (3, 4.5, keys[0] + 12)])
            stft = Stft(rate, 4096, 1024)
            notes = (audio[round(start * rate) :][:rate].mean(axis=1) for start in (0.3, 3.3))
            low, high = (
                centroid(stft.band_power(stft.frames(n)).mean(axis=0), stft.band_hertz)
                for n in notes
            )
            ratios.append(float(high / low))
    return ratios


def main() -> None:
    parts = chosen_parts(__doc__, (*GROUPS, "release", "formants"))
    head = ["corpus", *(f"{name} (target {target})" for name, target in TARGETS.items())]
    print_table(
        head, ([g, *map(str, key_figures(corpus_of(g)).values())] for g in GROUPS if g in parts)
    )
    if "release" in parts:
        falls = {"hall (target 27 at most)": "hall", "dry (target 40 or more)": "quartet"}
        rows = (
            [name, *np.percentile(release_db(corpus_of(g)), [0, 100]).round(1)]
            for name, g in falls.items()
        )
        print_table(["dB down after half a second", "least", "most"], rows)
    if "formants" in parts:
        ratios = octave_ratios(sorted((DATA / "banks/voices").iterdir())[::7])
        head = ["vowels", "centroid an octave up (target 1.25): median", "highest"]
        print_table(head, [[len(ratios), float(np.median(ratios)), max(ratios)]])


if __name__ == "__main__":
    main()

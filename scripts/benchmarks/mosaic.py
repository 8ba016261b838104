"""Mosaics: how faithful, how well in tune, how fast, and how soon when live.

The measures are librosa's, on other frames than those that the mosaic matches.
"""

import itertools
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import librosa
import numpy as np
import soundfile

from scripts.benchmarks.kit import DATA, SMALTI, chosen_parts, print_table
from scripts.rigs.jack import RATE, Cue, Server
from smalti.base.arrays import Array
from smalti.corpus.tables import CORE_TABLES, Recording
from smalti.corpus.writer import write_corpus
from smalti.dsp.levels import power_decibels
from smalti.indexer import index
from smalti.indexer.audio.decode import open_audio
from smalti.presets import SHIPPED
from smalti.studio.mosaic.files import mosaic

SOUNDS = sorted((DATA / "sounds").glob("*.ogg"))
SPEECH, TRUMPET = DATA / "sounds/speech.ogg", DATA / "sounds/trumpet.ogg"
HEARD_RATE, FRAME, HOP = 22050, 1024, 256
LAYER = '[reverb]\nmix = 0.0\n[[layer]]\nmethod = "mosaic"\n[layer.mosaic]\n'
PAPER = (SHIPPED / "mosaic-paper.toml").read_text()
RIVALS = {
    "default": (SHIPPED / "mosaic.toml").read_text(),
    "paper": PAPER,
    "paper, match and RMS forced": PAPER.replace(
        "force_match = false", "force_match = true"
    ).replace("force_rms = false", "force_rms = true"),
    "random at the right RMS": LAYER
    + 'match = "criteria"\nrandom_match = true\nin_phase = false\n',
}


def corpus_of(folder: Path, name: str, sources: list[Path]) -> Path:
    path = folder / f"{name}.smalti"
    index(sources, path)
    return path


def made(
    target: Path, corpus: Path, preset: str, rate: int | None = HEARD_RATE
) -> tuple[Array, Array]:
    """The target and its mosaic, in mono and of one length."""
    text, output = corpus.with_name("preset.toml"), corpus.with_name("mosaic.wav")
    text.write_text(preset)
    mosaic(target, corpus, output, preset=text)
    wanted, rate = librosa.load(target, sr=rate)
    return wanted, librosa.util.fix_length(librosa.load(output, sr=rate)[0], size=len(wanted))


def rebuild(folder: Path) -> None:
    others = [
        DATA / "recordings/quartet/01-AchGottundHerr.flac",
        DATA / "recordings/piano-synthesized/Schubert_D783_no15.ogg",
    ]
    rows = []
    for name, targets in (("sounds", SOUNDS), ("music", others)):
        corpus = (
            plain_corpus(folder / "music.smalti", others)
            if name == "music"
            else corpus_of(folder, name, targets)
        )
        for target in targets:
            wanted, result = made(target, corpus, LAYER + "repeat_penalty = 0.0\n", None)
            snr = power_decibels(np.sum(wanted**2) / np.sum((wanted - result) ** 2))
            rows.append((target.name, f"{snr:.1f}", "20"))
    print_table(("rebuilt from a corpus that holds it", "SNR, dB", "target"), rows)


def similarity(wanted: Array, result: Array) -> tuple[float, float, float]:
    """The correlations of RMS and of centroid, and the mean distance of log-mel frames in dB."""
    spectra = [abs(librosa.stft(y, n_fft=FRAME, hop_length=HOP)) for y in (wanted, result)]
    levels = [
        librosa.feature.rms(y=y, frame_length=FRAME, hop_length=HOP)[0] for y in (wanted, result)
    ]
    centroids = [librosa.feature.spectral_centroid(S=s, sr=HEARD_RATE)[0] for s in spectra]
    mels = [librosa.feature.melspectrogram(S=s**2, sr=HEARD_RATE, n_mels=64) for s in spectra]
    one, other = (power_decibels(mel + 1e-8 * mels[0].max()) for mel in mels)
    distance = np.sqrt(np.mean((one - other) ** 2, axis=0)).mean()
    return float(np.corrcoef(levels)[0, 1]), float(np.corrcoef(centroids)[0, 1]), float(distance)


def speech(folder: Path) -> None:
    corpus = corpus_of(folder, "not-speech", [path for path in SOUNDS if path != SPEECH])
    rows = [(name, *similarity(*made(SPEECH, corpus, text))) for name, text in RIVALS.items()]
    head = ("speech from the other sounds", "RMS r", "centroid r", "log-mel distance, dB")
    print_table(head, [*rows, ("target, for the default", "0.9", "0.8", "the lowest")])


def cents_off(wanted: Array, result: Array) -> Array:
    """In each steady frame of the target: sounding, and within 25 cents of its neighbours."""

    def pitches(samples: Array) -> Array:
        hertz = librosa.yin(
            samples, fmin=100, fmax=1500, sr=HEARD_RATE, frame_length=FRAME, hop_length=HOP
        )
        return np.asarray(100 * librosa.hz_to_midi(hertz))

    aim, heard = pitches(wanted), pitches(result)
    level = librosa.feature.rms(y=wanted, frame_length=FRAME, hop_length=HOP)[0]
    steady = np.max([abs(np.roll(aim, n) - aim) for n in (-2, -1, 1, 2)], axis=0) <= 25
    return np.asarray(abs(heard - aim)[steady & (level > level.max() / 100)])


def tuning(folder: Path) -> None:
    sax = corpus_of(folder, "sax", [DATA / "banks/tenor-sax"])
    violin, preset = folder / "violin.wav", (SHIPPED / "mosaic-transcribe.toml").read_text()
    part = DATA / "recordings/violin-part/01-AchGottundHerr.flac"
    soundfile.write(violin, librosa.load(part, duration=8)[0], HEARD_RATE)
    rows = [(target.stem, cents_off(*made(target, sax, preset))) for target in (TRUMPET, violin)]
    wanted = librosa.load(TRUMPET, sr=RATE)[0]
    result, lag = live(sax, "mosaic-transcribe", wanted, patient=True)[:, 0], RATE * 36 // 1000
    pair = (
        librosa.resample(y, orig_sr=RATE, target_sr=HEARD_RATE)
        for y in (wanted, result[lag : lag + len(wanted)])
    )
    rows.append(("trumpet, live, 36 ms later", cents_off(*pair)))
    figures = [(name, len(off), f"{np.mean(off <= 20):.1%}", "90%") for name, off in rows]
    print_table(("played by the tenor sax", "steady frames", "within 20 cents", "target"), figures)


def plain_corpus(path: Path, sources: list[Path], seconds: float | None = None) -> Path:
    """Audio alone, which is all that is read. To fill `seconds` it comes round at new pitches."""
    tables = {name: np.zeros(0, CORE_TABLES[name]) for name in ("notes", "units", "members")}
    with write_corpus(path) as writer:
        for turn, source in itertools.product(range(9 if seconds else 1), sources):
            with open_audio(source) as audio:
                rate = round(audio.rate * 0.91**turn)
                blocks = audio.mono_blocks(rate) if turn else audio.blocks()
                writer.add_long_clip(blocks, audio.rate, 1.2 * audio.peak)
                writer.add_recording(Recording(f"{turn} {source.name}", "all", "unpitched"), tables)
                if seconds and (seconds := seconds - audio.seconds * rate / audio.rate) <= 0:
                    break
    return path


def timed(*arguments: str | Path) -> tuple[float, float, float]:
    """The whole command: seconds on the clock and of the processor, and its peak in MB."""
    began = time.monotonic()
    process = subprocess.Popen([*SMALTI, "mosaic", *arguments], stdout=subprocess.DEVNULL)
    # The peak is that of its own memory: the corpus's mapped pages are the system's to drop.
    status, peak = Path(f"/proc/{process.pid}/status"), 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        lines = (line for line in status.read_text().splitlines() if line.startswith("RssAnon"))
        peak = max([peak, *(int(line.split()[1]) for line in lines)])
        time.sleep(0.05)
    if ended[1]:
        raise SystemExit("smalti mosaic failed")
    return time.monotonic() - began, ended[2].ru_utime + ended[2].ru_stime, peak / 1024


def speed(folder: Path) -> None:
    kinds = ("*/*.flac", "*/*.mp3", "*/*.ogg")
    sources = sorted(path for kind in kinds for path in (DATA / "recordings").glob(kind))
    hour, output = plain_corpus(folder / "hour.smalti", sources, 3600), folder / "out.wav"
    material, rows = np.concatenate([soundfile.read(path)[0] for path in SOUNDS]), []
    runs = [
        ("mosaic", 3, "first use"),
        ("mosaic", 3, ""),
        ("mosaic", 10, ""),
        ("mosaic-paper", 3, ""),
    ]
    for preset, minutes, remark in runs:
        soundfile.write(
            folder / "target.wav", np.resize(material, 60 * minutes * HEARD_RATE), HEARD_RATE
        )
        wall, cpu, peak = timed(folder / "target.wav", hour, "-o", output, "--preset", preset)
        speeds = (f"{60 * minutes / seconds:.1f}" for seconds in (wall, cpu))
        rows.append((f"{preset}, {minutes} min {remark}".strip(), *speeds, "20", round(peak)))
    print_table(("against one hour", "× real time", "by CPU time", "target", "peak MB"), rows)


def live(
    corpus: Path, preset: str, feed: Array, cues: Sequence[Cue] = (), patient: bool = False
) -> Array:
    command = (*SMALTI, "play", corpus, "--backend", "jack", "--osc", "off", "--preset", preset)
    with (
        Server("smalti-bench-mosaic", 128, patient=patient) as server,
        server.instrument(*command) as smalti,
    ):
        smalti.wait_for("Ctrl-C")
        return smalti.play(cues, len(feed) / RATE + 0.3, ("smalti:audio_in", feed))


def delays(sound: Array, starts: Array, share: float) -> list[str]:
    """Until each answer reaches this share of its peak: the median, 95th percentile and worst."""
    answers = [abs(sound[start : start + RATE // 5]) for start in starts]
    frames = [float(np.argmax(a > share * a.max())) if a.any() else np.inf for a in answers]
    return [f"{1000 * n / RATE:.1f}" for n in np.percentile(frames, [50, 95, 100], method="higher")]


def latency(folder: Path) -> None:
    corpus, rows = corpus_of(folder, "not-speech", [s for s in SOUNDS if s != SPEECH]), []
    rng, time_in = np.random.default_rng(0), np.arange(RATE // 8) / RATE
    starts = np.arange(1, 31) * (RATE // 3) + rng.integers(0, 2000, 30)
    feed = np.zeros(starts[-1] + RATE // 3)
    for number, start in enumerate(starts):  # a drum and a sung note in turn
        drum = rng.normal(0, 0.15, len(time_in)) * np.exp(-time_in / 0.05)
        feed[start : start + len(drum)] = (
            0.2 * np.sin(2 * np.pi * 330 * time_in) if number % 2 else drum
        )
    for preset in ("mosaic", "mosaic-hits"):
        figures = delays(live(corpus, preset, feed)[:, 0], starts, 0.25)
        rows.append((f"{preset}: input to a quarter of the peak", *figures, "40"))
    keyboard, both = (
        '[[layer]]\nmethod = "synth"\npan = 1.0\nrelease = 0.01\n',
        folder / "both.toml",
    )
    both.write_text(LAYER.replace("[layer.mosaic]", "pan = -1.0") + keyboard)
    edges = ((0.0, (0x90, 60, 100)), (0.1, (0x80, 60, 0)))
    cues = [(start / RATE + wait, message) for start in starts for wait, message in edges]
    for name, sound in (("idle", 0 * feed), ("busy", rng.normal(0, 0.05, len(feed)))):
        figures = delays(live(corpus, str(both), sound, cues)[:, 1], starts, 0.01)
        rows.append((f"key to sound, the mosaic {name}", *figures, "alike"))
    print_table(("at 128 frames", "median ms", "95%", "worst", "target"), rows)


def main() -> None:
    parts = {part.__name__: part for part in (rebuild, speech, tuning, speed, latency)}
    with tempfile.TemporaryDirectory() as name:
        os.environ["SMALTI_CACHE"] = name
        for part in chosen_parts(__doc__, list(parts)):
            parts[part](Path(name))


if __name__ == "__main__":
    main()

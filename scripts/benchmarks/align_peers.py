"""The aligners that ours is measured against. This file runs in their own environment.

    python align_peers.py AUDIO...

For each recording and aligner it prints a line of JSON: the notes, and the seconds of CPU time.
"""

import contextlib
import importlib
import io
import json
import sys
import time
from pathlib import Path
from typing import Any

import librosa
import numpy as np
import pretty_midi
from numpy.typing import NDArray

Array = NDArray[Any]

RATE = 22_050
PAPER_FRAME = 0.25  # seconds
TOOLBOX_FPS = 50


def paper(samples: Array, notes: Array) -> Array:
    """Hu, Dannenberg and Tzanetakis (2003), section 2. Returns heard times over written ones."""
    size = round(PAPER_FRAME * RATE)
    spectra = np.abs(librosa.stft(samples, n_fft=size, hop_length=size, center=False))[1:]
    classes = np.rint(librosa.hz_to_midi(np.fft.rfftfreq(size, 1 / RATE)[1:])) % 12
    heard = np.array([spectra[classes == index].mean(axis=0) for index in range(12)])
    edges = np.arange(0, notes[:, 1].max() + PAPER_FRAME, PAPER_FRAME)
    written = np.zeros((12, len(edges) - 1))
    for onset, offset, key, velocity in notes:
        written[int(key) % 12] += velocity * np.diff(np.clip(edges, onset, offset))
    heard, written = ((c - c.mean(axis=0)) / (c.std(axis=0) + 1e-9) for c in (heard, written))
    path = librosa.sequence.dtw(heard, written)[1][::-1].T
    firsts = np.unique(path[1], return_index=True)[1]
    return np.asarray(path[:, firsts] * PAPER_FRAME)


def sync_toolbox(samples: Array, notes: Array) -> Array:
    """Its high-resolution recipe for audio and a score: chroma and DLNCO features under MrMsDTW."""
    chroma, tables, dlnco, pitch, onsets, tuning = (
        importlib.import_module(f"synctoolbox.feature.{name}")
        for name in ("chroma", "csv_tools", "dlnco", "pitch", "pitch_onset", "utils")
    )
    warping, paths = (importlib.import_module(f"synctoolbox.dtw.{n}") for n in ("mrmsdtw", "utils"))

    def features(levels: Array, peaks: object) -> tuple[Array, Array]:
        classes = chroma.quantize_chroma(chroma.pitch_to_chroma(levels))
        return classes, dlnco.pitch_onset_features_to_DLNCO(peaks, classes.shape[1], TOOLBOX_FPS)

    cents = tuning.estimate_tuning(samples, RATE)
    heard, struck = features(
        pitch.audio_to_pitch_features(samples, RATE, TOOLBOX_FPS, tuning_offset=cents),
        onsets.audio_to_pitch_onset_features(samples, RATE, tuning_offset=cents),
    )
    columns = {"start": notes[:, 0], "duration": notes[:, 1] - notes[:, 0], "instrument": "any"}
    columns |= {"pitch": notes[:, 2].astype(int), "velocity": notes[:, 3]}
    table = importlib.import_module("pandas").DataFrame(columns)
    written, begun = features(
        tables.df_to_pitch_features(table, TOOLBOX_FPS), tables.df_to_pitch_onset_features(table)
    )
    weights = np.array([1.5, 1.5, 2.0])
    path = warping.sync_via_mrmsdtw(
        heard, written, struck, begun, TOOLBOX_FPS, step_weights=weights, threshold_rec=10**6
    )
    return np.asarray(paths.make_path_strictly_monotonic(path) / TOOLBOX_FPS)


def run(method: Any, recording: Path) -> dict[str, object]:
    began = time.process_time()
    parts = pretty_midi.PrettyMIDI(str(recording.with_suffix(".mid"))).instruments
    notes = np.array([(n.start, n.end, n.pitch, n.velocity) for part in parts for n in part.notes])
    with contextlib.redirect_stdout(io.StringIO()):  # it prints its progress
        heard, written = method(librosa.load(recording, sr=RATE)[0], notes)
    notes[:, :2] = np.interp(notes[:, :2], written, heard)
    seconds = time.process_time() - began
    names = {"aligner": method.__name__, "recording": str(recording)}
    return {**names, "seconds": seconds, "notes": notes[:, :3].tolist()}


def main() -> None:
    recordings = [Path(name) for name in sys.argv[1:]]
    for method in (paper, sync_toolbox):
        run(method, min(recordings, key=lambda path: path.stat().st_size))  # compile, untimed
        for recording in recordings:
            print(json.dumps(run(method, recording)), flush=True)


if __name__ == "__main__":
    main()

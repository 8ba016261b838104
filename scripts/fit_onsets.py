"""Fit the weights of `indexer/align/onsets.py` to labelled recordings, and print them.

The model is a softmax over the frames near each note's chord. Dry ensembles, solo lines, halls
and pianos all count, so that one set of weights serves them all.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from scripts.benchmarks.align_cases import halls, in_hall
from scripts.benchmarks.align_takes import LabelledTake, recordings, take_of
from smalti.base.arrays import Array
from smalti.indexer.align.aligner import follow
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.notes import signs_of, with_chords
from smalti.indexer.align.onsets import OFFSETS, REACH
from smalti.indexer.align.spectra import FPS, spectra_of
from smalti.indexer.audio.decode import Audio

# How much each group counts in all, and how much the quartets do in each hall, with dry sound and
# without.
SHARES = {"quartet": 3, "violin-part": 3, "sax-part": 1, "trio": 0.5, "piano-synthesized": 1.5}
HALL_SHARES = {-3.0: 1.2, None: 0.7}
LABEL_ERROR = 1.5  # frames
RIDGE = 1e-3


def groups() -> Iterator[tuple[float, list[LabelledTake]]]:
    for group, share in SHARES.items():
        yield share, [take_of(path) for path in recordings(group)]
    quartets = [take_of(path) for path in recordings("quartet")]
    for hall in halls():
        for dry_db, share in HALL_SHARES.items():
            yield share, [in_hall(take, hall, dry_db) for take in quartets]


def examples(take: LabelledTake) -> tuple[list[str], Array, Array]:
    """The signs' names; notes by offsets by signs; and each note's true offset."""
    spectra = spectra_of(Audio.from_array(take.samples, take.rate))
    passages = follow(spectra, Chroma.of_recording(spectra), take.score).passages
    passage = max(passages, key=lambda passage: len(passage.notes))
    signs, notes = signs_of(spectra, *passage), with_chords(*passage)
    lags = FPS * (take.labels["onset"] - notes["onset"][:, None])
    lags[take.labels["key"] != notes["key"][:, None]] = np.inf
    true = lags[np.arange(len(lags)), abs(lags).argmin(axis=1)]
    near = abs(true) < REACH - 3
    return list(signs), np.stack(list(signs.values()), axis=-1)[near], true[near]


def fit(signs: Array, true: Array, shares: Array) -> Array:
    """Newton's method, with short steps at first."""
    flat = signs.reshape(-1, signs.shape[2])
    wanted = softmax(-0.5 * ((OFFSETS - true[:, None]) / LABEL_ERROR) ** 2, axis=1)
    observed = (wanted * shares[:, None]).ravel() @ flat
    weights = np.zeros(flat.shape[1])
    for step in (0.5, 0.5, 0.7, 1, 1, 1, 1, 1):
        chances = softmax(signs @ weights, axis=1)
        means = np.einsum("no,nos->ns", chances, signs)
        curvature = (flat.T * (chances * shares[:, None]).ravel()) @ flat
        curvature += RIDGE * np.eye(len(weights)) - (means.T * shares) @ means
        weights += step * np.linalg.solve(curvature, observed - shares @ means - RIDGE * weights)
    return weights


def main() -> None:
    signs, true, shares = [], [], []
    for share, takes in groups():
        for names, its_signs, its_true in map(examples, takes):  # noqa: B007
            signs.append(its_signs)
            true.append(its_true)
            shares.append(np.full(len(its_true), share / len(takes) / len(its_true)))
    total = np.concatenate(shares)
    weights = fit(np.concatenate(signs), np.concatenate(true), total / total.sum())
    for name, weight in zip(names, weights, strict=True):
        print(f'    "{name}": {weight:.2f},')


if __name__ == "__main__":
    main()

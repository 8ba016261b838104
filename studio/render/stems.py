"""Write a performance's stereo pairs apart, each to a file of its own."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from smalti.base.arrays import Samples
from smalti.base.text import file_names
from smalti.daemon.engine.mixer.layout import MAX_OUTPUTS
from smalti.daemon.engine.patch import Patch
from smalti.studio.output import audio_output, check_outputs, make_folder


def route_stems(patch: Patch) -> list[str]:
    """Name each pair. A preset that routes nothing is split by layer, or else by instrument."""
    layers = patch.preset.layer
    if not any(layer.output > 1 or layer.split_outputs for layer in layers):
        for number, layer in enumerate(layers):
            layer.output, layer.split_outputs = number % MAX_OUTPUTS + 1, len(layers) == 1
    names = defaultdict(list)
    for number, (layer, catalog) in enumerate(zip(layers, patch.catalogs, strict=True), 1):
        own = (
            [each.name for each in catalog.instruments]
            if layer.split_outputs
            else [f"Layer {number}"]
        )
        for pair, name in enumerate(own, layer.output - 1):
            names[pair % MAX_OUTPUTS].append(name)
    return file_names(" + ".join(dict.fromkeys(names[pair])) for pair in range(max(names) + 1))


@contextlib.contextmanager
def stems_output(
    folder: Path, names: list[str], rate: int, seconds: float, others: Iterable[Path | None]
) -> Iterator[Callable[[Samples], Samples]]:
    """Yield a writer of all the pairs, which returns their sum. A silent pair gets no file."""
    make_folder(folder)
    paths = [folder / f"{name}.wav" for name in names]
    check_outputs(paths, others)
    writers: dict[int, Callable[[Samples], None]] = {}
    frames = 0
    with contextlib.ExitStack() as files:

        def write(block: Samples) -> Samples:
            nonlocal frames
            pairs = block.reshape(len(block), len(names), 2)
            for pair in set(np.flatnonzero(pairs.any(axis=(0, 2))).tolist()) - writers.keys():
                writers[pair] = files.enter_context(audio_output(paths[pair], rate, seconds))
                for done in range(0, frames, rate):
                    writers[pair](np.zeros((min(rate, frames - done), 2), np.float32))
            for pair, writer in writers.items():
                writer(np.ascontiguousarray(pairs[:, pair]))
            frames += len(block)
            return np.asarray(pairs.sum(axis=1))

        yield write

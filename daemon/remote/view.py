"""The instrument as plain data, for a display."""

import functools
from typing import Any

import numpy as np

from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.splice import NOW
from smalti.daemon.remote.wire import corpus_id

_MAX_VOICES = 64
_VOICE_KEYS = ("clip", "recording", "time", "speed", "level")


def outline(engine: Engine) -> dict[str, Any]:
    """Control thread: the set list, and every value of the present preset."""
    patch = engine.patch
    corpora = [
        {
            "id": corpus_id(catalog.corpus),
            "file": _file(catalog.corpus, layer.method),
            "instrument": catalog.find_instrument(layer.instrument) + 1,
        }
        for catalog, layer in zip(patch.catalogs, patch.preset.layer, strict=True)
    ]
    return {
        "edits": engine.edits,
        "presets": [other.name for other in engine.patches],
        "preset": engine.place + 1,
        "file": str(patch.path),
        "values": patch.preset.model_dump(),
        "corpora": corpora,
        "learning": engine.learning,
    }


def held_keys(engine: Engine) -> list[int]:
    """Those under a finger, and not only under a pedal."""
    return sorted({note.key for note in list(engine.receiver.keys.notes.values()) if note.down})


def voices(engine: Engine) -> list[dict[str, Any]]:
    """The loudest of the mixer's voices, each traced back to its place in a recording.

    They are copied while the callback runs, so one that is just starting may be missed.
    """
    state = engine.mixer.state
    slots = state["voices"][: state["slots_in_use"]].copy()
    slots = slots[np.argsort(-slots["loudness"])]
    slots = slots[slots["id"] != 0][:_MAX_VOICES]
    layers = {layer.player.context.strip: layer.player.context.number for layer in engine.layers}
    corpora = {catalog.corpus for patch in engine.patches for catalog in patch.catalogs}
    found = []
    for corpus in corpora if len(slots) else ():
        audio = corpus.arrays["audio"]
        samples = (slots["heads"]["source"]["audio"][:, NOW].astype(int) - audio.ctypes.data) // 2
        inside = (samples >= 0) & (samples < len(audio))
        own, sources = slots[inside], slots["heads"]["source"][inside, NOW]
        numbers = np.searchsorted(_clip_starts(corpus), samples[inside], side="right") - 1
        clips = corpus.clips[numbers]
        time = clips["start"] + sources["position"] / clips["rate"]
        speed = sources["step"] * own["smooth_ratio"] * engine.mixer.rate / clips["rate"]
        columns = (
            numbers,
            clips["recording"],
            time.round(3),
            speed.round(4),
            own["loudness"].round(5),
        )
        for strip, *row in zip(*(c.tolist() for c in (own["strip"], *columns)), strict=True):
            where = {"corpus": corpus_id(corpus), "layer": layers.get(strip, 0)}
            found.append(where | dict(zip(_VOICE_KEYS, row, strict=True)))
    return found


def _file(corpus: Corpus, method: str) -> str | None:
    return None if method == "synth" else str(corpus.path)


@functools.lru_cache(256)
def _clip_starts(corpus: Corpus) -> Array:
    return np.ascontiguousarray(corpus.clips["first_sample"])

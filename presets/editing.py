"""Changes to a preset that reach beyond one value."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from smalti.base.errors import SmaltiError
from smalti.presets.parameters import BoundParameter, find
from smalti.presets.schema import LayerSettings, Preset

MAX_LAYERS = 64


def add_layer(preset: Preset) -> None:
    """A plain layer on the corpus of the last one."""
    if len(preset.layer) == MAX_LAYERS:
        raise SmaltiError(f"a preset has at most {MAX_LAYERS} layers")
    last = preset.layer[-1]
    method = "synth" if last.method == "synth" else "cover"
    preset.layer.append(LayerSettings.model_validate({"corpus": last.corpus, "method": method}))


def remove_layer(preset: Preset, number: int) -> None:
    """Its controllers go with it, and those of later layers stay with theirs."""
    if number > len(preset.layer):
        raise SmaltiError(f"the preset has no layer {number}")
    if len(preset.layer) == 1:
        raise SmaltiError("a preset needs one layer")
    _unmap_all(preset, f"layer.{number}.")
    for control in preset.control:
        layer = find(preset, control.parameter).layer
        if layer is not None and layer >= number:
            control.parameter = f"layer.{layer}." + control.parameter.split(".", 2)[2]
    del preset.layer[number - 1]


def set_loaded(preset: Preset, address: str, value: Any) -> None:
    """Set a parameter that names something to load. Sets and instruments go with their corpus."""
    slot = find(preset, address)
    before = slot.get()
    slot.set(value)
    new_corpus = before != value and (slot.key == "corpus" or "synth" in (before, value))
    if slot.layer is not None and new_corpus:
        preset.layer[slot.layer].sets, preset.layer[slot.layer].instrument = {}, ""
        _unmap_all(preset, f"layer.{slot.layer + 1}.sets.")


def unmap(preset: Preset, address: str) -> None:
    preset.control = [control for control in preset.control if control.parameter != address]


def anchor_files(preset: Preset, folder: Path) -> None:
    """Spell out the paths that are relative to `folder`, for a preset that is leaving it."""
    for slot in _file_slots(preset):
        if (name := slot.get()) and not name.startswith("~"):
            slot.set(str(folder / name))


def _file_slots(preset: Preset) -> Iterator[BoundParameter]:
    yield from (find(preset, key) for key in ("tuning", "keyboard_map"))
    yield from (find(preset, f"layer.{n + 1}.corpus") for n in range(len(preset.layer)))


def _unmap_all(preset: Preset, prefix: str) -> None:
    preset.control = [one for one in preset.control if not one.parameter.startswith(prefix)]

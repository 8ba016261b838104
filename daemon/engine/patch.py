"""A patch is a preset with all that it names loaded and checked, ready to play."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from smalti.base.errors import Faults, FileError, SmaltiError
from smalti.base.text import printable
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import DESCRIPTORS
from smalti.daemon.engine.midi.scala import key_pitches
from smalti.daemon.engine.selection.catalog import Catalog
from smalti.daemon.engine.synth import synth_corpus
from smalti.daemon.mosaic.envelopes import envelope_faults
from smalti.presets import shipped_presets
from smalti.presets.parameters import Parameter, find, suggestion
from smalti.presets.reading import is_set_list, read_settings
from smalti.presets.schema import Control, LayerSettings, Preset, SetList, SoundSet

CorpusSource = Path | Callable[[], Corpus] | None


@dataclass(eq=False)
class Patch:
    path: Path
    preset: Preset
    catalogs: list[Catalog]  # one for each layer
    pitches: list[float | None]  # of each key, at A = 440; None for a key that is not mapped
    # By layer's number: the instrument that each part of a score has been given.
    casts: dict[int, dict[int, int]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return printable(self.preset.name or self.path.stem)

    def controlled(self, address: str) -> Parameter:
        """A parameter as a controller sees it. The range of an instrument is its corpus's."""
        bound = find(self.preset, address)
        if bound.parameter.kind != "instrument" or bound.layer is None:
            return bound.parameter
        return replace(bound.parameter, low=0, high=len(self.catalogs[bound.layer].instruments))


def locate_preset(name: str, folder: Path = Path()) -> Path:
    """The file of a shipped preset's name, or of a path from `folder`."""
    shipped = shipped_presets()
    if name in shipped:
        return shipped[name]
    if not Path(name).suffix and not (folder / name).is_file():
        hint = suggestion(name, shipped) or "."
        names = ", ".join(shipped)
        raise SmaltiError(f'no preset "{name}"{hint} Give a .toml file, or one of: {names}')
    return _locate(name, folder)


def _locate(name: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises for an unknown user)
    if not os.path.exists(path):  # noqa: PTH110 (Path's raises for an overlong name)
        if "\\" in name and os.sep == "/":
            raise FileError(path, "no such file; this system's paths have /, not a backslash")
        beside = [other.name for other in path.parent.glob("*" + path.suffix)]
        raise FileError(path, "no such file" + suggestion(path.name, beside))
    return path


class Loader:
    """Loads patches, opening each corpus once. It keeps them all open, for voices that ring on."""

    def __init__(
        self,
        corpus: CorpusSource = None,
        tuning: Path | None = None,
        keyboard_map: Path | None = None,
        checking: bool = False,
        instrument: str | int | None = None,
    ) -> None:
        """When only `checking`, a layer may be left with no corpus."""
        self._checking, self._instrument = checking, instrument
        self._corpus, self._tuning, self._keyboard_map = corpus, tuning, keyboard_map
        self._catalogs: dict[object, Catalog] = {}

    def load(self, path: Path) -> Patch:
        preset = read_settings(path, Preset)
        return self._with_instrument(self.build(path, preset))

    def load_any(self, path: Path) -> list[Patch]:
        """A preset or a set list, whichever the file is."""
        return self.load_set_list(path)[1] if is_set_list(path) else [self.load(path)]

    def load_set_list(self, path: Path) -> tuple[SetList, list[Patch]]:
        set_list, patches = read_settings(path, SetList), []
        with Faults() as faults:
            for number, name in enumerate(set_list.presets, 1):
                found = None
                with faults.noting(f"{path}: presets.{number}: "):
                    found = locate_preset(name, path.parent)
                with faults.noting():
                    patches += [self.load(found)] if found else []
        return set_list, patches

    def build(self, path: Path, preset: Preset) -> Patch:
        """Raises one SmaltiError with a line for each fault."""
        catalogs, scala = [], {"tuning": self._tuning, "keyboard_map": self._keyboard_map}
        with Faults() as faults:
            for number, layer in enumerate(preset.layer, 1):
                where = f"{path}: layer.{number}."
                faults.lines += (where + fault for fault in _empty_ranges(layer))
                if self._checking and not (layer.corpus or self._corpus):
                    faults.lines += (where + fault for fault in envelope_faults(layer))
                    continue
                with faults.noting(where + "corpus: " if layer.corpus else ""):
                    catalogs.append(self._catalog(layer, path.parent))
                    faults.lines += (where + fault for fault in _layer_faults(layer, catalogs[-1]))
                    named = {name: SoundSet() for name in catalogs[-1].corpus.sound_sets}
                    layer.sets = named | layer.sets
                    faults.lines += (where + fault for fault in envelope_faults(layer))
            for number, control in enumerate(preset.control, 1):
                with faults.noting(f"{path}: control.{number}: "):
                    check_control(preset, control)
            for key in scala if self._tuning is None else ():
                with faults.noting(f"{path}: {key}: "):
                    if not scala[key] and (name := getattr(preset, key)):
                        scala[key] = _locate(name, path.parent)
            with faults.noting():
                pitches = key_pitches(scala["tuning"], scala["keyboard_map"])
        return Patch(path, preset, catalogs, pitches)

    def _with_instrument(self, patch: Patch) -> Patch:
        """The command line's instrument is for the layers on its corpus, or else for all."""
        if self._instrument is not None:
            layers = zip(patch.preset.layer, patch.catalogs, strict=True)
            sampled = [(layer, catalog) for layer, catalog in layers if layer.method != "synth"]
            for layer, catalog in [pair for pair in sampled if not pair[0].corpus] or sampled:
                try:
                    catalog.find_instrument(str(self._instrument))
                except SmaltiError as error:
                    raise FileError(catalog.corpus.path, str(error)) from error
                layer.instrument = str(self._instrument)
        return patch

    def _catalog(self, layer: LayerSettings, folder: Path) -> Catalog:
        source = _locate(layer.corpus, folder) if layer.corpus else self._corpus
        if layer.method == "synth":
            source = synth_corpus
        if source is None:
            raise SmaltiError("a layer names no corpus, and none was given")
        identity: object = source
        if isinstance(source, Path) and source.is_file():
            identity = (source.resolve(), source.stat().st_mtime_ns)
        if identity not in self._catalogs:
            self._catalogs[identity] = Catalog(source() if callable(source) else Corpus(source))
        return self._catalogs[identity]


def check_control(preset: Preset, control: Control) -> None:
    parameter = find(preset, control.parameter).parameter
    if not parameter.controllable:
        raise SmaltiError(f"a controller cannot set {control.parameter}")
    highest = math.inf if parameter.kind == "instrument" else parameter.high or 1
    for value in (control.min, control.max):
        if value is not None and not (parameter.low or 0) <= value <= highest:
            raise SmaltiError(f"min and max must each be {parameter.allowed}, not {value:g}")


def _empty_ranges(layer: LayerSettings) -> Iterator[str]:
    spans = [("low_key", layer.low_key, "high_key", layer.high_key)]
    spans += [("low_velocity", layer.low_velocity, "high_velocity", layer.high_velocity)]
    for name in DESCRIPTORS:
        spans += [(f"{name}.min", getattr(layer, name).min, "max", getattr(layer, name).max)]
    for low_name, low, high_name, high in spans:
        if low is not None and high is not None and low > high:
            yield f"{low_name}: {low:g} is above {high_name}, {high:g}, so nothing would sound"


def _layer_faults(layer: LayerSettings, catalog: Catalog) -> Iterator[str]:
    corpus = catalog.corpus
    for name in sorted(layer.sets.keys() - set(corpus.sound_sets)):
        hint = suggestion(name, corpus.sound_sets) or "."
        yield f'sets: no sound set "{name}"{hint} The corpus has: {", ".join(corpus.sound_sets)}'
    try:
        catalog.find_instrument(layer.instrument)
    except SmaltiError as error:
        yield f"instrument: {error}"
    if layer.method == "paper" and not corpus.units["members"].any():
        yield f'method: "paper" needs pitched units, and {corpus.path} has none'

"""The presets in play and their files: loaded, watched and saved off the control thread."""

import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from smalti.base.errors import FileError, SmaltiError
from smalti.corpus.guard import guard_against_overwriting
from smalti.daemon.engine.patch import Loader, Patch
from smalti.daemon.live.control import ControlThread
from smalti.presets import SHIPPED
from smalti.presets.editing import anchor_files
from smalti.presets.saving import save_preset
from smalti.presets.schema import Preset

_NEW_NAME = re.compile(r"\w[\w ,()+'-]{0,59}")

Stamp = tuple[int, int, int] | None


class PresetStore:
    """A shipped preset is never written over. Its edits and its copy are of the working folder."""

    def __init__(self, loader: Loader, control: ControlThread, say: Callable[[str], None]) -> None:
        self._loader, self._control, self._say = loader, control, say
        self._lock = threading.Lock()
        patches = control.engine.patches
        self._loaded = {patch.path: _stamp(patch.path) for patch in patches}
        self._seen = dict(self._loaded)
        self._saved = [patch.preset.model_dump() for patch in patches]
        self._loading = False
        self._faults: dict[Path, str] = {}  # why a file that has changed could not be loaded
        for patch in patches:
            self._guard(patch)

    def watch(self) -> None:
        """Load again each file that has changed and then stood still, as a save may take steps."""
        if self._lock.locked():  # the main thread has other chores, and will be back
            return
        with self._lock:
            for path, loaded in self._loaded.items():
                seen, self._seen[path] = self._seen[path], _stamp(path)
                if loaded != seen == self._seen[path]:
                    self._loaded[path] = seen
                    self._reload(path, self._places(path))

    def standing(self, place: int, values: dict[str, Any]) -> dict[str, Any]:
        """How a preset with these values stands with its file."""
        faults = list(self._faults.copy().values())
        return {"saved": values == self._saved[place], "loading": self._loading, "faults": faults}

    def edit(self, change: Callable[[Preset], None]) -> None:
        """Make a change to the present preset that needs loading. A faulty one changes nothing."""
        with self._lock:
            place, path, preset = self._snapshot()
            change(preset)
            patch = self._loader.build(_home(path) / path.name, preset)
            if _home(path) != path.parent:
                anchor_files(preset, _home(path))
            patch.path = path
            self._install(place, patch)

    def save(self, name: str | None = None) -> Path:
        """Write the present preset to its own file, or to a new one beside it."""
        with self._lock:
            place, path, preset = self._snapshot()
            target = _target(path, name)
            title = preset.name = target.stem if name and target != path else preset.name
            self._loader.build(target, preset)  # what is saved must load again
            save_preset(preset, path, target)
            self._loaded[target] = self._seen[target] = _stamp(target)
            self._control.call(lambda engine: engine.rename(place, target, title))
            self._saved[place] = preset.model_dump()
            self._faults.pop(target, None)
            self._say(f"Saved {target}")
            moved = target.parent != path.parent  # then its paths have been spelled anew
            self._reload(target, [n for n in self._places(target) if n != place or moved])
            return target

    def revert(self) -> None:
        """Drop the changes that have not been saved."""
        with self._lock:
            place, path, _ = self._snapshot()
            self._load(path, place)

    def _snapshot(self) -> tuple[int, Path, Preset]:
        """A copy of the present preset, whose paths hold from its `_home`."""
        place, patch = self._control.call(lambda engine: (engine.place, engine.patch))
        path, preset = patch.path, patch.preset.model_copy(deep=True)  # too slow for that thread
        if _home(path) != path.parent:
            anchor_files(preset, path.parent)
        return place, path, preset

    def _places(self, path: Path) -> list[int]:
        return [n for n, patch in enumerate(self._control.engine.patches) if patch.path == path]

    def _reload(self, path: Path, places: list[int]) -> None:
        try:
            for place in places:
                self._load(path, place)
        except SmaltiError as error:
            self._faults[path] = f"{error}\nKeeping the last good {path.name}"
            self._say(self._faults[path])
        else:
            if places:
                self._say(f"Reloaded {path}")

    def _load(self, path: Path, place: int) -> None:
        patch = self._loader.load(path)
        values = patch.preset.model_dump()
        self._install(place, patch)
        self._saved[place] = values
        self._faults.pop(path, None)

    def _guard(self, patch: Patch) -> None:
        for catalog in patch.catalogs:
            guard_against_overwriting(catalog.corpus, self._say)

    def _install(self, place: int, patch: Patch) -> None:
        self._guard(patch)
        self._loading = True
        try:
            layers = self._control.engine.prepare(patch)
        finally:
            self._loading = False
        self._control.call(lambda engine: engine.replace(place, patch, layers))


def _home(path: Path) -> Path:
    return Path.cwd() if path.parent.resolve() == SHIPPED.resolve() else path.parent


def _target(path: Path, name: str | None) -> Path:
    if not name and _home(path) == path.parent:
        return path
    stem = (name or f"my-{path.stem}").strip().removesuffix(".toml")
    if not _NEW_NAME.fullmatch(stem):
        raise SmaltiError("name the preset with up to 60 letters, digits, spaces and hyphens")
    target = _home(path) / f"{stem}.toml"
    if target != path and (target.exists() or target.is_symlink()):
        raise FileError(target, "that file exists; choose another name")
    return target


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino

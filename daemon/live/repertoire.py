"""The presets in play and their files: loaded, watched and saved off the control thread."""

import re
import threading
from collections.abc import Callable
from pathlib import Path

from smalti.corpus.errors import SmaltiError, file_error
from smalti.daemon.live.control import ControlThread
from smalti.daemon.settings.model import Preset
from smalti.daemon.settings.patch import Loader, Patch
from smalti.daemon.settings.saving import save_preset
from smalti.presets import SHIPPED

_NEW_NAME = re.compile(r"\w[\w ,()+'-]{0,80}")

Stamp = tuple[int, int, int] | None


class Repertoire:
    def __init__(self, loader: Loader, control: ControlThread, say: Callable[[str], None]) -> None:
        self._loader, self._control, self._say = loader, control, say
        self._lock = threading.RLock()
        self._loaded = {patch.path: _stamp(patch.path) for patch in control.engine.patches}
        self._seen = dict(self._loaded)

    def watch(self) -> None:
        """Load again each file that has changed and then stood still, as a save may take steps."""
        with self._lock:
            for path, loaded in self._loaded.items():
                seen, self._seen[path] = self._seen[path], _stamp(path)
                if loaded != seen == self._seen[path]:
                    self._loaded[path] = seen
                    self._reload(path)

    def edit(self, change: Callable[[Preset], None]) -> None:
        """Make a change to the present preset that needs loading. A faulty one changes nothing."""
        with self._lock:
            place, path, preset = self._snapshot()
            change(preset)
            self._install(place, self._loader.build(path, preset))

    def save(self, name: str | None = None) -> Path:
        """Write the present preset to its own file, or to a new one beside it.

        A shipped preset is never written over: its copy goes in the working folder.
        """
        with self._lock:
            place, path, preset = self._snapshot()
            target = path
            if name or path.parent == SHIPPED:
                target = _new_file(name or f"my-{path.stem}", path)
            save_preset(preset, path, target)
            self._loaded[target] = self._seen[target] = _stamp(target)
            self._control.call(lambda engine: engine.rename(place, target))
            self._say(f"Saved {target}")
            return target

    def _snapshot(self) -> tuple[int, Path, Preset]:
        return self._control.call(
            lambda engine: (
                engine.place,
                engine.patch.path,
                engine.patch.preset.model_copy(deep=True),
            )
        )

    def _reload(self, path: Path) -> None:
        places = [n for n, patch in enumerate(self._control.engine.patches) if patch.path == path]
        try:
            for place in places:
                self._install(place, self._loader.load(path))
        except SmaltiError as error:
            self._say(f"{error}\nKeeping the last good {path.name}")
        else:
            if places:
                self._say(f"Reloaded {path}")

    def _install(self, place: int, patch: Patch) -> None:
        layers = self._control.engine.prepare(patch)
        self._control.call(lambda engine: engine.replace(place, patch, layers))


def _new_file(name: str, beside: Path) -> Path:
    stem = name.removesuffix(".toml")
    if not _NEW_NAME.fullmatch(stem):
        raise SmaltiError("name the preset with letters, digits, spaces and hyphens, and no folder")
    target = (Path.cwd() if beside.parent == SHIPPED else beside.parent) / f"{stem}.toml"
    if target != beside and (target.exists() or target.is_symlink()):
        raise file_error(target, "that file exists; choose another name")
    return target


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino

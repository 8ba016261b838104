"""Find the file that a map names, though it was written on another system."""

import contextlib
import functools
import os
import re
import unicodedata
from pathlib import Path

from smalti.base.text import UNKNOWN


class Finder:
    def __init__(self) -> None:
        self._listing = functools.cache(_listing)

    def find(self, folder: Path, name: str, suffixes: tuple[str, ...] = ()) -> Path | None:
        """In any case and with either slash; or else under one of `suffixes`, once converted."""
        steps = [
            step for step in re.split(r"[\\/]+", name.strip().strip('"')) if step not in ("", ".")
        ]
        if not steps:
            return None
        if re.match(r"[\\/]|[A-Za-z]:", name):  # its maker's own disk, of which the end may be here
            tries = [
                (Path(folder.anchor), steps),
                *((folder, steps[n:]) for n in range(1, len(steps))),
            ]
        else:
            tries = [(folder, steps)]
        return next(filter(None, (self._follow(*each, suffixes) for each in tries)), None)

    def _follow(self, place: Path, steps: list[str], suffixes: tuple[str, ...]) -> Path | None:
        for step in steps[:-1]:
            inner = place.parent if step == ".." else self._entry(place, step)
            if inner is None:
                return None
            place = inner
        stem = steps[-1].rpartition(".")[0]
        entries = (
            self._entry(place, name) for name in (steps[-1], *(stem + end for end in suffixes))
        )
        return next((path for path in entries if path and path.is_file()), None)

    def _entry(self, folder: Path, name: str) -> Path | None:
        listing = self._listing(folder)
        found = listing.get(name) or listing.get(_folded(name))
        if found is None and UNKNOWN in name:  # a letter of some code page
            pattern = re.compile(".".join(map(re.escape, _folded(name).split(UNKNOWN))))
            found = next((own for key, own in listing.items() if pattern.fullmatch(key)), None)
        return folder / found if found else None


def _listing(folder: Path) -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError):
        names = sorted(os.listdir(folder))  # noqa: PTH208 (only the names are wanted)
        return {_folded(name): name for name in names} | {name: name for name in names}
    return {}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()

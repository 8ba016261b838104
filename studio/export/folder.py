"""The folder of an export. Only files that an earlier export wrote are ever replaced."""

import contextlib
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from smalti.base.atomic import replacing
from smalti.base.errors import FileError
from smalti.base.text import read_text

RECORDS = ".smalti-export"  # a folder with a list of each library's files
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # which file browsers leave in empty folders


def sample_folder(stem: str) -> str:
    """With no space, at which some SFZ players end a path."""
    return f"samples/{stem.replace(' ', '_')}"


def check_folder(folder: Path, stems: Iterable[str]) -> None:
    """Refuse, before any work, what would be refused after it."""
    if not folder.exists():
        if not folder.resolve().parent.is_dir():
            raise FileError(folder, "the folder that it is to be in does not exist")
    elif not folder.is_dir():
        raise FileError(folder, "is a file; name a folder to write")
    elif not (folder / RECORDS).is_dir() and {p.name for p in folder.iterdir()} - _CLUTTER:
        raise FileError(folder, "is not empty, and is not an earlier export; name a new folder")
    for stem in stems:
        _check_ours(folder, stem, [f"{stem}.sfz", f"{stem}.dspreset"])


@contextlib.contextmanager
def replacing_library(folder: Path, stem: str) -> Iterator[Path]:
    """Yield a draft folder. If all goes well, its files take the place of the earlier library's."""
    draft = folder / RECORDS / f"{stem}.draft"
    shutil.rmtree(draft, ignore_errors=True)  # a killed export may have left one
    try:
        (draft / sample_folder(stem)).mkdir(parents=True)
        yield draft
        _install(draft, folder, stem)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _install(draft: Path, folder: Path, stem: str) -> None:
    samples = sample_folder(stem)
    new = [f"{samples}/{path.name}" for path in (draft / samples).iterdir()]
    new += (path.name for path in draft.iterdir() if path.is_file())
    _check_ours(folder, stem, new)
    old = _recorded(folder, stem)
    _record(folder, stem, old.union(new))  # first, so that an interruption disowns no file
    (folder / samples).mkdir(parents=True, exist_ok=True)
    for name in new:
        (draft / name).replace(folder / name)
    stale = old.difference(new)
    for path in list((folder / samples).iterdir()):
        if f"{samples}/{path.name}" in stale:
            path.unlink()
    _record(folder, stem, new)


def _check_ours(folder: Path, stem: str, names: Iterable[str]) -> None:
    ours = _recorded(folder, stem)
    for name in names:
        if name not in ours and (folder / name).exists():
            raise FileError(folder / name, "no export wrote it; move it, or name a new folder")


def _recorded(folder: Path, stem: str) -> set[str]:
    path = folder / RECORDS / f"{stem}.txt"
    return set(read_text(path).splitlines()) if path.exists() else set()


def _record(folder: Path, stem: str, names: Iterable[str]) -> None:
    with replacing(folder / RECORDS / f"{stem}.txt") as draft:
        draft.write_text("\n".join(sorted(names)) + "\n", encoding="utf-8")

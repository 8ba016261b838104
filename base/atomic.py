"""Replace a file whole or not at all."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from smalti.base.errors import FileError

_WINDOWS = sys.platform == "win32"
_SHARE_READ_AND_DELETE = 1 | 4


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft beside `path`, with the same suffix, that takes its place if all goes well."""
    target = path.resolve()
    if target.is_dir():
        raise FileError(path, "is a folder; name a file to write")
    if target.exists() and not target.is_file():
        raise FileError(path, "is not an ordinary file; name a file to write")
    draft = _draft_name(target, os.getpid(), path.suffix)
    try:
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        _replace(draft, target)
    except OSError as error:
        raise FileError(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def open_replaceable(path: Path) -> BinaryIO:
    """Open a file to read, in a way that lets `replacing` work meanwhile on Windows too."""
    if sys.platform != "win32":
        return path.open("rb")
    import _winapi
    import msvcrt

    manner = _winapi.GENERIC_READ, _SHARE_READ_AND_DELETE, 0, _winapi.OPEN_EXISTING
    handle = _winapi.CreateFile(str(path), *manner, 0, 0)
    return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb")


def remove_drafts(path: Path) -> None:
    """Delete the drafts that killed writers of `path` left. Nobody may be writing it now."""
    target = path.resolve()
    pattern = re.escape(_draft_prefix(target)) + r"\d+\.draft" + re.escape(path.suffix)
    with contextlib.suppress(OSError):
        for draft in target.parent.iterdir():
            if re.fullmatch(pattern, draft.name):
                with contextlib.suppress(OSError):  # on Windows, one may still be mapped
                    draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Windows cannot replace a file that is mapped, but it can move one aside."""
    try:
        draft.replace(target)
    except PermissionError:
        if not (_WINDOWS and os.access(target, os.W_OK)):
            raise
        aside = target.rename(_draft_name(target, time.time_ns(), draft.suffix))
        try:
            draft.rename(target)
        except BaseException:
            aside.rename(target)
            raise
        with contextlib.suppress(OSError):  # or else `remove_drafts` will
            aside.unlink()


def _draft_name(target: Path, number: int, suffix: str) -> Path:
    return target.with_name(f"{_draft_prefix(target)}{number}.draft{suffix}")


def _draft_prefix(target: Path) -> str:
    return f".{target.stem[:50]}."  # short enough for a file name at four bytes a letter

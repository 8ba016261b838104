"""Replace a file whole or not at all."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from smalti.base.errors import FileError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft beside `path`, with the same suffix, that takes its place if all goes well."""
    target = path.resolve()
    if target.is_dir():
        raise FileError(path, "is a folder; name a file to write")
    if target.exists() and not target.is_file():
        raise FileError(path, "is not an ordinary file; name a file to write")
    draft = target.with_name(f"{_draft_prefix(target)}{os.getpid()}.draft{path.suffix}")
    try:
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileError(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Delete the drafts that killed writers of `path` left. Nobody may be writing it now."""
    target = path.resolve()
    pattern = re.escape(_draft_prefix(target)) + r"\d+\.draft" + re.escape(path.suffix)
    with contextlib.suppress(OSError):
        for draft in target.parent.iterdir():
            if re.fullmatch(pattern, draft.name):
                draft.unlink()


def _draft_prefix(target: Path) -> str:
    return f".{target.stem[:50]}."  # short enough for a file name at four bytes a letter

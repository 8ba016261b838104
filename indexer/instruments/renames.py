"""The user's own names for instruments, from a text file beside the recordings."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import UNKNOWN, read_text

FILE_NAMES = ("instruments.txt", "instruments.txt.txt")  # Windows hides the first suffix
_LONGEST_NAME = 80
_SEPARATORS = (r"[-=]+>|→|=", r"\t", r":", r";", r",")  # the first that a line has divides it
_QUOTES = "\"'\u201c\u201d\u2018\u2019\u201e«»"


class Rename(NamedTuple):
    file: Path  # it speaks of the recordings in its folder and below
    line: int
    old: str
    new: str

    def fault(self, cause: str) -> SmaltiError:
        return FileError(self.file, f"line {self.line}: {cause}")


def read_renames(folders: Iterable[Path], faults: list[str]) -> list[Rename]:
    """From any such file in these folders. A line that cannot be read adds to `faults`."""
    renames: list[Rename] = []
    for folder in dict.fromkeys(folders):
        for file in sorted(
            path for path in folder.glob("[Ii]*") if path.name.lower() in FILE_NAMES
        ):
            try:
                renames += _read(file, faults)
            except SmaltiError as error:
                faults.append(str(error))
    return renames


def _read(file: Path, faults: list[str]) -> Iterator[Rename]:
    for number, line in enumerate(read_text(file).split("\n"), 1):
        line = re.sub(r"(^|\s)#(\s.*|$)|^\s*#.*", "", line).strip()
        if not line.strip(",;\t "):
            continue
        separator = next((s for s in _SEPARATORS if re.search(s, line)), "=")
        names = [
            " ".join(name.split()).strip(_QUOTES + " ,;") for name in re.split(separator, line)
        ]
        names = [name for name in names if name]
        rename = Rename(file, number, names[0] if names else "", names[-1] if names else "")
        if cause := _cause(names):
            faults.append(str(rename.fault(cause)))
        else:
            yield rename


def _cause(names: list[str]) -> str:
    if len(names) != 2:
        return "write one instrument on each line, as: Instrument 1 = Violin"
    if UNKNOWN in "".join(names):
        return "its letters are in an unknown code page; save the file as UTF-8"
    if (
        len(names[1]) > _LONGEST_NAME
        or re.search(r"[\x00-\x1f\x7f]", names[1])
        or names[1].isdecimal()
    ):
        return f"a new name must be text of up to {_LONGEST_NAME} letters, and not just a number"
    return ""

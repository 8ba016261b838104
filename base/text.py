"""Text as people's editors save it, and as terminals and spreadsheets may safely get it."""

import codecs
import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from smalti.base.errors import FileError

MAX_TEXT_BYTES = 1 << 20
UNKNOWN = "\N{REPLACEMENT CHARACTER}"

_UNSAFE = re.compile(r'[\\/:*?"<>|]')
_RESERVED = re.compile(
    r"-|(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE
)  # by shells and Windows
_LONGEST_NAME = 56  # short enough for a file name at four bytes a letter

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int = MAX_TEXT_BYTES) -> str:
    """A small text file with plain newlines. Letters of an unmarked code page become UNKNOWN."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise FileError(path, error) from error
    if len(data) > most_bytes:
        raise FileError(path, f"is over the limit of {most_bytes >> 20} MB for this kind of file")
    text = data.decode(_encoding(data), "replace").lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise FileError(path, "is not a text file")
    if text.startswith("{\\rtf"):
        raise FileError(path, "was saved as rich text; save it as plain text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[first::2].count(0) > len(data) / 3:
            return encoding
    return "utf-8"


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor."""
    return "".join(letter if letter.isprintable() else UNKNOWN for letter in text)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Names that any system allows for a file, no two alike even where case is ignored."""
    used, found = {name.casefold() for name in taken}, []
    for name in names:
        plain = (
            _UNSAFE.sub("_", printable(name).replace(UNKNOWN, "_"))[:_LONGEST_NAME].strip(" .")
            or "_"
        )
        plain = "_" + plain if _RESERVED.match(plain) else plain
        tries = itertools.chain([plain], (f"{plain} {count}" for count in itertools.count(2)))
        found.append(next(each for each in tries if each.casefold() not in used))
        used.add(found[-1].casefold())
    return found

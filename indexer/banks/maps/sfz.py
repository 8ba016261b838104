"""The regions of an SFZ file, each with all that it inherits."""

import re
from collections.abc import Iterator
from pathlib import Path

from smalti.base.errors import FileError
from smalti.base.text import read_text
from smalti.indexer.banks.maps.model import MAX_BYTES, MAX_REGIONS, Map, Opcodes
from smalti.indexer.banks.maps.paths import Finder

_LEVELS = ("control", "global", "master", "group", "region")
_ALIASES = {"loopmode": "loop_mode", "loopstart": "loop_start", "loopend": "loop_end"}
_ALIASES |= {
    "looptype": "loop_type",
    "offby": "off_by",
    "polyphony_group": "group",
    "pitch": "tune",
}
_ALIASES |= {"sw_lolast": "sw_last", "gain": "volume"}
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.DOTALL)
_DIRECTIVE = re.compile(
    r'#define\s+(\$\w+)\s+(.*?)\s*(?=#define|#include|<|\s[\w$]+=|$)|#include\s*(?:["“]([^"”]*)["”]|(\S+))'
)
_TOKEN = re.compile(r"<\s*(\w+)\s*>|(?:^|(?<=[\s>]))(\w+)[ \t]*=")
_MAX_DEPTH = 32


def read_sfz(path: Path, finder: Finder) -> Map:
    """Raises SmaltiError if it cannot be read, or is past a limit."""
    found, level = Map(path), "global"
    scopes: dict[str, Opcodes] = {name: {} for name in _LEVELS}

    def close_region() -> None:
        if level == "region":
            found.regions.append({k: v for name in _LEVELS for k, v in scopes[name].items()})
        if len(found.regions) > MAX_REGIONS:
            raise FileError(path, f"has more regions than the limit of {MAX_REGIONS:,}")

    for header, name, value in _tokens(_Preprocessor(found, finder).lines(path, 0)):
        if header:
            close_region()
            level = header
            if header not in _LEVELS:
                found.ignored[f"<{header}>"] = None
            elif header != "control":
                scopes |= {inner: {} for inner in _LEVELS[_LEVELS.index(header) :]}
        elif level in scopes:
            names = (
                ("lokey", "hikey", "pitch_keycenter")
                if name == "key"
                else [_ALIASES.get(name, name)]
            )
            scopes[level] |= dict.fromkeys(names, value)
    close_region()
    return found


def _tokens(lines: Iterator[str]) -> Iterator[tuple[str, str, str]]:
    """Each is a header, or else an opcode and its value, which may have spaces in it."""
    for line in lines:
        marks = list(_TOKEN.finditer(line))
        for mark, following in zip(marks, [*marks[1:], None], strict=False):
            value = line[mark.end() : following.start() if following else None].strip()
            yield (mark[1] or "").lower(), (mark[2] or "").lower(), value


class _Preprocessor:
    def __init__(self, found: Map, finder: Finder) -> None:
        self._map, self._finder = found, finder
        self._defines: dict[str, str] = {}
        self._letters = 0

    def lines(self, path: Path, depth: int) -> Iterator[str]:
        if depth > _MAX_DEPTH:
            raise FileError(self._map.path, f"{path.name} includes itself")
        text = _COMMENT.sub(
            lambda found: " " + "\n" * found[0].count("\n"), read_text(path, MAX_BYTES)
        )
        self._count(len(text) + 1000)
        for line in text.splitlines():
            done = 0
            for directive in _DIRECTIVE.finditer(line) if "#" in line else ():
                yield self._expanded(line[done : directive.start()])
                done = directive.end()
                if directive[1]:
                    self._defines[directive[1]] = self._expanded(directive[2])
                else:
                    yield from self._included(
                        path, self._expanded(directive[3] or directive[4] or ""), depth
                    )
            yield self._expanded(line[done:])

    def _included(self, parent: Path, name: str, depth: int) -> Iterator[str]:
        """It is named from the main file's folder, though some name it from its parent's."""
        folders = (self._map.path.parent, parent.parent)
        path = next(filter(None, (self._finder.find(folder, name) for folder in folders)), None)
        if path is None:
            self._map.missing.append(name)
        else:
            self._map.included.append(path)
            yield from self.lines(path, depth + 1)

    def _expanded(self, text: str) -> str:
        def value(found: re.Match[str]) -> str:
            """A name may run straight on into other text, so the longest that is known counts."""
            word = found[0]
            size = next(
                (n for n in range(min(len(word), 100), 1, -1) if word[:n] in self._defines), 0
            )
            self._count(len(known := self._defines.get(word[:size], "")))
            return known + word[size:]

        return re.sub(r"\$\w+", value, text) if "$" in text else text

    def _count(self, letters: int) -> None:
        self._letters += letters
        if self._letters > MAX_BYTES:
            cause = f"with all that it includes, it is over the limit of {MAX_BYTES >> 20} MB"
            raise FileError(self._map.path, cause)

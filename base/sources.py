"""Tell when code has changed, so that what it made and cached is not used again."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path

import xxhash

_ROOT = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(
    rb"(?m)^ *(?:from smalti\.([\w.]+) import (\([^)]*|.*)|import smalti\.([\w.]+))"
)


@functools.cache
def source_digest(module_file: str) -> str:
    """Changes with a module's text, and with that of any module of ours that it comes to import."""
    found, waiting = set(), [Path(module_file).resolve()]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _read(path)[1]
    return xxhash.xxh3_64_hexdigest(b"".join(sorted(_read(path)[0] for path in found)))


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A module's own digest, and the files that it imports."""
    text = path.read_bytes()
    return xxhash.xxh3_64_digest(text), list(dict.fromkeys(_imported_files(text)))


def _imported_files(text: bytes) -> Iterator[Path]:
    for package, names, whole in _IMPORT.findall(text):
        place = _ROOT.joinpath(*(package or whole).decode().split("."))
        if not place.is_dir():
            yield place.with_suffix(".py")
            continue
        for name in re.findall(r"\w+", names.decode()) or ["__init__"]:
            module = place / f"{name}.py"
            yield module if module.is_file() else place / "__init__.py"

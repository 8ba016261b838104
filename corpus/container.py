"""The bytes of a corpus file: a header, named arrays, and a JSON directory, all checksummed."""

import json
import mmap
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xxhash

from smalti.base.arrays import Array
from smalti.base.atomic import open_replaceable
from smalti.base.errors import FileError, SmaltiError

MAGIC = b"SMALTI\r\n"
VERSION = 1
ALIGNMENT = 64
_PIECE_BYTES = 1 << 24
_LARGEST_PAGE = 1 << 21
_HEADER = struct.Struct("<8sQQQQ")  # magic, version; the directory's offset, size and checksum


class MappedFile(mmap.mmap):
    status: os.stat_result  # which file it is, whatever becomes of its name

    @property
    def address(self) -> int:
        return int(np.frombuffer(self, np.uint8).ctypes.data)


class ContainerWriter:
    """Writes arrays one after another. Each may come in many pieces."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._arrays: dict[str, dict[str, Any]] = {}
        self._sums: dict[str, xxhash.xxh3_64] = {}
        file.write(bytes(_HEADER.size))

    def append(self, name: str, piece: Array) -> None:
        """Add rows to the array written last, or begin a new one."""
        if name not in self._arrays:
            self._file.write(bytes(-self._file.tell() % ALIGNMENT))
            layout = _describe(piece.dtype)
            self._arrays[name] = {"dtype": layout, "offset": self._file.tell(), "rows": 0}
            self._sums[name] = xxhash.xxh3_64()
        data = np.ascontiguousarray(piece).view(np.uint8).data
        self._file.write(data)
        self._sums[name].update(data)
        self._arrays[name]["rows"] += piece.size

    def finish(self, about: dict[str, Any]) -> None:
        for name, entry in self._arrays.items():
            entry["xxh3"] = self._sums[name].hexdigest()
        directory = json.dumps({"arrays": self._arrays, "about": about}).encode()
        offset = self._file.tell()
        self._file.write(directory)
        self._file.seek(0)
        checksum = xxhash.xxh3_64_intdigest(directory)
        self._file.write(_HEADER.pack(MAGIC, VERSION, offset, len(directory), checksum))


def read_container(path: Path) -> tuple[dict[str, Array], dict[str, Any]]:
    """Map the file and check every byte of it, which also brings it into the system's cache."""
    try:
        with open_replaceable(path) as file:
            header = file.read(_HEADER.size)
            if not header or not MAGIC.startswith(header[: len(MAGIC)]):
                raise FileError(path, "not a smalti corpus; make one with `smalti index`")
            mapping = MappedFile(file.fileno(), 0, access=mmap.ACCESS_READ)
            mapping.status, data = os.fstat(file.fileno()), memoryview(mapping)
    except OSError as error:
        raise FileError(path, error) from error
    if len(header) < _HEADER.size:
        raise damaged(path, "it is cut off")
    _, version, offset, size, checksum = _HEADER.unpack(header)
    if version > VERSION:
        cause = f"corpus format {version} is newer than this smalti reads ({VERSION}); upgrade it"
        raise FileError(path, cause)
    if offset + size > len(data):
        raise damaged(path, f"it is cut off at {len(data):,} of {offset + size:,} bytes")
    directory = data[offset : offset + size]
    if version < 1 or xxhash.xxh3_64_intdigest(directory) != checksum:
        raise damaged(path, "its directory fails its checksum")
    try:
        contents = json.loads(bytes(directory))
        arrays = {name: _map(path, data, name, entry) for name, entry in contents["arrays"].items()}
        return arrays, contents["about"]
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise damaged(path, "its directory makes no sense") from error


def mapping_of(array: Array) -> MappedFile:
    """The file under an array of `read_container`."""
    owner: Any = array
    while not isinstance(owner, MappedFile):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    return owner


def in_pieces(array: Array) -> Iterator[Array]:
    """Go through an array of `read_container` without keeping its pages in this process."""
    mapping = mapping_of(array)
    rows, origin = _PIECE_BYTES // array.itemsize, mapping.address
    for first in range(0, len(array), rows):
        yield (piece := array[first : first + rows])
        if hasattr(mmap, "MADV_DONTNEED"):
            # From a little before it, since the system maps a page's neighbours along with it.
            start = piece.ctypes.data - origin
            before = start - start % _LARGEST_PAGE
            mapping.madvise(mmap.MADV_DONTNEED, before, start - before + piece.nbytes)


def damaged(path: Path, cause: str) -> SmaltiError:
    return FileError(path, f"the corpus is damaged: {cause}; copy or index it again")


def _map(path: Path, data: memoryview, name: str, entry: dict[str, Any]) -> Array:
    dtype, offset, rows = _dtype(entry["dtype"]), entry["offset"], entry["rows"]
    array: Array = np.frombuffer(data, dtype, rows, offset)
    checksum = xxhash.xxh3_64()
    for piece in in_pieces(array):
        checksum.update(piece.view(np.uint8).data)
    if checksum.hexdigest() != entry["xxh3"]:
        raise damaged(path, f"the checksum of its {name} is wrong")
    return array


def _dtype(layout: Any) -> np.dtype[Any]:
    if isinstance(layout, dict):
        layout = layout | {"formats": [_column(text) for text in layout["formats"]]}
    dtype: np.dtype[Any] = np.dtype(layout)
    return dtype


def _column(text: str) -> Any:
    """NumPy would read a shape with `ast`, which in Python 3.11 is not safe in threads."""
    if found := re.fullmatch(r"\(([\d, ]+)\)(.+)", text):
        return found[2], tuple(map(int, re.findall(r"\d+", found[1])))
    return text


def _describe(dtype: np.dtype[Any]) -> Any:
    if dtype.fields is None:
        return dtype.str
    return {
        "names": list(dtype.fields),
        "formats": [_format(column[0]) for column in dtype.fields.values()],
        "offsets": [column[1] for column in dtype.fields.values()],
        "itemsize": dtype.itemsize,
    }


def _format(column: np.dtype[Any]) -> str:
    return f"{column.shape}{column.base.str}" if column.shape else column.str

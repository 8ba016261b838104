"""Keeps a corpus playing when its file is written over, as `cp` does, and not replaced.

Reading a mapped page that has been cut from its file kills the process. So the mapping is moved,
at the same address, to a private copy. On Linux a lease holds the writer back until that is done,
and nothing is copied unless one comes. With no lease the copy is made at once, in the background.
Windows lets nobody write to a mapped file.
"""

import contextlib
import ctypes
import functools
import math
import mmap
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from smalti.base.cache_folder import cache_folder
from smalti.corpus.container import MappedFile, mapping_of
from smalti.corpus.corpus import Corpus

_POLL_SECONDS = 0.2
_PIECE_BYTES = 1 << 23
_SPARE_BYTES = 1 << 28  # left free on the disk that takes a copy
_MAP_FIXED = 0x10  # on Linux and macOS alike
_LEASE_SECONDS = Path("/proc/sys/fs/lease-break-time")

_guarded: weakref.WeakSet[MappedFile] = weakref.WeakSet()


def guard_against_overwriting(
    corpus: Corpus, say: Callable[[str], None] = lambda text: None
) -> None:
    """Returns at once. It lasts for as long as the corpus is open."""
    audio = corpus.arrays["audio"]
    mapping = mapping_of(audio)
    if sys.platform == "win32" or mapping in _guarded:
        return
    _guarded.add(mapping)
    with contextlib.suppress(OSError), contextlib.ExitStack() as unused:
        file = unused.enter_context(corpus.path.open("rb", buffering=0))
        if not os.path.samestat(os.fstat(file.fileno()), mapping.status):
            return  # the name has passed to another file, so nobody will write to ours
        audio_end = audio.ctypes.data + audio.nbytes - mapping.address
        arguments = weakref.ref(mapping), audio_end, file, _take_lease(file), corpus.path, say
        threading.Thread(target=_watch, args=arguments, name="guard", daemon=True).start()
        unused.pop_all()


def _take_lease(file: BinaryIO) -> bool:
    """Only a file's owner may, and only on a local disk."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # ignored, where SIGIO would kill
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError:
        return False
    return True


def _end_lease(file: BinaryIO) -> None:
    import fcntl

    with contextlib.suppress(OSError):
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)


def _watch(
    reference: weakref.ref[MappedFile],
    audio_end: int,
    file: BinaryIO,
    leased: bool,
    path: Path,
    say: Callable[[str], None],
) -> None:
    import fcntl

    with file, contextlib.ExitStack() as ending:
        if leased:  # closing is not enough, if a forked child has the file open too
            ending.callback(_end_lease, file)
        while (
            leased
            and fcntl.fcntl(file, fcntl.F_GETLEASE) == fcntl.F_RDLCK
            and reference() is not None
        ):
            time.sleep(_POLL_SECONDS)
        if (mapping := reference()) is None:
            return
        unmoved = _move_to_copy(mapping, file, _deadline() if leased else math.inf)
        if leased and unmoved:
            _give_up_audio(mapping, file, unmoved, audio_end)
            say(f"{path} is being written over, and could not all be kept: some sounds are silent")
        elif leased:
            say(f"{path} is being written over; the old sounds play on until it is loaded again")
        elif unmoved:
            say(f"{cache_folder()} has no room for a copy of {path}; do not write over that file")


def _deadline() -> float:
    """A little before the system lets the writer go ahead."""
    seconds = 45.0
    with contextlib.suppress(OSError, ValueError):
        seconds = float(_LEASE_SECONDS.read_text()) or math.inf
    return time.monotonic() + 0.9 * seconds


def _move_to_copy(mapping: MappedFile, file: BinaryIO, deadline: float) -> int:
    """Returns how many bytes at the start were not moved. The tables, at the end, go first."""
    stop = len(mapping)
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        if clone := _clone(file):
            with clone:
                for first in range(0, stop, _PIECE_BYTES):
                    _remap(mapping, clone.fileno(), first, min(first + _PIECE_BYTES, stop))
            return 0
    with contextlib.suppress(OSError), _new_copy(stop) as copy:
        while stop and time.monotonic() < deadline:
            first = (stop - 1) // _PIECE_BYTES * _PIECE_BYTES
            piece = os.pread(file.fileno(), stop - first, first)
            if os.pwrite(copy.fileno(), piece, first) < stop - first:
                break
            _remap(mapping, copy.fileno(), first, stop)
            stop = first
    return stop


def _new_copy(size: int) -> BinaryIO:
    """A file with no name, which goes when the process does."""
    for folder in (cache_folder(), Path(tempfile.gettempdir())):
        with contextlib.suppress(OSError):
            if shutil.disk_usage(folder).free > size + _SPARE_BYTES:
                return tempfile.TemporaryFile(dir=folder, buffering=0)
    raise OSError("there is no room")


def _give_up_audio(mapping: MappedFile, file: BinaryIO, stop: int, audio_end: int) -> None:
    """Silence what has no copy. The tables go to memory, since a search must not meet zeros."""
    first = min(audio_end // mmap.PAGESIZE * mmap.PAGESIZE, stop)
    if first < stop:
        with os.fdopen(os.memfd_create("tables"), "wb", 0) as memory:
            os.pwrite(memory.fileno(), os.pread(file.fileno(), stop - first, first), first)
            _remap(mapping, memory.fileno(), first, stop)
    if first:
        _remap(mapping, -1, 0, first)


def _clone(file: BinaryIO) -> BinaryIO | None:
    """A copy that takes no time and no room, where the disk is APFS."""
    if sys.platform == "darwin":
        with tempfile.TemporaryDirectory(dir=cache_folder()) as folder:
            clone = Path(folder) / "clone"
            if _libc().fclonefileat(file.fileno(), -1, bytes(clone.resolve()), 0) == 0:
                return clone.open("rb")
    return None


def _remap(mapping: MappedFile, descriptor: int, first: int, stop: int) -> None:
    """Put the same bytes of another file, or zeros for -1, under readers who never notice."""
    start = mapping.address + first
    # Populated, so that the audio callback meets no page fault.
    kind = mmap.MAP_ANON if descriptor < 0 else getattr(mmap, "MAP_POPULATE", 0)
    flags, offset = mmap.MAP_PRIVATE | _MAP_FIXED | kind, 0 if descriptor < 0 else first
    if _libc().mmap(start, stop - first, mmap.PROT_READ, flags, descriptor, offset) != start:
        raise OSError(ctypes.get_errno(), "the copy could not be mapped")


@functools.cache
def _libc() -> Any:
    libc, number = ctypes.CDLL(None, use_errno=True), ctypes.c_int
    libc.mmap.restype = ctypes.c_void_p
    libc.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, number, number, number, ctypes.c_int64]
    return libc

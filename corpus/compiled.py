"""The decorators that compile our kernels, with a disk cache that cannot go stale.

Numba checks only a function's own file, so a kernel would keep an old copy of any kernel that it
calls in another. Here the cache is keyed by all the compiled modules of the kernel's folder, and
of any other folder whose kernels its module has imported.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import xxhash
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorize, but NaN and infinity keep their meaning.
_OPTIONS = {"cache": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL and checks no bounds."""
    return cast(Function, _compile(numba.njit(nogil=True, **_OPTIONS), function))


def realtime_kernel(function: Function) -> Function:
    """A kernel with no heap, for the audio thread or a search: one that allocates does not compile.

    It counts no references either, so passing arrays to it costs nothing.
    """
    return cast(Function, _compile(numba.njit(nogil=True, _nrt=False, **_OPTIONS), function))


def c_callback(signature: str, function: Callable[..., Any]) -> Any:
    """Compile `function` now for C to call. Its `address` is valid while the result lives."""
    return _compile(numba.cfunc(signature, _nrt=False, **_OPTIONS), function)


def _compile(decorator: Callable[[Any], Any], function: Callable[..., Any]) -> Any:
    chosen = numba.config.CACHE_DIR
    called = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    folders = frozenset(map(_folder, [function, *called]))
    root = Path(chosen or _folder(function) / "__pycache__")
    numba.config.CACHE_DIR = str(root / _fingerprint(folders))
    try:
        return decorator(function)
    finally:
        numba.config.CACHE_DIR = chosen


def _folder(function: Callable[..., Any]) -> Path:
    return Path(inspect.getfile(function)).resolve().parent


@functools.cache
def _fingerprint(folders: frozenset[Path]) -> str:
    paths = sorted(path for folder in folders for path in folder.glob("*.py"))
    sources = (path.read_bytes() for path in paths)
    compiled = (source for source in sources if b"compiled import" in source or b"numba" in source)
    return "kernels-" + xxhash.xxh32_hexdigest(b"".join(compiled))

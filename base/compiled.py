"""The decorators that compile our kernels, with a disk cache that cannot go stale.

Numba checks only a function's own file, so a kernel would keep an old copy of any constant or
kernel that it takes from another. Here the cache is keyed by every module that the file imports.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from smalti.base.sources import source_digest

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
    file = inspect.getfile(function)
    root = Path(chosen or Path(file).resolve().parent / "__pycache__")
    numba.config.CACHE_DIR = str(root / f"kernels-{source_digest(file)}")
    try:
        return decorator(function)
    finally:
        numba.config.CACHE_DIR = chosen

"""The decorator for kernels that need not be real-time, with a disk cache that cannot go stale.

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
FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL and checks no bounds."""
    chosen, file = numba.config.CACHE_DIR, inspect.getfile(function)
    root = Path(chosen or Path(file).resolve().parent / "__pycache__")
    numba.config.CACHE_DIR = str(root / f"kernels-{source_digest(file)}")
    try:
        options = {"fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
        return cast(Function, numba.njit(nogil=True, cache=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = chosen

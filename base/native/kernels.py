"""What real-time kernels are written with. Nothing here imports Numba; `compiler.py` does.

A kernel has no heap, so one that allocates does not compile, and it checks no bounds. It may call
other kernels and the operations below, and may make any NamedTuple of ours.
"""

import functools
from collections import namedtuple
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from smalti.base.arrays import Array, Record, Table

Function = TypeVar("Function", bound=Callable[..., Any])


def realtime_kernel(function: Function) -> Function:
    """Let compiled code call `function`. Called from Python, it is still plain Python."""
    function.is_kernel = True  # type: ignore[attr-defined]
    return function


class Operation:
    """Something that Numba lacks. The function of its name in `operations.py` writes its code."""

    def __init__(
        self, name: str, arity: int, *details: Any, plain: Callable[..., Any] | None = None
    ) -> None:
        self.name, self.arity, self.details, self._plain = name, arity, details, plain

    def __call__(self, *arguments: Any) -> Any:
        if self._plain is None:
            raise TypeError(f"only compiled code can use {self.name}")
        return self._plain(*arguments)


def record_reader(layout: np.dtype[Any]) -> Operation:
    """Make a `read(address)` that views memory as one record."""
    return Operation("record_at", 1, layout)


def c_caller(result: str, *parameters: str) -> Operation:
    """Make a `call(function_address, *arguments)` for one C signature, in NumPy's type codes.

    Calling by address keeps the library out of the compiled code, so that can be cached.
    """
    return Operation("call_c", 1 + len(parameters), result, parameters)


@functools.cache
def _row_type(layout: np.dtype[Any]) -> Any:
    return namedtuple("Row", layout.names or ())


def _row(table: Table, number: int) -> Record:
    return _row_type(table.dtype)._make(table.item(number))


def _touch(values: Array, place: int) -> None:
    values.item(place)


# `pointer(address, np.int16)[n]` reads or writes memory.
pointer = Operation("pointer", 2)
# Read a counter at an address, and see all that its writer did before it.
load_acquire = Operation("load_acquire", 1)
# Publish a counter at an address, after all that was written before it.
store_release = Operation("store_release", 2)
# Start to bring the line at an address into the cache. Any address is safe.
prefetch = Operation("prefetch", 1)
# `eight_dots(weights, rows, samples, starts, length, results)`: dot products of floats, by address.
# `rows` and `starts` hold their 32-bit offsets in bytes. `length` is a multiple of 8.
eight_dots = Operation("eight_dots", 6)
# `fill(record, named_tuple)` sets a record's fields from those of the same names.
fill = Operation("fill", 2)
# `row(table, number)` has its columns as attributes, in plain Python too.
row = Operation("row", 2, plain=_row)
# `touch(values, place)` reads a value for no other reason than to have its page in memory.
touch = Operation("touch", 2, plain=_touch)

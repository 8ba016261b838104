"""What compiled code needs and Numba lacks: raw addresses, ordered atomics, and C calls."""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(64)


def _intrinsic(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


def record_reader(record_type: Any) -> Any:
    """Make a compiled function that views an address as one record of this type."""

    def record_at(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(record_type))

        return record_type(types.uint64), generate

    return _intrinsic(record_at)


@_intrinsic
def pointer(typing: Any, address: Any, element: Any) -> Any:
    """`pointer(address, np.int16)[n]` reads or writes memory."""
    result = types.CPointer(element.instance_type)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(result))

    return result(types.uint64, element), generate


@_intrinsic
def load_acquire(typing: Any, address: Any) -> Any:
    """Read a counter, and see all that its writer did before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(arguments[0], _WORD.as_pointer()), "acquire", 8)

    return types.int64(types.uint64), generate


@_intrinsic
def store_release(typing: Any, address: Any, value: Any) -> Any:
    """Publish a counter, after all that was written before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counter = builder.inttoptr(arguments[0], _WORD.as_pointer())
        builder.store_atomic(arguments[1], counter, "release", 8)
        return context.get_dummy_value()

    return types.void(types.uint64, types.int64), generate


@_intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Start to bring a line of memory into the cache. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        place = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(hint, [place, number(0), number(2), number(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.void(types.uint64), generate


def c_caller(result: Any, *parameters: Any) -> Any:
    """Make a compiled `call(function_address, (arguments,))` for one C signature.

    Calling by address keeps the library out of the compiled code, so that can be cached.
    """

    def call(typing: Any, function: Any, given: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                context.cast(builder, builder.extract_value(arguments[1], n), given[n], wanted)
                for n, wanted in enumerate(parameters)
            ]
            shape = ir.FunctionType(context.get_value_type(result), [v.type for v in values])
            return builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), values)

        return result(types.uint64, given), generate

    return _intrinsic(call)


def function_address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


WINDOWS = sys.platform == "win32"
call_performance_counter = c_caller(types.int32, types.uint64)
call_clock_gettime = c_caller(types.int32, types.int32, types.uint64)
call_write = c_caller(types.int64, types.int32, types.uint64, types.uint64)

if sys.platform == "win32":
    CLOCK_ID = 0

    def system_clock() -> tuple[int, float]:
        """The address of a clock that is safe in a callback, and its ticks each second."""
        ticks = ctypes.c_int64()
        ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(ticks))
        return function_address(ctypes.windll.kernel32.QueryPerformanceCounter), ticks.value

else:
    CLOCK_ID = int(time.CLOCK_MONOTONIC)

    def system_clock() -> tuple[int, float]:
        """The address of a clock that is safe in a callback, and its ticks each second."""
        return function_address(ctypes.CDLL(None).clock_gettime), 1e9


@_intrinsic
def stereo_dot(typing: Any, weights: Any, left: Any, right: Any, taps: Any) -> Any:
    """Two dot products of floats, by address. `taps` is a multiple of 16.

    Spelled out in vectors because the compiler makes poor work of such short loops.
    """
    vector = ir.VectorType(ir.FloatType(), 16)
    result = types.UniTuple(types.float32, 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(address: Any, block: Any) -> Any:
            first = builder.inttoptr(address, vector.as_pointer())
            return builder.load(builder.gep(first, [block]), align=4)

        def total(values: Any) -> Any:
            for width in (8, 4, 2, 1):
                lanes = ir.VectorType(ir.IntType(32), width)
                halves = (ir.Constant(lanes, list(range(n, n + width))) for n in (0, width))
                values = builder.fadd(*(builder.shuffle_vector(values, values, h) for h in halves))
            return builder.extract_element(values, ir.IntType(32)(0))

        sums = [cgutils.alloca_once_value(builder, ir.Constant(vector, None)) for _ in range(2)]
        with cgutils.for_range(builder, builder.lshr(arguments[3], _WORD(4))) as loop:
            for side, running in zip(arguments[1:3], sums, strict=True):
                product = builder.fmul(load(arguments[0], loop.index), load(side, loop.index))
                builder.store(builder.fadd(builder.load(running), product), running)
        return context.make_tuple(builder, result, [total(builder.load(s)) for s in sums])

    return result(types.uint64, types.uint64, types.uint64, types.int64), generate

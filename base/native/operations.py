"""The code of each `Operation` in `kernels.py`, in LLVM's terms.

Each function takes the operation's details and then its arguments' types. It returns a signature,
and a function that writes the code.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

_WORD = ir.IntType(64)


def record_at(layout: np.dtype[Any], address: Any) -> Any:
    return _address_as(numba.from_dtype(layout)(types.uint64))


def pointer(address: Any, element: Any) -> Any:
    return _address_as(types.CPointer(element.instance_type)(types.uint64, element))


def _address_as(signature: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return signature, write


def load_acquire(address: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(arguments[0], _WORD.as_pointer()), "acquire", 8)

    return types.int64(types.uint64), write


def store_release(address: Any, value: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        counter = builder.inttoptr(arguments[0], _WORD.as_pointer())
        builder.store_atomic(arguments[1], counter, "release", 8)

    return types.void(types.uint64, types.int64), write


def prefetch(address: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        number = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        place = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(hint, [place, number(0), number(2), number(1)])  # to read, to keep, as data

    return types.void(types.uint64), write


def touch(values: Any, place: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        item = _item(context, builder, values, *arguments)
        # An ordered read is one that the optimizer may not drop.
        builder.load_atomic(builder.bitcast(item, cgutils.voidptr_t), "acquire", 1)

    return types.void(values, types.int64), write


def row(table: Any, number: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _item(context, builder, table, *arguments)

    return table.dtype(table, types.int64), write


def _item(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [place])


def fill(record: Any, source: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        _fill(context, builder, (record, arguments[0]), (source, arguments[1]))

    return types.void(record, source), write


def _fill(context: Any, builder: Any, record: tuple[Any, Any], source: tuple[Any, Any]) -> None:
    """Each is a type and a value."""

    def part(whole: tuple[Any, Any], name: str) -> tuple[Any, Any]:
        kind = context.typing_context.resolve_getattr(whole[0], name)
        return kind, context.get_getattr(whole[0], name)(context, builder, *whole, name)

    for name in source[0].fields:
        wanted, (given, value) = record[0].typeof(name), part(source, name)
        if isinstance(wanted, types.Record):
            _fill(context, builder, part(record, name), (given, value))
        else:
            assign = context.get_setattr(name, types.void(record[0], wanted))
            assign(builder, (record[1], context.cast(builder, value, given, wanted)))


def call_c(result: str, parameters: tuple[str, ...], function: Any, *given: Any) -> Any:
    returned, *wanted = (numba.from_dtype(np.dtype(code)) for code in (result, *parameters))

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address, *values = arguments
        shape = ir.FunctionType(context.get_value_type(returned), [v.type for v in values])
        return builder.call(builder.inttoptr(address, shape.as_pointer()), values)

    return returned(types.uint64, *wanted), write


def stereo_dot(weights: Any, left: Any, right: Any, taps: Any) -> Any:
    """Spelled out in vectors, because the optimizer makes poor work of such short loops."""
    vector, result = ir.VectorType(ir.FloatType(), 16), types.UniTuple(types.float32, 2)

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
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

    return result(types.uint64, types.uint64, types.uint64, types.int64), write

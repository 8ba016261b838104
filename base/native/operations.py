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


def eight_dots(*addresses: Any) -> Any:
    """Spelled out in vectors, because the optimizer makes poor work of such short loops."""
    vector, lanes = ir.VectorType(ir.FloatType(), 8), ir.VectorType(ir.IntType(32), 8)

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        weights, rows, samples, firsts, length, results = arguments

        def start(base: Any, offsets: Any, place: int) -> Any:
            offsets = builder.inttoptr(offsets, lanes.element.as_pointer())
            offset = builder.sext(builder.load(builder.gep(offsets, [_WORD(place)])), _WORD)
            return builder.inttoptr(builder.add(base, offset), vector.as_pointer())

        def add_neighbours(one: Any, other: Any) -> Any:
            halves = (ir.Constant(lanes, list(range(first, 16, 2))) for first in (0, 1))
            return builder.fadd(*(builder.shuffle_vector(one, other, half) for half in halves))

        starts = [(start(weights, rows, n), start(samples, firsts, n)) for n in range(8)]
        sums = [cgutils.alloca_once_value(builder, ir.Constant(vector, None)) for _ in starts]
        with cgutils.for_range(builder, builder.lshr(length, _WORD(3))) as loop:
            for pair, running in zip(starts, sums, strict=True):
                factors = (builder.load(builder.gep(own, [loop.index]), align=4) for own in pair)
                builder.store(builder.fadd(builder.load(running), builder.fmul(*factors)), running)
        totals = [builder.load(running) for running in sums]
        while len(totals) > 1:
            totals = list(map(add_neighbours, totals[::2], totals[1::2]))
        builder.store(totals[0], builder.inttoptr(results, vector.as_pointer()), align=4)

    return types.void(*[types.int64] * len(addresses)), write

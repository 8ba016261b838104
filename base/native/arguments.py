"""How a NamedTuple crosses from Python to compiled code: as the address of a row of words.

A number takes one word. An array takes its address and its shape, and a record its address; their
fields are annotated as `Annotated[Array, dtype, dimensions]` and `Annotated[Record, dtype]`.
"""

import functools
import struct
import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from smalti.base.arrays import Record


class Field(NamedTuple):
    kind: Any  # bool, int, float, a NamedTuple, or the dtype of an array or a record
    dimensions: int | None = None  # 0 for a record, and None if it is no dtype

    @property
    def codes(self) -> str:
        """Its words, as `struct` names them."""
        if self.dimensions is not None:
            return "q" * (1 + self.dimensions)
        if issubclass(self.kind, tuple):
            return "".join(field.codes for field in fields_of(self.kind).values())
        return "d" if self.kind is float else "q"


class Packed(bytes):
    """A NamedTuple as compiled code reads it. Make one once for whatever is passed often."""

    value: Any  # which keeps its arrays alive

    def __new__(cls, value: Any) -> "Packed":
        packed = super().__new__(cls, pack(value))
        packed.value = value
        return packed


def pack(value: Any) -> bytes:
    kind: type = type(value)
    layout, is_flat = _layout(kind)
    return layout.pack(*(value if is_flat else _words(value)))


def record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


def record_of(named_tuple: type) -> np.dtype[Any]:
    """For a NamedTuple of numbers, the record that has its fields and its words."""

    def column(kind: type) -> Any:
        return record_of(kind) if issubclass(kind, tuple) else "f8" if kind is float else "i8"

    return record(*((name, column(field.kind)) for name, field in fields_of(named_tuple).items()))


@functools.cache
def fields_of(named_tuple: type) -> dict[str, Field]:
    hints = typing.get_type_hints(named_tuple, include_extras=True)
    return {name: _field(hint) for name, hint in hints.items()}


def _field(hint: Any) -> Field:
    if typing.get_origin(hint) is not typing.Annotated:
        return Field(hint)
    holder, layout, *dimensions = typing.get_args(hint)
    return Field(np.dtype(layout), 0 if holder is Record else (dimensions or [1])[0])


@functools.cache
def _layout(named_tuple: type) -> tuple[struct.Struct, bool]:
    is_flat = all(field.kind in (bool, int, float) for field in fields_of(named_tuple).values())
    return struct.Struct(Field(named_tuple).codes), is_flat


def _words(value: Any) -> Iterator[float]:
    kind: type = type(value)
    for (name, field), part in zip(fields_of(kind).items(), value, strict=True):
        if field.dimensions is None:
            yield from _words(part) if isinstance(part, tuple) else [part]
            continue
        array = part if field.dimensions else np.frombuffer(part, np.uint8)
        fits = part.dtype == field.kind and part.ndim == field.dimensions
        if not (fits and array.flags.c_contiguous):
            raise TypeError(f"{name} is not laid out as its annotation says")
        yield from (array.ctypes.data, *part.shape)

"""The compiled side of `arguments.py`: a NamedTuple's fields are read from its words when used."""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model
from numba.np.arrayobj import populate_array

from smalti.base.native.arguments import Field, fields_of

_WORD = ir.IntType(64)
_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}


class Words(types.Type):  # type: ignore[misc]
    def __init__(self, named_tuple: type) -> None:
        self.fields = fields_of(named_tuple)
        super().__init__(f"Words({named_tuple.__module__}.{named_tuple.__name__})")


def scalar_type(hint: Any) -> Any:
    """Numba's type for an annotation, or None unless that is a number's."""
    if not isinstance(hint, type):
        return None
    return next((kind for own, kind in _SCALARS.items() if issubclass(hint, own)), None)


def type_of(field: Field) -> Any:
    if field.dimensions is None:
        return scalar_type(field.kind) or Words(field.kind)
    item = numba.from_dtype(field.kind)
    return types.Array(item, field.dimensions, "C") if field.dimensions else item


def _model(manager: Any, kind: Words) -> Any:
    return models.PrimitiveModel(manager, kind, _WORD.as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Words

    def generic_resolve(self, owner: Words, name: str) -> Any:
        return type_of(owner.fields[name]) if name in owner.fields else None


def _read_field(context: Any, builder: Any, owner: Words, words: Any, name: str) -> Any:
    earlier = list(owner.fields.values())[: list(owner.fields).index(name)]
    first, kind = sum(len(field.codes) for field in earlier), type_of(owner.fields[name])
    if isinstance(kind, Words):
        return builder.gep(words, [_WORD(first)])

    def word(place: int) -> Any:
        value = builder.load(builder.gep(words, [_WORD(first + place)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, types.Array):
        shape = [word(1 + axis) for axis in range(kind.ndim)]
        return _array(context, builder, kind, word(0), shape)
    if isinstance(kind, types.Record):
        return builder.inttoptr(word(0), context.get_value_type(kind))
    if kind == types.float64:
        return builder.bitcast(word(0), ir.DoubleType())
    return context.cast(builder, word(0), types.int64, kind)


def _array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


register_model(Words)(_model)
infer_getattr(_Fields)
lower_getattr_generic(Words)(_read_field)

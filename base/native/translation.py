"""Have Numba turn kernels into one module of LLVM code, with a C function for each entry.

`numba.njit` would optimize each kernel anew with all that it calls, which takes several times as
long as to optimize the whole once.
"""

import functools
import inspect
import typing
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import FastMathOptions
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from smalti.base.compiled import FAST_MATH
from smalti.base.native import operations
from smalti.base.native.arguments import Field
from smalti.base.native.kernels import Operation
from smalti.base.native.library import EntryPoint
from smalti.base.native.unpacking import scalar_type, type_of

_PLAIN = inspect.Parameter.POSITIONAL_OR_KEYWORD


def translate(entries: Iterable[EntryPoint[Any]]) -> str:
    with global_compiler_lock:
        translator = _Translator()
        for entry in entries:
            translator.add_entry(entry)
        translator.code.finalize()
        return str(translator.code.get_llvm_str())


class _Translator:
    def __init__(self) -> None:
        self._context = cpu_target.target_context
        self.code = self._context.codegen().create_library("kernels")
        self._compile = functools.cache(self._compile_once)
        self._stand_in = functools.cache(self._make_stand_in)

    def add_entry(self, entry: EntryPoint[Any]) -> None:
        context, kinds = self._context, [type_of(Field(hint)) for hint in entry.parameters]
        compiled, result = self._compile(entry.kernel, *kinds), scalar_type(entry.result)
        c_result = context.get_value_type(result) if result else ir.VoidType()
        shape = ir.FunctionType(c_result, [context.get_value_type(kind) for kind in kinds])
        function = ir.Function(context.create_module(entry.name), shape, entry.name)
        builder = ir.IRBuilder(function.append_basic_block())
        value = _call(compiled, context, builder, None, function.args)
        if result:
            builder.ret(context.cast(builder, value, compiled.signature.return_type, result))
        else:
            builder.ret_void()
        self.code.add_ir_module(function.module)

    def _compile_once(self, kernel: Any, *kinds: Any) -> Any:
        used = kernel.__globals__.keys() & set(kernel.__code__.co_names)
        names = {name: kernel.__globals__[name] for name in used}
        names |= {name: self._stand_in(own) for name, own in names.items() if _is_ours(own)}
        linked = FunctionType(kernel.__code__, kernel.__globals__ | names)
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        flags.fastmath = FastMathOptions(FAST_MATH)
        contexts = (cpu_target.typing_context, self._context)
        return compiler.compile_extra(*contexts, linked, kinds, None, flags, {}, self.code)

    def _make_stand_in(self, value: Any) -> Any:
        """What Numba is to see in place of an operation, a kernel or a NamedTuple's class."""
        if isinstance(value, Operation):
            define = functools.partial(getattr(operations, value.name), *value.details)
            names = [f"argument{n}" for n in range(value.arity)]
            return _intrinsic(value.name, [inspect.Parameter(n, _PLAIN) for n in names], define)
        hints, parameters = typing.get_type_hints(value), inspect.signature(value).parameters

        def define_call(*given: Any) -> Any:
            # A number takes its annotated type, so that a kernel is compiled only once.
            kinds = [scalar_type(hints[n]) or own for n, own in zip(parameters, given, strict=True)]
            if isinstance(value, type):
                return types.BaseTuple.from_types(kinds, value)(*kinds), _make_tuple
            compiled = self._compile(value, *kinds)
            return compiled.signature, functools.partial(_call, compiled)

        return _intrinsic(value.__name__, parameters.values(), define_call)


def _is_ours(value: Any) -> bool:
    is_named_tuple = isinstance(value, type) and issubclass(value, tuple)
    return is_named_tuple or isinstance(value, Operation) or hasattr(value, "is_kernel")


def _intrinsic(
    name: str, parameters: Iterable[inspect.Parameter], define: Callable[..., Any]
) -> Any:
    """`define` is given the type of every parameter in order, however the call was written."""
    signature = inspect.Signature([inspect.Parameter("typing", _PLAIN), *parameters])

    def definition(*given: Any, **named: Any) -> Any:
        bound = signature.bind(*given, **named)
        bound.apply_defaults()
        context, *kinds = bound.args
        return define(
            *(k if isinstance(k, types.Type) else context.resolve_value_type(k) for k in kinds)
        )

    definition.__name__, definition.__signature__ = name, signature  # type: ignore[attr-defined]
    return intrinsic(definition)


def _call(compiled: Any, context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    """No kernel raises an exception, so its status is not looked at."""
    described = (compiled.fndesc, compiled.signature)
    return context.call_internal_no_propagate(builder, *described, arguments)[1]


def _make_tuple(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_tuple(builder, signature.return_type, arguments)

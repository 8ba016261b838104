"""The process that compiles libraries. It is given the `orders` of each."""

import gc
import importlib
import sys
from collections.abc import Collection
from pathlib import Path

from filelock import FileLock
from llvmlite import binding

from smalti.base.atomic import replacing
from smalti.base.native.library import KernelLibrary, read_object, target_machine, with_checksum

_ONLY_WITH_NUMBA = ("numba", "NRT", "Py", "_ZN")


def compile_library(module_name: str, path: Path) -> None:
    from smalti.base.native.translation import translate

    names = vars(importlib.import_module(module_name)).values()
    library = next(value for value in names if isinstance(value, KernelLibrary))
    code = object_code(translate(library.entries), [entry.name for entry in library.entries])
    with replacing(path) as draft:
        draft.write_bytes(with_checksum(code))


def object_code(assembly: str, exported: Collection[str]) -> bytes:
    module, machine = binding.parse_assembly(assembly), target_machine()
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in exported:
            value.linkage = "internal"
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and value.name.startswith(_ONLY_WITH_NUMBA):
            raise TypeError(f"a kernel needs {value.name}, which only Numba's runtime has")
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    gc.disable()  # it would take a quarter of the time, in a process that is soon over
    for name, target in zip(sys.argv[1::2], map(Path, sys.argv[2::2]), strict=True):
        with FileLock(target.with_suffix(".lock")):
            if read_object(target) is None:  # or else another process made it while we waited
                compile_library(name, target)

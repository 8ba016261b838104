"""A module's kernels as one object file with a C interface, compiled once and kept on disk.

Loading it takes llvmlite alone. Numba is imported only by the process that compiles it.
"""

import contextlib
import ctypes
import functools
import inspect
import os
import subprocess
import sys
import tempfile
import threading
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import xxhash

from smalti.base.cache_folder import cache_folder
from smalti.base.errors import SmaltiError
from smalti.base.native.arguments import Packed, pack
from smalti.base.sources import source_digest

Result = TypeVar("Result")

_COMPILER = Path(__file__).with_name("compiler.py")
_C_TYPES = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double, type(None): None}
_CHECKSUM_BYTES = 8
_lock = threading.RLock()


class EntryPoint(Generic[Result]):
    """A kernel that Python or C can call. Its annotations give its C signature."""

    def __init__(
        self, library: "KernelLibrary", kernel: Callable[..., Result], is_long: bool
    ) -> None:
        self.kernel, self._library, self._is_long = kernel, library, is_long
        self.name = f"smalti_{kernel.__name__}"
        *self.parameters, self.result = typing.get_type_hints(kernel).values()

    def __call__(self, *arguments: Any) -> Result:
        return self._function(*arguments)

    @functools.cached_property
    def address(self) -> int:
        return int(self._library.load().get_function_address(self.name))

    @functools.cached_property
    def _function(self) -> Callable[..., Result]:
        # Letting go of the GIL for a short call would only risk a wait to get it back.
        prototype: Any = ctypes.CFUNCTYPE if self._is_long else ctypes.PYFUNCTYPE
        kinds = [_C_TYPES.get(kind, _ByAddress) for kind in (self.result, *self.parameters)]
        return typing.cast(Callable[..., Result], prototype(*kinds)(self.address))


class _ByAddress(ctypes.c_char_p):
    @classmethod
    def from_param(cls, value: Any) -> Any:
        return value if isinstance(value, Packed) else pack(value)


class KernelLibrary:
    """Make one as `KernelLibrary(__name__)`, in a module that can be imported by that name."""

    all: ClassVar[list["KernelLibrary"]] = []

    def __init__(self, module_name: str) -> None:
        self._module = sys.modules[module_name]
        self.entries: list[EntryPoint[Any]] = []
        self._engine: Any = None
        KernelLibrary.all.append(self)

    def entry(self, kernel: Callable[..., Result], is_long: bool = False) -> EntryPoint[Result]:
        """Other threads may run during a call that `is_long`."""
        self.entries.append(entry := EntryPoint(self, kernel, is_long))
        return entry

    def load(self) -> Any:
        with _lock:
            if self._engine is None:
                if (code := self.read()) is None:
                    compile_missing()
                self._engine = _link(code or self.read() or b"")
            return self._engine

    def read(self) -> bytes | None:
        """Its object file, unless that is missing or damaged."""
        for folder in self._folders():
            if code := read_object(folder / self._file_name):
                return code
        return None

    def orders(self) -> tuple[str, str]:
        """For the compiler: its module's name, and the file to write."""
        folder = next(filter(_is_writable, self._folders()), None)
        if folder is None:
            raise SmaltiError(
                "there is nowhere to keep compiled code; set SMALTI_CACHE to a folder"
            )
        assert self._module.__spec__
        return self._module.__spec__.name, str(folder / self._file_name)

    @functools.cached_property
    def _file_name(self) -> str:
        """Changes with every module that it or the compiler imports, and with the processor."""
        import llvmlite

        file = inspect.getfile(self._module)
        digests = (source_digest(file), source_digest(str(_COMPILER)))
        made_for = (llvmlite.__version__, sys.platform, *host_processor())
        key = xxhash.xxh3_64_hexdigest(" ".join(digests + made_for).encode())
        return f"{Path(file).stem}-{key}.o"

    def _folders(self) -> Iterator[Path]:
        """Beside its bytecode if it can be, and else wherever we may write."""
        beside = Path(inspect.getfile(self._module)).resolve().parent / "__pycache__"
        yield Path(os.environ.get("NUMBA_CACHE_DIR") or beside)
        yield cache_folder() / "kernels"
        yield Path(_temporary_folder().name)


def load_all() -> None:
    """Every library that has been imported."""
    for library in KernelLibrary.all:
        library.load()


def compile_missing() -> None:
    """In two processes side by side, since each takes a second to start."""
    with _lock:
        missing = [library for library in KernelLibrary.all if library.read() is None]
        if missing and sys.stderr and sys.stderr.isatty():
            print(
                "smalti: compiling the engine; only the first run waits for this", file=sys.stderr
            )
        with contextlib.ExitStack() as stack:
            shares = filter(None, (missing[::2], missing[1::2]))
            compilers = [stack.enter_context(_start_compiler(share)) for share in shares]
            for compiler in compilers:
                stack.callback(compiler.kill)
            complaints = "".join(compiler.communicate()[1] for compiler in compilers)
        if any(library.read() is None for library in missing):
            raise SmaltiError(f"the sound engine could not be compiled:\n{complaints}")


def _start_compiler(libraries: list[KernelLibrary]) -> "subprocess.Popen[str]":
    orders = [word for library in libraries for word in library.orders()]
    command = [sys.executable, "-P", "-m", f"{__package__}.{_COMPILER.stem}", *orders]
    # It optimizes the whole at the end, so Numba need not optimize each part.
    env = os.environ | {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True, errors="replace")


def read_object(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    code = stored[_CHECKSUM_BYTES:]
    return code if stored == with_checksum(code) else None


def with_checksum(code: bytes) -> bytes:
    return xxhash.xxh3_64_digest(code) + code


@functools.cache
def host_processor() -> tuple[str, str]:
    """Its name and its features, or those that Numba's variables give for another machine."""
    from llvmlite import binding

    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return binding.get_host_cpu_name(), features


def target_machine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        *host_processor(), opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def _link(code: bytes) -> Any:
    from llvmlite import binding

    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _temporary_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="smalti-")

"""The mixer's compiled code, as Python and the devices' callbacks call it."""

from smalti.base.native.kernels import load_acquire, store_release
from smalti.base.native.library import KernelLibrary
from smalti.daemon.engine.mixer import process as kernels
from smalti.daemon.engine.mixer import system


def _publish(counter: int, value: int) -> None:
    store_release(counter, value)


def _observe(counter: int) -> int:
    return int(load_acquire(counter))


_library = KernelLibrary(__name__)
process = _library.entry(kernels.process, is_long=True)
timed_process = _library.entry(kernels.timed_process)
hear = _library.entry(kernels.hear)
ticks = _library.entry(system.ticks)
publish, observe = _library.entry(_publish), _library.entry(_observe)

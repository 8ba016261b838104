"""The few functions of the operating system that an audio callback may call."""

import ctypes
import sys
import time
from typing import Any

import numpy as np

from smalti.base.native.kernels import c_caller, pointer, realtime_kernel

WINDOWS = sys.platform == "win32"

_call_performance_counter = c_caller("i4", "u8")
_call_clock_gettime = c_caller("i4", "i4", "u8")


def function_address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


if sys.platform == "win32":
    _CLOCK_ID = 0

    def system_clock() -> tuple[int, float]:
        """The address of a clock that is safe in a callback, and its ticks each second."""
        ticks = ctypes.c_int64()
        ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(ticks))
        return function_address(ctypes.windll.kernel32.QueryPerformanceCounter), ticks.value

else:
    _CLOCK_ID = int(time.CLOCK_MONOTONIC)

    def system_clock() -> tuple[int, float]:
        """The address of a clock that is safe in a callback, and its ticks each second."""
        return function_address(ctypes.CDLL(None).clock_gettime), 1e9


@realtime_kernel
def ticks(clock: int, scratch: int) -> int:
    """Read the system's clock, using two words of memory at `scratch`."""
    words = pointer(scratch, np.int64)
    if WINDOWS:
        _call_performance_counter(clock, scratch)
        return int(words[0])
    _call_clock_gettime(clock, _CLOCK_ID, scratch)
    return int(words[0] * 1_000_000_000 + words[1])

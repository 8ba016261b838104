"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Samples: TypeAlias = NDArray[np.float32]  # (frames,) or (frames, channels); full scale is 1
Table: TypeAlias = NDArray[Any]  # a structured array: one row a thing, one named column a fact
Record: TypeAlias = Any  # one row of a table, whose columns compiled code reads as attributes
Number = TypeVar("Number", float, Array)  # for what works alike on one value and on many


def runs(flags: Array) -> Array:
    """For each run of true flags, its first index and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)

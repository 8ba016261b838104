"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Samples: TypeAlias = NDArray[np.float32]  # (frames,) or (frames, channels); full scale is 1
Table: TypeAlias = NDArray[Any]  # a structured array: one row a thing, one named column a fact

"""The types of the arrays that kernels take."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Items = NDArray[np.int32]
Flags = NDArray[np.bool_]

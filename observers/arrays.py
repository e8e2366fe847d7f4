"""Array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int32]
Mask = NDArray[np.bool_]
Complex = NDArray[Any]
"""Eigenvalues and frequency responses, which NumPy makes real where it can."""

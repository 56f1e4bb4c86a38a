"""Array types, and read-only arrays for frozen values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def frozen(values: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """Return a read-only view of `values`, copying only to change the type."""
    view = np.asarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view

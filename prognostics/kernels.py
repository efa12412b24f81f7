"""The one way that numba kernels are declared.

Keep a kernel to plain loops: NumPy's linear algebra and sorting take tens of seconds to compile. Keep a kernel
and the kernels it calls in one file, because numba's cache does not notice a change in another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from prognostics.arrays import Floats, Ints, frozen

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while tests for NaN and infinity still work.
_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where there is somewhere to write."""
    # Inlined, a callee has one compiled form. Otherwise a fresh and a cached run can each pick one, and round apart.
    settings = {"nogil": True, "fastmath": _REORDERING, "error_model": "numpy", "forceinline": True}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**settings)(function))


def floats(values: ArrayLike) -> Floats:
    """A kernel's input, always read-only and C-ordered: any other form would compile the kernel again."""
    return cast(Floats, frozen(values, np.float64))


def ints(values: ArrayLike) -> Ints:
    """As `floats`, for positions and counts."""
    return cast(Ints, frozen(values, np.int64))

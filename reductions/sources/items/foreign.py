"""The arrays and tensors of other libraries as NumPy's, without importing those libraries."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: The machine epsilon of each float type that NumPy lacks, by a part of its name.
_SHORT_FLOATS = {"bfloat16": 2.0**-7, "float8_e4m3": 2.0**-3, "float8_e5m2": 2.0**-2}


def is_sequence(values: Any) -> bool:
    listable = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | Set)
    return listable or (hasattr(values, "__array__") and not isinstance(values, np.generic))


def to_numpy(values: Any) -> NDArray[Any]:
    """Anything with ``__array__``. A torch tensor must first leave its gradient and its device."""
    if hasattr(values, "detach") and hasattr(values, "cpu"):
        values = values.detach().cpu()
        values = values.float() if _short_precision(values) else values
    array: NDArray[Any] = np.asanyarray(values)
    return array.astype(np.float32) if array.dtype.kind in "Vf" and _short_precision(array) else array


def precision_of(values: Any) -> float:
    """The machine epsilon of an array's float type, or the coarsest in a list of scalars. 0 for no floats."""
    if isinstance(values, list):
        dtypes = {getattr(value, "dtype", None): value for value in values} if has_arrays(values) else {}
        return max(map(precision_of, dtypes.values()), default=0.0)
    if short := _short_precision(values):
        return short
    dtype = to_numpy(values).dtype
    return float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0


def has_arrays(values: list[Any]) -> bool:
    return any(hasattr(kind, "__array__") for kind in set(map(type, values)))


def _short_precision(values: Any) -> float:
    dtype = getattr(values, "dtype", "")
    name = dtype.type.__name__ if isinstance(dtype, np.dtype) else str(dtype)
    return next((epsilon for part, epsilon in _SHORT_FLOATS.items() if part in name), 0.0)

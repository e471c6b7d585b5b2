"""Weights of any scale and dtype, checked and brought to float64."""

import math
import numbers
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Floats, Ints, Items, safe_log
from reductions.checks import check_flag
from reductions.errors import BadWeight, show_item
from reductions.sources.batch import Batch
from reductions.sources.items import item_at
from reductions.sources.items.foreign import has_arrays, is_sequence, precision_of, to_numpy

_FLOAT64_EPS = 2.0**-52
#: A weight within this many nats of the heaviest always matters, since an object may hide its true size.
_SHALLOW = 2.0**13


@attrs.frozen(eq=False)
class Weights:
    """Checked weights: linear or log, as ``log`` says, and the precision that they came in."""

    values: Floats
    log: bool
    #: The largest of ``values``.
    top: float
    #: The machine epsilon of the user's dtype.
    precision: float = _FLOAT64_EPS
    #: How far rounding had moved their logarithms before they came to this dtype.
    slack: float = 0.0

    @classmethod
    def of(cls, batch: Batch) -> "Weights":
        """The weights of draws that were checked before."""
        top = float(batch.log_weights.max(initial=-math.inf))
        return cls(batch.log_weights, True, top, slack=batch.rounding)

    def logs(self, positions: Ints | slice = slice(None)) -> Floats:
        chosen = self.values[positions]
        return chosen if self.log else safe_log(chosen)

    def at(self, positions: Ints) -> "Weights":
        chosen = self.values[positions]
        return attrs.evolve(self, values=chosen, top=float(chosen.max(initial=-math.inf if self.log else 0)))

    def emptied(self) -> "Weights":
        """The same scale and precision, with no hold on the values."""
        return attrs.evolve(self, values=np.empty(0))

    @property
    def log_top(self) -> float:
        return self.top if self.log else float(safe_log(np.array(self.top)))

    def rounding(self, magnitude: Any) -> Any:
        """How far apart rounding may put two log weights of about this absolute size.

        Four units in the last place of the user's dtype. float64 gets more, 2⁻⁴⁰ and 64 units, since a
        weight is often a long sum taken in varying order.
        """
        own = 4 * self.precision * (1 + magnitude if self.log else 1)
        return np.maximum(self.slack, own + 2.0**-40 + 64 * _FLOAT64_EPS * magnitude)

    def rounding_among(self, items: Items, logs: Floats, log_top: float) -> float:
        """The most for any of these log weights that matters, where some item has the log weight ``log_top``.

        There are under e^(6b) items of b bytes. So those that lie 6b + 100 nats below it hold under e⁻¹⁰⁰ of
        the total between them, and act as zero however they were rounded. A mask of −10⁹ is one.
        """
        lowest = logs.min(initial=math.inf)
        if lowest == -math.inf:
            lowest = logs[logs > -math.inf].min(initial=math.inf)
        if lowest < log_top - _SHALLOW:
            size = _bytes(max(items, key=sys.getsizeof)) if items.dtype == object else items[:1].nbytes
            lowest = logs[logs >= log_top - max(_SHALLOW, 6 * size + 100)].min(initial=math.inf)
        return float(self.rounding(max(logs.max(initial=0), -lowest)))

    def batch(self, items: Items, log_weights: Floats, keys: Ints) -> Batch:
        """Draws whose weights came at this precision."""
        return Batch(items, log_weights, keys, self.rounding_among(items, log_weights, self.log_top))


def _bytes(item: object) -> int:
    return sys.getsizeof(item) + (sum(map(_bytes, item)) if isinstance(item, tuple) else 0)


#: Gives the weights of any items.
Lookup = Callable[[Items], Weights]


def as_weights(values: Any, *, log: bool, items: Items | None = None, name: str = "weights") -> Weights:
    """Check ``values``, and name the first bad item if there is one. The result is a copy."""
    check_flag("log", log)
    if isinstance(values, Weights):
        return values
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        # Nothing to convert, which matters in the many small calls of a walk.
        array, precision = values, _FLOAT64_EPS
    else:
        values = list(values) if is_sequence(values) and not hasattr(values, "__array__") else values
        array, precision = as_vector(values, name), max(precision_of(values), _FLOAT64_EPS)
    if items is not None and len(items) != len(array):
        raise ValueError(f"the lengths differ: {len(items):,} items but {len(array):,} {name}")
    if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
        floats = array.astype(np.float64)
    else:
        floats, log = _from_objects(array, bool(log), items, name)

    floor = -math.inf if log else 0.0
    top = float(floats.max(initial=floor))
    if not (top < math.inf and floats.min(initial=math.inf) >= floor):
        position = int(np.argmin((floats >= floor) & (floats < math.inf)))
        raise _bad_weight(float(floats[position]), position, log, items, name)
    return Weights(floats, bool(log), top, precision)


def join_weights(parts: Sequence[Weights]) -> Weights:
    """One after the other, at the coarsest precision among them."""
    log = any(part.log for part in parts)
    values = np.concatenate([part.logs() if log else part.values for part in parts])
    top = float(values.max(initial=-math.inf if log else 0))
    return Weights(values, log, top, max(part.precision for part in parts), max(part.slack for part in parts))


def require_positive(weights: Weights, name: str = "weights") -> Weights:
    if len(weights.values) == 0:
        raise ValueError(f"{name} is empty: at least one item must have a positive weight")
    if weights.log_top == -math.inf:
        raise ValueError(f"{name} are all zero: at least one item must have a positive weight")
    return weights


AGAINST_A_LAW = ". To test whether draws keep to a law, call check_sampler(samples, reference)"


def require_drawable(log_weights: Floats, items: Items, name: str) -> None:
    """Refuse proportional draws of weight zero."""
    if log_weights.min(initial=0) == -math.inf:
        item = _naming(position := int(log_weights.argmin()), items)
        raise BadWeight(
            f"{name}: {item} has weight zero, so a proportional draw cannot give it{AGAINST_A_LAW}", position
        )


def as_vector(values: Any, name: str) -> NDArray[Any]:
    if not is_sequence(values):
        raise TypeError(f"{name} must be a sequence or an array of numbers, not {type(values).__name__}")
    if hasattr(values, "__array__"):
        values = to_numpy(values)
        if np.ma.is_masked(values):
            values = np.where(np.ma.getmaskarray(values), np.nan, values)
    elif has_arrays(values := list(values)):
        values = [value if isinstance(value, np.number) else to_numpy(value)[()] for value in values]
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be one number for each item, not nested sequences") from None
    if array.shape[1:] == (1,) and array.dtype.kind in "biuf":
        return array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    # NumPy turns every entry into text if one is, which would hide the bad one.
    return np.asarray(values, dtype=object) if array.dtype.kind in "US" else array


def _from_objects(array: NDArray[Any], log: bool, items: Items | None, name: str) -> tuple[Floats, bool]:
    """Exact numbers, which may lie outside the float range: then they go over to logarithms."""
    ratios: list[Fraction] = []
    for position, value in enumerate(array):
        if not isinstance(value, numbers.Real | Decimal):
            raise TypeError(f"{name} must be numbers, but {_naming(position, items)} has {value!r}")
        if value != value or value == math.inf or (value < 0 and not log):
            raise _bad_weight(value, position, log, items, name)
        if not log:
            exact = int(value) if isinstance(value, numbers.Integral) else value
            ratios.append(Fraction(*exact.as_integer_ratio()))  # type: ignore[union-attr]
    if log or all(ratio == 0 or 1e-300 < ratio < 1e300 for ratio in ratios):
        return array.astype(np.float64), log
    logs = [math.log(r.numerator) - math.log(r.denominator) if r else -math.inf for r in ratios]
    return np.array(logs), True


def _naming(position: int, items: Items | None) -> str:
    return f"item {position if items is None else show_item(item_at(items, position))}"


def _bad_weight(value: object, position: int, log: bool, items: Items | None, name: str) -> ValueError:
    rule = "must not be NaN or +inf" if log else "must be finite and not negative"
    remedy = "wrap it in from_weights, with log=True" if name == "reference weights" else "pass log=True"
    hint = f" (for logarithms, {remedy})" if not log and str(value).startswith("-") else ""
    return BadWeight(f"{name} {rule}, but {_naming(position, items)} has {value}{hint}", position)

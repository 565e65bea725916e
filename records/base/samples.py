"""Samples that stay in their file, and are read in parts when they are needed."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from . import limits

Floats = NDArray[np.float64]
# The number of samples in a part.
PART = 1 << 19


class Stored(NDArrayOperatorsMixin):
    """Takes the place of an array. `read(first, end)` gives the samples first <= n < end.

    Its length, a slice and the functions of this module need little memory. Any other use reads
    all samples into a new array, so it is right but large. The samples cannot be changed.
    """

    def __init__(self, count: int, read: Callable[[int, int], Floats]) -> None:
        self._count, self._read = count, read

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer):
            place = range(self._count)[key]
            return self._read(place, place + 1)[0]
        if not isinstance(key, slice) or key.step not in (None, 1):
            return self[:][key]
        rows = range(self._count)[key]
        if len(rows) > limits.VALUES:
            raise MemoryError
        values = np.empty(len(rows))
        for done in range(0, len(rows), PART):
            first = rows.start + done
            values[done : done + PART] = self._read(first, min(first + PART, rows.stop))
        return values

    def __iter__(self) -> Iterator[float]:
        return (value for part in parts_of(cast(Floats, self)) for value in part)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self[:].astype(dtype or np.float64, copy=False)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        arrays = (each[:] if isinstance(each, Stored) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self[:], name)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[:],)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        found = np.array([extremes(part) for part in parts_of(cast(Floats, self))])
        return np.fmin.reduce(found[:, 0]), np.fmax.reduce(found[:, 1])


def stored(count: int, read: Callable[[int, int], Floats]) -> Floats:
    return cast(Floats, Stored(count, read))


def parts_of(values: Floats) -> Iterator[Floats]:
    """The values as consecutive arrays. An array that is already in memory is one part."""
    if isinstance(values, Stored):
        yield from (values[first : first + PART] for first in range(0, len(values), PART))
    else:
        yield values


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest of one or more values, apart from NaN."""
    if isinstance(values, Stored):
        return values.extremes
    return np.fmin.reduce(values), np.fmax.reduce(values)


def section(values: Floats, rows: slice) -> Floats:
    """`values[rows]`, which stay in their file if they are there."""
    if not isinstance(values, Stored):
        return values[rows]
    kept = range(len(values))[rows]
    return stored(len(kept), lambda first, end: values[kept.start + first : kept.start + end])


def pointwise(function: Callable[..., Floats], *columns: Floats) -> Floats:
    """A function of each row of equally long columns. It is put off if one is still in its file."""
    if not any(isinstance(column, Stored) for column in columns):
        return function(*columns)
    return stored(len(columns[0]), lambda first, end: function(*(c[first:end] for c in columns)))


def weighted_sum(weights: list[float], columns: list[Floats]) -> Floats:
    def total(*parts: Floats) -> Floats:
        result = np.zeros(len(parts[0]))
        for weight, part in zip(weights, parts, strict=True):
            result += weight * part
        return result

    return pointwise(total, *columns)


def no_readings(count: int) -> Floats:
    """NaN for each sample. A long series of them takes no memory."""
    if count <= PART:
        return np.full(count, np.nan)
    return stored(count, lambda first, end: np.full(end - first, np.nan))

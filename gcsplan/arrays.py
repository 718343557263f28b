"""Array types, and the conversion of users' numbers to arrays."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gcsplan.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
# For the arguments of kernels, which are compiled for one number of axes: one, unless it is said.
Floats2 = Annotated[Floats, 2]
Floats3 = Annotated[Floats, 3]
Floats4 = Annotated[Floats, 4]
Ints2 = Annotated[Ints, 2]
Bools2 = Annotated[Bools, 2]

# Squares of distances, and sums of them, must stay far from overflow.
LARGEST_NUMBER = 1e100
_SHAPES = ("a number", "a list of numbers", "a list of rows of numbers, all of one length")


def finite_array(value: ArrayLike | None, name: str, ndim: int) -> Floats:
    """A read-only copy of the argument called `name`: not empty, finite, with `ndim` axes."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is not None and array.size == 0:
        raise InputError(f"{name} has no entries; it must be {_SHAPES[ndim]}", (name,))
    if value is None or array is None or array.ndim != ndim:
        raise InputError(f"{name} must be {_SHAPES[ndim]}", (name,))
    if not np.abs(array).max() <= LARGEST_NUMBER:
        raise InputError(f"{name} must be finite, and at most {LARGEST_NUMBER:g} in size", (name,))
    array.flags.writeable = False
    return array


def ragged_ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """All of range(start, start + count), joined, and for each entry the range it is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners], owners


def dots(first: Floats, second: Floats) -> Floats:
    """Dot products over the last axis."""
    return np.asarray(np.einsum("...i,...i->...", first, second))


def norms(vectors: Floats) -> Floats:
    """Euclidean lengths over the last axis."""
    return np.sqrt(dots(vectors, vectors))

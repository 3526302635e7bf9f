"""Writes a user's arrays as the files that hjbdb reads."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ._result import Array


class Coordinates(Protocol):
    shape: tuple[int, ...]
    row: NDArray[np.int64]
    col: NDArray[np.int64]
    data: Array


@runtime_checkable
class Sparse(Protocol):
    """One of SciPy's sparse matrices, which is known by its method so that SciPy need not be installed."""

    def tocoo(self) -> Coordinates:
        ...


def dense(value: object, where: str) -> Array:
    """Return value as floats. It refuses what a plain conversion would change in silence."""
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{where} has masked elements; fill them in")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{where} must be an array of real numbers, with rows of one length") from error
    raise TypeError(f"{where} must hold real numbers, not {array.dtype}")


def save(value: object, stem: Path, where: str) -> Path:
    """Write a dense array as .npy or a sparse one as SciPy's .npz, and return the file."""
    if not isinstance(value, Sparse):
        file = stem.with_suffix(".npy")
        np.save(file, np.atleast_1d(dense(value, where)))
        return file
    matrix = value.tocoo()
    file = stem.with_suffix(".npz")
    shape = (1, *matrix.shape)[-2:]  # a sparse vector is a row
    np.savez(file, format=b"coo", shape=shape, row=matrix.row, col=matrix.col, data=dense(matrix.data, where))
    return file

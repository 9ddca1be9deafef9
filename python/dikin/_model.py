"""Linear programs, from arrays and from files."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import ReadWarning

if TYPE_CHECKING:
    from scipy.sparse import csc_array, sparray, spmatrix

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = "ArrayLike | sparray | spmatrix"
FilePath: TypeAlias = str | PathLike[str]


class Model:
    """Minimise, or maximise, `costs @ x + constant` with bounds on `x` and on `matrix @ x`.

    `matrix` is dense or sparse, or None for no rows. Each bound is a number or an array, and infinite where there is
    none. Without names the columns are x0, x1, … and the rows r0, r1, …. A model cannot be changed: its arrays are
    read-only copies, and `replace` makes a changed one.

    >>> Model([1, 2], [[1, 1]], row_lower=3)
    <dikin.Model '': 1 rows, 2 columns, 2 nonzeros>
    """

    def __init__(
        self,
        costs: ArrayLike,
        matrix: "Matrix | None" = None,
        *,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        column_lower: ArrayLike = 0.0,
        column_upper: ArrayLike = np.inf,
        maximize: bool = False,
        constant: float = 0.0,
        name: str = "",
        column_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        integer_columns: Iterable[int] = (),
    ) -> None:
        costs = _vector("costs", costs, np.size(costs))
        by_columns = _by_columns(matrix, len(costs))
        nrows, ncols = by_columns.shape
        self._native = _core.Model(
            {
                "costs": costs,
                "matrix": (by_columns.data, by_columns.indices.astype(np.int64), by_columns.indptr.astype(np.int64)),
                "row_lower": _vector("row_lower", row_lower, nrows),
                "row_upper": _vector("row_upper", row_upper, nrows),
                "column_lower": _vector("column_lower", column_lower, ncols),
                "column_upper": _vector("column_upper", column_upper, ncols),
                "maximize": bool(maximize),
                "constant": constant,
                "name": name,
                "column_names": None if column_names is None else list(column_names),
                "row_names": None if row_names is None else list(row_names),
                "integer_columns": _indices(integer_columns),
            }
        )
        self._notices: tuple[str, ...] = ()

    @classmethod
    def _of(cls, native: _core.Model) -> "Model":
        model = cls.__new__(cls)
        model._native = native
        model._notices = tuple(model._native.notices())
        return model

    def replace(self, **changes: Any) -> "Model":
        """A model with some of the constructor's arguments changed.

        >>> Model([1, 2]).replace(column_upper=5).column_upper
        array([5., 5.])
        """
        return Model(**self._arguments() | changes)

    def write(self, path: FilePath) -> None:
        """Writes an `.mps` or `.lp` file, compressed if `.gz` or `.bz2` follows."""
        self._native.write(path)

    @property
    def name(self) -> str:
        return self._native.name()

    @property
    def notices(self) -> tuple[str, ...]:
        """What the reader assumed or left out."""
        return self._notices

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._native.sizes()[:2]

    @property
    def maximize(self) -> bool:
        return self._native.maximize()

    @property
    def constant(self) -> float:
        return self._native.constant()

    @property
    def costs(self) -> Vector:
        return _frozen(self._native.costs())

    @property
    def matrix(self) -> "csc_array":
        from scipy.sparse import csc_array

        values, rows, starts = self._native.matrix()
        return csc_array((_frozen(values), rows, starts), shape=self.shape)

    @property
    def row_lower(self) -> Vector:
        return _frozen(self._native.row_bounds()[0])

    @property
    def row_upper(self) -> Vector:
        return _frozen(self._native.row_bounds()[1])

    @property
    def column_lower(self) -> Vector:
        return _frozen(self._native.column_bounds()[0])

    @property
    def column_upper(self) -> Vector:
        return _frozen(self._native.column_bounds()[1])

    @property
    def column_names(self) -> tuple[str, ...]:
        return self._names[0]

    @property
    def row_names(self) -> tuple[str, ...]:
        return self._names[1]

    @property
    def integer_columns(self) -> tuple[int, ...]:
        """The columns that are marked as integer. Written files keep the marks, and a solve needs `relax=True`."""
        return tuple(self._native.integer_columns())

    @cached_property
    def _names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return tuple(self._native.column_names()), tuple(self._native.row_names())

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Model.__init__.__annotations__ if name != "return"}

    def __getstate__(self) -> tuple[dict[str, Any], tuple[str, ...]]:
        return self._arguments(), self._notices

    def __setstate__(self, state: tuple[dict[str, Any], tuple[str, ...]]) -> None:
        Model.__init__(self, **state[0])
        self._notices = state[1]

    def __repr__(self) -> str:
        rows, columns, nonzeros = self._native.sizes()
        return f"<dikin.Model {self.name!r}: {rows} rows, {columns} columns, {nonzeros} nonzeros>"


def read(path: FilePath) -> Model:
    """Reads an MPS or LP file, plain or compressed with gzip or bzip2.

    Raises FormatError for a damaged file, and gives a ReadWarning for each of the model's `notices`.
    """
    model = Model._of(_core.Model.read(path))
    for notice in model.notices:
        warnings.warn(f"{path}: {notice}", ReadWarning, stacklevel=2)
    return model


def _frozen(vector: Vector) -> Vector:
    vector.flags.writeable = False
    return vector


def _indices(given: Iterable[int]) -> list[int]:
    indices = list(given)
    if any(isinstance(index, bool | np.bool_) for index in indices):
        raise TypeError("integer_columns must be indices, and not a mask")
    return indices


def _vector(name: str, given: ArrayLike, length: int) -> Vector:
    if np.iscomplexobj(given):
        raise TypeError(f"{name} must be real")
    vector = np.asarray(given, dtype=np.float64)
    if vector.ndim > 0 and vector.shape != (length,):
        raise ValueError(f"{name} must be a number or have the shape ({length},), and not {vector.shape}")
    return np.full(length, vector)


def _by_columns(matrix: "Matrix | None", ncols: int) -> "csc_array":
    # SciPy is imported only when needed, which keeps the command's start short.
    from scipy.sparse import csc_array, issparse

    given: Any = np.empty((0, ncols)) if matrix is None else matrix if issparse(matrix) else np.asarray(matrix)
    if np.iscomplexobj(given):
        raise TypeError("matrix must be real")
    if given.ndim != 2 or given.shape[1] != ncols:
        raise ValueError(f"matrix must have a column for each of the {ncols} costs, but has the shape {given.shape}")
    by_columns = csc_array(given.astype(np.float64), copy=False)
    by_columns.sum_duplicates()
    return by_columns

"""A model that is changed and solved again."""

from collections.abc import Iterable
from threading import Event
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._model import Matrix, Model, _vector
from ._options import Options, for_core
from ._result import Result
from ._solve import _finish, _native, warn_unless_vertex
from ._watching import Callback, Log, poller


class Solver:
    """A model that can be changed and solved again, each time from the last basis.

    It takes the options of `solve`. Indices are whole numbers or arrays of them, a number stands for an array of that
    number, and matrices are dense or sparse. A change that raises an exception leaves the solver as it was. One thread
    may use it at a time. A copy or a pickle has the model and the options, and starts cold.

    >>> solver = Solver(Model([1, 2], [[1, 1]], row_lower=3))
    >>> solver.solve().objective
    3.0
    >>> solver.set_column_bounds(0, upper=1)
    >>> solver.solve().objective
    5.0
    """

    def __init__(self, model: Model, **options: Unpack[Options]) -> None:
        native, settings = _native(model), for_core(options, lambda: model)
        self._native = _core.Solver(native, settings)
        # The native solver has taken the basis, and keeps it up to date.
        self._options: dict[str, Any] = {name: value for name, value in settings.items() if name != "basis"}
        # The names of the first columns and rows. Each result has them all, and making them anew would take longer
        # than many a solve.
        self._names: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())

    @property
    def model(self) -> Model:
        """A copy of the model as it now stands."""
        return Model._of(self._native.model())

    def add_columns(
        self,
        costs: ArrayLike,
        matrix: Matrix,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        names: Iterable[str] | None = None,
    ) -> None:
        """Adds the columns of `matrix`, which has all the model's rows."""
        parts = _compressed(matrix)
        count = parts[1][1]
        bounds = _vector("lower", lower, count), _vector("upper", upper, count)
        self._native.add_columns(_vector("costs", costs, count), parts, bounds, _listed(names))
        self._options.pop("start", None)

    def add_rows(
        self, matrix: Matrix, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, names: Iterable[str] | None = None
    ) -> None:
        """Adds the rows of `matrix`, which has all the model's columns."""
        parts = _compressed(matrix)
        count = parts[1][0]
        self._native.add_rows(parts, (_vector("lower", lower, count), _vector("upper", upper, count)), _listed(names))
        self._options.pop("start", None)

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        """Sets these columns' coefficients in the objective."""
        indices = _indices("columns", columns)
        self._native.set_costs(indices, _vector("costs", costs, len(indices)))

    def set_maximize(self, maximize: bool) -> None:
        """Sets whether the objective is maximised. Its coefficients stay as they are."""
        self._native.set_maximize(bool(maximize))

    def set_constant(self, constant: float) -> None:
        """Sets the objective's constant term."""
        self._native.set_constant(constant)

    def set_column_bounds(
        self, columns: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        """Sets these columns' bounds. One that is not given stays as it is."""
        indices = _indices("columns", columns)
        self._native.set_column_bounds(indices, _ends(lower, upper, len(indices)))

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Sets these rows' bounds. One that is not given stays as it is."""
        indices = _indices("rows", rows)
        self._native.set_row_bounds(indices, _ends(lower, upper, len(indices)))

    def set_coefficients(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Sets the matrix's entry in row `rows[k]` and column `columns[k]` to `values[k]`, for each k."""
        listed = [_indices("rows", rows), _indices("columns", columns)]
        count = len(listed[1] if np.ndim(rows) == 0 else listed[0])
        row_indices, column_indices = (
            np.repeat(indices, count) if np.ndim(given) == 0 else indices
            for given, indices in zip((rows, columns), listed, strict=True)
        )
        self._native.set_coefficients(row_indices, column_indices, _vector("values", values, count))

    def delete_rows(self, rows: ArrayLike) -> None:
        """Deletes these rows. The later ones move up, so a call takes a pass over the model."""
        self._native.delete_rows(_indices("rows", rows))
        self._names = self._names[0], ()
        self._options.pop("start", None)

    def delete_columns(self, columns: ArrayLike) -> None:
        """Deletes these columns, in the same way."""
        self._native.delete_columns(_indices("columns", columns))
        self._names = (), self._names[1]
        self._options.pop("start", None)

    def solve(
        self,
        *,
        log: Log = False,
        stop: Event | None = None,
        callback: Callback | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """Solves the model as it now stands, as `dikin.solve` does. `options` replace the solver's for this solve."""
        settings = self._options | for_core(options, lambda: self.model)
        outcome = self._native.solve(settings, poller(log, stop, callback), callback is not None)
        columns, rows = self._native.names(len(self._names[0]), len(self._names[1]))
        self._names = self._names[0] + tuple(columns), self._names[1] + tuple(rows)
        result = _finish(outcome, *self._names)
        warn_unless_vertex(result, settings)
        return result

    def __getstate__(self) -> tuple[Model, dict[str, Any]]:
        return self.model, self._options

    def __setstate__(self, state: tuple[Model, dict[str, Any]]) -> None:
        Solver.__init__(self, state[0], **state[1])

    def __repr__(self) -> str:
        return f"<dikin.Solver of {self.model!r}>"


def _indices(name: str, given: ArrayLike) -> NDArray[np.int64]:
    indices = np.asarray(given)
    if indices.dtype.kind not in "iu" and indices.size > 0:
        raise TypeError(f"{name} must be indices, and not {'a mask' if indices.dtype == bool else indices.dtype}")
    if indices.ndim > 1:
        raise ValueError(f"{name} must be an index or a list of them, but has the shape {indices.shape}")
    return np.ascontiguousarray(indices, dtype=np.int64)


def _ends(lower: ArrayLike | None, upper: ArrayLike | None, count: int) -> list[NDArray[np.float64] | None]:
    return [None if end is None else _vector(name, end, count) for name, end in (("lower", lower), ("upper", upper))]


def _listed(names: Iterable[str] | None) -> list[str] | None:
    if isinstance(names, str):
        raise TypeError("names must be a list of names, and not one string")
    return None if names is None else list(names)


def _compressed(matrix: Matrix) -> tuple[bool, tuple[int, int], Any, Any, Any]:
    """Whether the matrix is stored by rows, its shape, its values, their indices, and where each line starts."""
    from scipy.sparse import issparse

    given: Any = matrix if issparse(matrix) else np.asarray(matrix)
    if given.dtype.kind == "c":
        raise TypeError("matrix must be real")
    if given.ndim != 2:
        raise ValueError(f"matrix must have two dimensions, but has the shape {given.shape}")
    if isinstance(given, np.ndarray):
        given = given.astype(np.float64, copy=False)
        rows, indices = np.nonzero(given)
        is_by_rows, values, starts = True, given[rows, indices], np.searchsorted(rows, np.arange(len(given) + 1))
    else:
        if given.format not in ("csr", "csc") or not given.has_canonical_format:
            given = given.astype(np.float64).tocsr(copy=True)
            given.sum_duplicates()
        is_by_rows, values, indices, starts = given.format == "csr", given.data, given.indices, given.indptr
    whole = (np.ascontiguousarray(numbers, dtype=np.int64) for numbers in (indices, starts))
    return is_by_rows, given.shape, np.ascontiguousarray(values, dtype=np.float64), next(whole), next(whole)

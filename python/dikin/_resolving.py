"""Warm starts for adapters whose tool hands over a whole model at each solve."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ._adapting import to_a_vertex
from ._model import Model
from ._result import Basis, Result
from ._solve import solve
from ._solver import Solver

# What the tool knows each column by, and each row. Keys only guide the start: the answer is right whatever they are.
Keys: TypeAlias = tuple[Sequence[Hashable], Sequence[Hashable]]


class Resolver:
    """Solves a series of models, each from the basis of the one before.

    While the keys stay the same, the differences go to one `Solver`. Otherwise the basis is carried over by the keys.
    A copy or a pickle starts cold.
    """

    def __init__(self) -> None:
        self._model: Model | None = None
        self._keys: Keys = ((), ())
        self._solver: Solver | None = None
        self._last_basis: tuple[Basis, Keys] | None = None

    def __reduce__(self) -> tuple[type["Resolver"], tuple[()]]:
        return Resolver, ()

    def solve(self, model: Model, keys: Keys, options: dict[str, Any]) -> Result:
        options = to_a_vertex(options)
        earlier, is_alike = self._model, keys == self._keys
        self._model, self._keys = model, keys
        if earlier is None:
            # Most models are solved only once.
            result = solve(model, **options)
        else:
            solver, self._solver = self._solver, None
            if solver is not None and is_alike and earlier.integer_columns == model.integer_columns:
                _change(solver, earlier, model)
            else:
                is_warm = options.get("method", "auto") in ("auto", "simplex")
                basis = carried_over(*self._last_basis, keys) if is_warm and self._last_basis else None
                solver = Solver(model, basis=basis)
            self._solver = solver
            result = solver.solve(**options)
        if result.basis is not None:
            self._last_basis = result.basis, keys
        return result


def carried_over(basis: Basis, old: Keys, new: Keys) -> Basis:
    """`basis` for a model with other rows and columns. New rows are basic, and new columns at a bound."""

    def statuses(known: Any, axis: int, otherwise: str) -> Any:
        by_key = dict(zip(old[axis], known.tolist(), strict=True))
        return np.array([by_key.get(key, otherwise) for key in new[axis]], dtype=str)

    return Basis(columns=statuses(basis.columns, 0, "zero"), rows=statuses(basis.rows, 1, "basic"))


def _change(solver: Solver, old: Model, new: Model) -> None:
    """Turns the solver's model `old` into `new`, which has the same shape."""
    rows, columns = map(np.arange, new.shape)
    solver.set_maximize(new.maximize)
    solver.set_constant(new.constant)
    solver.set_costs(columns, new.costs)
    solver.set_column_bounds(columns, new.column_lower, new.column_upper)
    solver.set_row_bounds(rows, new.row_lower, new.row_upper)
    matrix = new.matrix
    rows, columns = (matrix != old.matrix).nonzero()
    if len(rows):
        solver.set_coefficients(rows, columns, matrix[rows, columns])

"""Dikin as a solver of CVXPY: after `import dikin.cvxpy`, `problem.solve(solver="DIKIN")`."""

from collections.abc import Hashable, Iterable
from typing import Any, Unpack

import numpy as np
from cvxpy import Maximize, Problem, settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ._adapting import LIMITS, indexed_names, relaxed_by, usable_names
from ._model import Model, Vector
from ._options import Options
from ._resolving import Resolver
from ._result import Result, Status

__all__ = ["Dikin", "to_model"]

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.INFEASIBLE_OR_UNBOUNDED: settings.INFEASIBLE_OR_UNBOUNDED,
} | dict.fromkeys(LIMITS, settings.USER_LIMIT)


class Dikin(ConicSolver):
    """Takes the options of `dikin.solve`, here or in `problem.solve`. `relax=True` relaxes integer variables.

    `problem.solve` keeps `method` for itself, so it also takes the options as a dictionary, `dikin_options`.
    `problem.solver_stats.extra_stats` is the `dikin.Result`. Unless `warm_start=False`, a problem whose parameters have
    changed is solved from its last basis.
    """

    BOUNDED_VARIABLES = True
    # So that the refusal is this adapter's, which says how to ask for the relaxation.
    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__()
        self._options = dict(options)

    # CVXPY keeps a problem's compiled form and its solver's cache only for a solver that equals the last one.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> frozenset[tuple[str, object]]:
        return frozenset((name, it if isinstance(it, Hashable) else id(it)) for name, it in self._options.items())

    def name(self) -> str:
        return "DIKIN"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: dict[str, Any]) -> str:
        return ""

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        data[settings.BOOL_IDX] = [int(index[0]) for index in problem.x.boolean_idx]
        data[settings.INT_IDX] = [int(index[0]) for index in problem.x.integer_idx]
        return data, inverse

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        options = {"log": verbose} | self._options | solver_opts
        options |= options.pop("dikin_options", {})
        # This one is for CVXPY's own reductions.
        options.pop("use_quad_obj", None)
        model = _model(data)
        cache = {} if solver_cache is None else solver_cache
        if not warm_start or self.name() not in cache:
            cache[self.name()] = Resolver()
        resolver: Resolver = cache[self.name()]
        nrows, ncols = model.shape
        with relaxed_by("relax=True", SolverError):
            return resolver.solve(model, (range(ncols), range(nrows)), options)

    def invert(self, result: Result, inverse: Any) -> Solution:
        def by_constraint(multipliers: Vector) -> Any:
            constraints = inverse[self.EQ_CONSTR] + inverse[self.NEQ_CONSTR]
            return utilities.get_dual_values(-multipliers, utilities.extract_dual_value, constraints)

        status = _STATUSES.get(result.status, settings.SOLVER_ERROR)
        statistics = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics, by_constraint(result.farkas) if len(result.farkas) else {})
        objective, values = result.objective + inverse[settings.OFFSET], {inverse[self.VAR_ID]: result.values}
        return Solution(status, objective, values, by_constraint(result.duals), statistics)


def to_model(problem: Any) -> Model:
    """The linear program that CVXPY compiles `problem` into, for `dikin.explain` or a file.

    Columns have the names of their variables. Rows have the labels of their constraints, or else their places in
    `problem.constraints`. Each inequality is written with `<=`.
    """
    if not problem.variables():
        raise ValueError("the problem has no variables")
    # A copy is compiled, so that the problem keeps its own compiled form and its last basis.
    data, _, inverses = Problem(problem.objective, problem.constraints).get_problem_data(Dikin())
    inverse, compiled = inverses[-1], data[settings.PARAM_PROB]
    variables = sorted(compiled.variables, key=lambda variable: compiled.var_id_to_col[variable.id])
    labels = {it.id: it.label or f"constraint{place}" for place, it in enumerate(problem.constraints)}
    constraints = enumerate(inverse[Dikin.EQ_CONSTR] + inverse[Dikin.NEQ_CONSTR])
    rows = ((labels.get(it.id, f"auxiliary{place}"), it.shape) for place, it in constraints)
    # CVXPY compiles a maximum into the minimum of the opposite objective.
    sign = -1 if isinstance(problem.objective, Maximize) else 1
    return _model(data).replace(
        costs=sign * data[settings.C],
        constant=sign * float(inverse[settings.OFFSET]),
        maximize=sign < 0,
        column_names=_entry_names((variable.name(), variable.shape) for variable in variables),
        row_names=_entry_names(rows),
    )


def _entry_names(arrays: Iterable[tuple[str, tuple[int, ...]]]) -> list[str]:
    """The names of the entries of arrays with these names and shapes. CVXPY stores an array by columns."""
    named = (np.reshape(indexed_names(name, map(range, shape)), shape).ravel("F").tolist() for name, shape in arrays)
    return usable_names(name for names in named for name in names)


def _model(data: dict[str, Any]) -> Model:
    booleans, sides, ncols = data[settings.BOOL_IDX], data[settings.B], len(data[settings.C])
    lower, upper = (
        np.full(ncols, absent) if data[key] is None else np.array(data[key], dtype=float)
        for key, absent in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    lower[booleans], upper[booleans] = np.maximum(lower[booleans], 0), np.minimum(upper[booleans], 1)
    return Model(
        data[settings.C],
        data[settings.A],
        # The equations come first.
        row_lower=np.where(np.arange(len(sides)) < data[settings.DIMS].zero, sides, -np.inf),
        row_upper=sides,
        column_lower=lower,
        column_upper=upper,
        integer_columns=booleans + data[settings.INT_IDX],
    )


# CVXPY looks a name up here. The lists from which it picks a default solver are left alone.
defines.SOLVER_MAP_CONIC["DIKIN"] = Dikin()

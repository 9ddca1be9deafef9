"""Dikin as a solver of linopy, and so of PyPSA: after `import dikin.linopy`, `solve(solver_name="dikin")`."""

import logging
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from linopy import constants, solvers

from ._adapting import LIMITS, has_point, refuse_integers, solve_with_log_file
from ._model import Model, Vector
from ._result import Status

__all__ = ["Dikin"]

_NAME = "dikin"
_logger = logging.getLogger(__name__)
_CONDITIONS = {
    Status.OPTIMAL: "optimal",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.INFEASIBLE_OR_UNBOUNDED: "infeasible_or_unbounded",
    Status.TIME_LIMIT: "time_limit",
    Status.ITERATION_LIMIT: "iteration_limit",
    Status.INTERRUPTED: "user_interrupt",
    Status.MEMORY_LIMIT: "resource_interrupt",
}


class Dikin(solvers.Solver):
    """Its options are those of `dikin.solve`, `relax=True` to relax integer variables, and `log_to_console`.

    The model is passed in memory, whatever `io_api` says. `model.solver_model` is the `dikin.Model`.
    """

    display_name: ClassVar[str] = "Dikin"
    features: ClassVar[frozenset[Any]] = frozenset(
        {solvers.SolverFeature.DIRECT_API, solvers.SolverFeature.SOLUTION_FILE_NOT_NEEDED}
    )

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build_direct(self, **_: Any) -> None:
        arrays, sense = self.model.matrices, self.model.objective.sense
        refuse_integers(any(arrays.vtypes != "C"), self.options.get("relax", False), "relax=True")
        is_binary = arrays.vtypes == "B"
        self.solver_model = Model(
            arrays.c,
            arrays.A,
            row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
            row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
            column_lower=np.where(is_binary, np.maximum(arrays.lb, 0), arrays.lb),
            column_upper=np.where(is_binary, np.minimum(arrays.ub, 1), arrays.ub),
            maximize=sense == "max",
        )
        self.sense = sense
        self._cache_model_labels(self.model)

    _build_file = _build_direct

    def _run_direct(self, log_fn: Path | None = None, **files: Any) -> Any:
        for name in ("warmstart_fn", "basis_fn"):
            if files.get(name) is not None:
                _logger.warning("Dikin ignores %s.", name)
        options = dict(self.options)
        options.pop("relax", None)
        options.setdefault("log", bool(options.pop("log_to_console", False)))
        result = solve_with_log_file(self.solver_model, log_fn, options)

        status = constants.Status.from_termination_condition(_CONDITIONS.get(result.status, "internal_solver_error"))
        status.legacy_status = str(result.status)
        solution = constants.Solution()
        if has_point(self.solver_model, result):
            values = _by_label(result.values, self._vlabels, self._n_vars)
            solution = constants.Solution(
                values, _by_label(result.duals, self._clabels, self._n_cons), result.objective
            )
        elif result.status in LIMITS:
            # linopy calls every limit "ok", which promises values.
            status.status = constants.SolverStatus.warning
        report = constants.SolverReport(runtime=result.seconds)
        return self._make_result(status, solution, solver_model=self.solver_model, report=report)


def _by_label(numbers: Vector, labels: Any, count: int) -> Vector:
    """Masked labels get NaN."""
    by_label = np.full(count, np.nan)
    by_label[labels] = numbers
    return by_label


def _register() -> None:
    """linopy has no registry: it finds a solver by a member of an enumeration, and a class of that name beside it."""
    names = solvers.SolverName
    member = object.__new__(names)
    member._name_, member._value_ = Dikin.__name__, _NAME
    names._member_map_[Dikin.__name__] = names._value2member_map_[_NAME] = member
    names._member_names_.append(Dikin.__name__)
    setattr(solvers, Dikin.__name__, Dikin)
    solvers._SOLVER_PROBE_ORDER += (_NAME,)
    solvers.available_solvers.refresh()
    solvers.licensed_solvers.refresh()


if not hasattr(solvers, Dikin.__name__):
    _register()

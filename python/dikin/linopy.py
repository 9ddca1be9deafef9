"""Dikin as a solver of linopy, and so of PyPSA: after `import dikin.linopy`, `solve(solver_name="dikin")`."""

import logging
from functools import wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import linopy
import numpy as np
from linopy import constants, solvers

from ._adapting import LIMITS, has_point, indexed_names, logging_to, relaxed_by, to_a_vertex, usable_names
from ._errors import warn
from ._model import Model, Vector
from ._options import normalised
from ._result import Result, Status
from ._solve import explain, solve

__all__ = ["Dikin", "to_model"]

_NAME = "dikin"
_logger = logging.getLogger(__name__)
# The options of a solve that also hold for the search for its IIS.
_OPTIONS_OF_IIS = ("time_limit", "memory_limit", "threads", "tolerance", "relax")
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
    """Its options are those of `dikin.solve`, and `log_to_console`. `relax=True` relaxes integer variables.

    The model is passed in memory, whatever `io_api` says, and a problem file is written only to be kept.
    `model.solver_model` is the `dikin.Model`, with the names of linopy's own files. `basis_fn` is an MPS basis file.
    """

    display_name: ClassVar[str] = "Dikin"
    features: ClassVar[frozenset[Any]] = frozenset(
        solvers.SolverFeature[name]
        for name in ("DIRECT_API", "SOLUTION_FILE_NOT_NEEDED", "LP_FILE_NAMES", "IIS_COMPUTATION")
    )
    # The arguments for linopy's writer, while the problem file is still to be written.
    _unwritten: dict[str, Any] | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build_direct(self, explicit_coordinate_names: bool = False, **_: Any) -> None:
        self._cache_model_labels(self.model)
        # Labels name the rows and columns, so that a basis still fits after others have been added or masked.
        printers = linopy.io.get_printers_scalar(self.model, explicit_coordinate_names=explicit_coordinate_names)
        columns: list[str]
        rows: list[str]
        columns, rows = (
            printer(labels) if len(labels) else []
            for printer, labels in zip(printers, (self._vlabels, self._clabels), strict=True)
        )
        if explicit_coordinate_names:
            columns, rows = usable_names(columns), usable_names(rows)
        self.solver_model = _model(self.model, columns, rows)
        self.sense = self.model.objective.sense

    def _build_file(self, problem_fn: Path | None = None, **arguments: Any) -> None:
        self._build_direct(**arguments)
        if problem_fn is not None:
            self._problem_fn, self._unwritten = Path(problem_fn), arguments
            # linopy deletes a temporary file of its own unless `keep_files` is set, so that one can wait.
            if not self._problem_fn.name.startswith("linopy-problem-"):
                self._write_problem()

    def _write_problem(self) -> None:
        arguments, self._unwritten = self._unwritten, None
        if arguments is None:
            return
        if self._problem_fn.suffix == ".mps" and self.io_api in (None, "mps"):
            # linopy's own MPS writer needs HiGHS.
            self.solver_model.write(self._problem_fn)
        else:
            self.model.to_file(self._problem_fn, io_api=self.io_api or "lp", **arguments)

    def _run_direct(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        basis_fn: Path | None = None,
        env: Any = None,
        **_: Any,
    ) -> Any:
        model, options = self.solver_model, to_a_vertex(dict(self.options))
        to_console = bool(options.pop("log_to_console", False))
        options["log"] = options.get("log") or to_console
        if env is not None:
            warn("the option `env` has no effect: it is for Gurobi")
        if warmstart_fn:
            options["basis"] = warmstart_fn
        if solution_fn:
            # linopy asks for a solution file whenever `keep_files` is set, which it does not pass on itself.
            self._write_problem()
        with relaxed_by("relax=True"), logging_to(log_fn, options) as settings:
            result = solve(model, **settings)
        if solution_fn:
            _write_solution(result, Path(solution_fn))
        if basis_fn and result.basis is not None:
            result.basis.write(basis_fn, model)
        elif basis_fn:
            _logger.warning("Dikin has no basis to write to %s.", basis_fn)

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

    def _infeasible_labels(self) -> list[int]:
        """The labels of the constraints in an IIS. A model that is known to be feasible has none."""
        model, options = self.solver_model, normalised(self.options)
        details = explain(model, **{name: options[name] for name in _OPTIONS_OF_IIS if name in options}).details
        if details["status"] in (Status.OPTIMAL, Status.UNBOUNDED):
            return []
        if not (conflict := details["conflict"]):
            raise RuntimeError(f"Dikin found no infeasible subsystem: its solve ended as {details['status']}")
        if not conflict["irreducible"]:
            _logger.warning("These constraints cannot all hold, but Dikin could not show that each one is needed.")
        labels = dict(zip(model.row_names, self._clabels.tolist(), strict=True))
        return sorted({labels[member["name"]] for member in conflict["members"] if member["kind"] == "row"})


def to_model(model: Any) -> Model:
    """A linopy model, such as PyPSA's `network.model`, for `dikin.explain` or a file.

    Each row and column is named by its constraint or variable and its coordinates, as in `balance[north,3]`.
    """
    if model.is_quadratic or model.variables.semi_continuous or model.variables.sos or model.indicator_constraints:
        raise ValueError("the model has quadratic, semi-continuous, SOS or indicator terms, and is no linear program")
    columns, rows = (_coordinate_names(model.variables, "vlabels"), _coordinate_names(model.constraints, "clabels"))
    return _model(model, columns, rows)


def _coordinate_names(container: Any, active: str) -> list[str]:
    """The names of the variables or constraints that are not masked, in the order of the matrix."""
    by_label: dict[int, str] = {}
    for name, array in container.items():
        labels = array.labels
        names = indexed_names(name, (labels.get_index(dimension) for dimension in labels.dims))
        by_label.update(zip(labels.values.ravel().tolist(), names, strict=True))
    return usable_names(by_label[label] for label in getattr(container.label_index, active).tolist())


def _model(model: Any, column_names: list[str], row_names: list[str]) -> Model:
    arrays = model.matrices
    is_binary = arrays.vtypes == "B"
    return Model(
        arrays.c,
        arrays.A,
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        column_lower=np.where(is_binary, np.maximum(arrays.lb, 0), arrays.lb),
        column_upper=np.where(is_binary, np.minimum(arrays.ub, 1), arrays.ub),
        maximize=model.objective.sense == "max",
        column_names=column_names,
        row_names=row_names,
        integer_columns=np.flatnonzero(arrays.vtypes != "C").tolist(),
    )


def _write_solution(result: Result, path: Path) -> None:
    """linopy allows any name for the file. One whose extension names no format gets a `.sol` file's lines."""
    try:
        result.write(path)
    except ValueError:
        with TemporaryDirectory(dir=path.parent) as folder:
            result.write(Path(folder, "solution.sol"))
            Path(folder, "solution.sol").replace(path)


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


def _offer_infeasibilities() -> None:
    """linopy asks only three solvers that it knows for an IIS, so its method is wrapped to ask Dikin too."""
    others = linopy.Model.compute_infeasibilities

    @wraps(others)
    def compute_infeasibilities(model: Any) -> Any:
        return model.solver._infeasible_labels() if isinstance(model.solver_model, Model) else others(model)

    linopy.Model.compute_infeasibilities = compute_infeasibilities


if not hasattr(solvers, Dikin.__name__):
    _register()
    _offer_infeasibilities()

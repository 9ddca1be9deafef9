"""Dikin as a solver of Pyomo: after `import dikin.pyomo`, `SolverFactory("dikin").solve(model)`."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from io import StringIO
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.config import DEVELOPER_OPTION, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.core.staleflag import StaleFlagManager

from . import _core
from ._adapting import also_logging, has_point, relaxed_by
from ._errors import warn
from ._model import Model
from ._pyomo_form import LinearForm
from ._resolving import Resolver
from ._result import Result, Status

__all__ = ["Dikin", "to_model"]

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.INFEASIBLE_OR_UNBOUNDED: TerminationCondition.infeasibleOrUnbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.STALLED: TerminationCondition.minStepLength,
}


@SolverFactory.register("dikin", doc="Dikin, for linear programs on the CPU or any GPU")
class Dikin(SolverBase):
    """Its solver options are those of `dikin.solve`. `relax=True` relaxes integer variables.

    It serves both of Pyomo's solver factories. `results.extra_info.result` is the `dikin.Result`. When it solves
    the same model again, it reads only the expressions that have changed, and starts from the last basis.
    """

    CONFIG = SolverBase.CONFIG()
    # Pyomo's older interface passes `solnfile` on only to a solver that declares this.
    CONFIG.declare("filename", ConfigValue(visibility=DEVELOPER_OPTION))

    _block: Any = None
    _linear: LinearForm | None = None
    _resolver: Resolver

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in _core.VERSION.split("."))

    def solve(self, model: Any, **settings: Any) -> Results:
        began, config = time.perf_counter(), self.config(value=settings, preserve_implicit=True)
        results, log = Results(), StringIO()
        results.timing_info.start_timestamp = datetime.now(UTC)
        timer = results.timing_info.timer = config.timer = config.timer or HierarchicalTimer()
        for name, keywords in (("working_dir", "`working_dir` or `keepfiles`"), ("filename", "`solnfile`")):
            if config[name] is not None:
                warn(f"the option {keywords} has no effect: Dikin takes the model in memory, and writes no files")
        options = {"time_limit": config.time_limit, "threads": config.threads} | config.solver_options.value()
        if model is not self._block:
            self._block, self._linear, self._resolver = model, None, Resolver()
        with _timed(timer, "update" if self._linear else "set_instance"):
            linear = self._linear = LinearForm.of(model, self._linear)
            arrays = linear.model(model.name)
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "optimize"), relaxed_by("options={'relax': True}", util.IncompatibleModelError):
            result = self._resolver.solve(arrays, linear.keys, also_logging(options, [log, *config.tee]))

        results.solver_name, results.solver_version, results.solver_config = "dikin", self.version(), config
        results.termination_condition = _CONDITIONS.get(result.status, TerminationCondition.error)
        results.extra_info.result, results.solver_log = result, log.getvalue()
        is_optimal, is_found = result.status == Status.OPTIMAL, has_point(arrays, result)
        if is_found:
            results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
            results.solution_loader = _Loader(model, linear, arrays, result)
            results.incumbent_objective = result.objective
            results.objective_bound = result.objective if is_optimal else None
        else:
            results.solution_status = SolutionStatus.noSolution
            results.solution_loader = NoSolutionSolutionLoader(model, f"Dikin's solve ended as {result.status}")
        if config.raise_exception_on_nonoptimal_result and not is_optimal:
            raise util.NoOptimalSolutionError()
        if config.load_solutions:
            if not is_found:
                raise util.NoFeasibleSolutionError()
            with _timed(timer, "load solution"):
                results.solution_loader.load_solution()
        results.timing_info.wall_time = time.perf_counter() - began
        return results


def to_model(model: Any) -> Model:
    """A Pyomo model's active constraints and objective, with their names, for `dikin.explain` or a file."""
    return LinearForm.of(model, None).model(model.name)


@contextmanager
def _timed(timer: HierarchicalTimer, stage: str) -> Iterator[None]:
    timer.start(stage)
    try:
        yield
    finally:
        timer.stop(stage)


class _Loader(SolutionLoader):
    def __init__(self, block: Any, linear: LinearForm, arrays: Model, result: Result) -> None:
        self._pyomo_model, self._linear, self._result = block, linear, result
        # An interior point meets equal bounds only within the tolerance, and a fixed variable must keep its value.
        lower = arrays.column_lower
        self._values = np.where(lower == arrays.column_upper, lower, result.values).tolist()

    def get_number_of_solutions(self) -> int:
        return 1

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        """Building the map of `get_vars` would take longer than most solves from a basis."""
        every = zip(self._linear.variables, self._values, strict=True)
        for variable, value in every if vars_to_load is None else self.get_vars(vars_to_load).items():
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        return self._by_variable(self._values, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        """A fixed variable that some line takes as a parameter gets NaN, since its column lacks that line's term."""
        reduced_costs = self._result.reduced_costs.copy()
        reduced_costs[self._linear.parameter_columns] = np.nan
        return self._by_variable(reduced_costs.tolist(), vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        duals = dict(zip(self._linear.constraints, self._result.duals.tolist(), strict=True))
        return duals if cons_to_load is None else {constraint: duals[constraint] for constraint in cons_to_load}

    def _by_variable(self, numbers: list[float], wanted: Iterable[Any] | None) -> Any:
        columns = self._linear.columns
        variables = columns if wanted is None else (variable for variable in wanted if variable in columns)
        return ComponentMap((variable, numbers[columns[variable]]) for variable in variables)

"""One solve, its check, and its explanation."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from threading import Event
from typing import Any, Unpack

from . import _core
from ._errors import VertexWarning, warn
from ._model import Model
from ._options import Options, for_core, is_set
from ._result import Result, Status, from_native
from ._watching import Callback, Log, poller


def solve(
    model: Model,
    *,
    log: Log = False,
    stop: Event | None = None,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solves a model, without holding the GIL. A solve that ends without proof is no error: its status says why.

    `log=True` prints the log to standard error, and a function gets its lines. `callback` gets each `Iteration` of the
    log, on the calling thread, while the solve waits. If it returns True, the solve ends with its best point. So it
    does if any thread sets `stop`, and at Ctrl-C, which then raises KeyboardInterrupt with that point as its `result`.

    >>> solve(Model([1, 2], [[1, 1]], row_lower=3), time_limit=60).objective
    3.0
    """
    result = solve_without_warning(model, log=log, stop=stop, callback=callback, **options)
    warn_unless_vertex(result, options)
    return result


def solve_without_warning(
    model: Model, *, log: Log = False, stop: Event | None = None, callback: Callback | None = None, **options: Any
) -> Result:
    """`solve`, for a caller that reports a missing vertex in its own way."""
    poll = poller(log, stop, callback)
    outcome = _core.solve(_native(model), for_core(options, lambda: model), poll, callback is not None)
    return _finish(outcome, model.column_names, model.row_names)


def warn_unless_vertex(result: Result, options: Mapping[str, Any], prefix: str = "") -> None:
    """An interior optimum has fractions where the vertices of an assignment or a flow are whole."""
    if result.status == Status.OPTIMAL and result.basis is None and not is_set(options, "crossover", False):
        warn(prefix + (result.message or "the optimum is no vertex, as crossover has found no basis"), VertexWarning)


def _finish(
    outcome: tuple[dict[str, Any], BaseException | None], column_names: tuple[str, ...], row_names: tuple[str, ...]
) -> Result:
    """The result of a solve, unless an exception has cut it short."""
    fields, exception = outcome
    result = from_native(fields, column_names, row_names)
    if exception is not None:
        vars(exception)["result"] = result
        raise exception
    return result


def check(model: Model, result: Result, *, tolerance: float = 1e-8) -> str | None:
    """Why the result's vectors do not prove its status for the model, or None if they do.

    Integer columns must have whole values, unless `result.relaxed` says that the status is the relaxation's.
    """
    return _core.check(_native(model), result, tolerance)


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Why a model has no optimum. It prints as the report of `dikin explain`."""

    report: str
    details: dict[str, Any] = field(repr=False)
    """What `dikin explain --json` prints."""
    full_report: str = field(repr=False)
    """The report with every row, bound and term, however many there are."""
    conflict: Model | None = field(repr=False)
    """The conflicting rows and bounds of an infeasible model alone, with no objective."""

    def __str__(self) -> str:
        return self.report


def explain(model: Model, *, log: Log = False, **options: Unpack[Options]) -> Explanation:
    """Finds the few rows and bounds that make a model infeasible, or the few columns that make it unbounded.

    >>> conflict = explain(Model([1], [[1]], row_lower=2, column_upper=1)).details["conflict"]
    >>> [(member["name"], member["side"]) for member in conflict["members"]]
    [('r0', 'lower'), ('x0', 'upper')]
    """
    (report, full_report, details), conflict = _core.explain(
        _native(model), for_core(options, lambda: model), poller(log)
    )
    return Explanation(
        report=report,
        details=json.loads(details),
        full_report=full_report,
        conflict=None if conflict is None else Model._of(conflict),
    )


def _native(model: Model) -> _core.Model:
    if not isinstance(model, Model):
        raise TypeError(f"expected a dikin.Model, and not {type(model).__name__}; dikin.read makes one from a file")
    return model._native

"""`scipy.optimize.linprog`, solved by Dikin."""

import re
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._adapting import relaxed_by
from ._errors import warn
from ._model import Matrix, Model, Vector
from ._options import Options, is_set, normalised
from ._result import Result, Status
from ._solve import solve_without_warning, warn_unless_vertex

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

OWN_METHODS = ("auto", "primal-dual", "barrier", "ipm", "affine", "pdhg")
SCIPY_METHODS = {"highs": "auto", "highs-ds": "auto", "highs-ipm": "primal-dual"}
RETIRED_METHODS = ("simplex", "revised simplex", "interior-point")
TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")
INTEGER_OPTIONS = ("mip_rel_gap", "mip_max_nodes")
# SciPy's status codes, and its words for them.
ENDINGS = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, "Iteration limit reached."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.INFEASIBLE_OR_UNBOUNDED: (4, "The problem is unbounded or infeasible."),
}


def linprog(
    c: ArrayLike,
    A_ub: "Matrix | None" = None,
    b_ub: ArrayLike | None = None,
    A_eq: "Matrix | None" = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> "OptimizeResult":
    """Minimises `c @ x` with `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and bounds, as `scipy.optimize.linprog` does.

    `method` takes Dikin's own names and SciPy's: "highs-ipm" is the primal-dual method, and the others are the default.
    `options` takes SciPy's `maxiter`, `time_limit`, `presolve`, `disp` and tolerances, and the options of
    `dikin.solve`. Success means an optimal vertex, unless `crossover` says otherwise. Integer variables are refused
    unless `options` has `relax=True`.

    >>> result = linprog([-1, -2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3))
    >>> print(result.fun, result.x, result.ineqlin.marginals)
    -7.0 [1. 3.] [-1.]
    """
    from scipy.sparse import vstack

    if callback is not None:
        raise NotImplementedError("Dikin's linprog takes no callback")
    method, given = method.lower(), normalised(options or {})
    kinds = np.asarray(0 if integrality is None else integrality)
    if np.any(kinds > 1):
        raise ValueError("semi-continuous variables cannot be part of a linear program")
    settings = _method_options(method, x0) | _options(given)

    costs = np.atleast_1d(_numbers("c", c).squeeze())
    if costs.ndim != 1 or len(costs) == 0 or not np.isfinite(costs).all():
        raise ValueError("c must be a vector of at least one finite number")
    (inequalities, upper), (equations, sides) = _rows("ub", A_ub, b_ub, len(costs)), _rows("eq", A_eq, b_eq, len(costs))
    low, high = _bounds(bounds, len(costs))
    # No number meets a lower bound of +∞ or an upper one of −∞, which crossed bounds say as well.
    is_void = (low >= 1e20) | (high <= -1e20)
    model = Model(
        costs,
        vstack([inequalities, equations]),
        row_lower=np.concatenate([np.full(len(upper), -np.inf), sides]),
        row_upper=np.concatenate([upper, sides]),
        column_lower=np.where(is_void, 1, low),
        column_upper=np.where(is_void, 0, high),
        integer_columns=np.flatnonzero(np.broadcast_to(kinds, costs.shape)).tolist() if kinds.any() else (),
    )
    with relaxed_by("options={'relax': True}"):
        result = solve_without_warning(model, **settings)
    ending = _ending(result, settings)
    if ending[0] == 0:
        warn_unless_vertex(result, settings)
    return _as_scipys(result, ending, model, len(upper), counts_pivots=method == "highs-ds")


def _warn(message: str) -> None:
    from scipy.optimize import OptimizeWarning

    warn(message, OptimizeWarning)


def _method_options(method: str, x0: ArrayLike | None) -> dict[str, Any]:
    if method not in (*OWN_METHODS, *SCIPY_METHODS, *RETIRED_METHODS):
        raise ValueError(f"Unknown solver {method!r}")
    if method in RETIRED_METHODS:
        warn(f"SciPy has deprecated method={method!r}; Dikin's default runs", DeprecationWarning)
    if method == "highs-ds":
        warn("method='highs-ds' runs Dikin's default; options={'method': 'simplex'} asks for its simplex method")
    follows_start = method in ("affine", "pdhg")
    if x0 is not None and not follows_start:
        _warn("x0 is used only when method is 'affine' or 'pdhg'")
    own = method if method in OWN_METHODS else SCIPY_METHODS.get(method, "auto")
    return {"method": own, "crossover": "on", "start": x0 if follows_start else None}


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """As in SciPy, an option that is unknown or out of range is left out with a warning."""
    settings: dict[str, Any] = {}
    if unknown := {
        name: value
        for name, value in given.items()
        if name not in ("maxiter", "disp", *TOLERANCES, *INTEGER_OPTIONS, *Options.__annotations__)
    }:
        _warn(f"Unrecognized options detected: {unknown}")
    for name, value in given.items():
        if value is None or name in unknown:
            continue
        if name in INTEGER_OPTIONS:
            _warn(f"Option {name} has no effect, as Dikin solves linear programs only")
        elif not _is_in_range(name, value):
            _warn(f"Option {name} is {value!r}, which is not valid, and is left at its default")
        elif name in TOLERANCES:
            # One tolerance covers all three, so only a stricter one than the default is heeded.
            settings["tolerance"] = min(value, float(settings.get("tolerance", 1e-8)))
        else:
            is_flag = name in ("disp", "presolve") and not isinstance(value, str)
            settings[{"maxiter": "iteration_limit", "disp": "log"}.get(name, name)] = bool(value) if is_flag else value
    return settings


def _is_in_range(name: str, value: Any) -> bool:
    if name in ("disp", "presolve"):
        return value in (True, False) or (name == "presolve" and value in ("on", "off"))
    if name == "time_limit" and isinstance(value, str):
        return re.fullmatch(r"\d+\.?\d*", value) is not None
    if name in TOLERANCES:
        return isinstance(value, Real) and 0 < float(value) < 1
    if name in ("maxiter", "time_limit"):
        return isinstance(value, Integral if name == "maxiter" else Real) and float(value) >= 0
    return True


def _numbers(name: str, given: ArrayLike) -> Vector:
    try:
        return np.array(given, dtype=float)
    except ValueError as error:
        raise TypeError(f"{name} must be an array of numbers") from error


def _rows(kind: str, matrix: Any, sides: ArrayLike | None, ncols: int) -> tuple[Any, Vector]:
    from scipy.sparse import csr_array, issparse

    if not issparse(matrix):
        matrix = np.empty((0, ncols)) if matrix is None else _numbers(f"A_{kind}", matrix)
    if matrix.ndim != 2 or matrix.shape[1] != ncols:
        raise ValueError(f"A_{kind} must have two dimensions and a column for each entry of c")
    matrix = csr_array(matrix, dtype=float)
    vector = np.atleast_1d(_numbers(f"b_{kind}", [] if sides is None else sides).squeeze())
    if vector.shape != matrix.shape[:1]:
        raise ValueError(f"b_{kind} must be a vector with an entry for each row of A_{kind}")
    if not (np.isfinite(matrix.data).all() and np.isfinite(vector).all()):
        raise ValueError(f"A_{kind} and b_{kind} must not hold inf, nan or None")
    return matrix, vector


def _bounds(bounds: Any, ncols: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.atleast_2d(np.array([] if bounds is None else bounds, dtype=float))
    if pairs.size == 0:
        pairs = np.array([[0, np.inf]])
    if pairs.shape not in ((ncols, 2), (1, 2), (2, 1)):
        raise ValueError(f"bounds must be one pair or {ncols} pairs, and not have the shape {pairs.shape}")
    low, high = np.broadcast_to(pairs.reshape(-1, 2), (ncols, 2)).T
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _ending(result: Result, settings: dict[str, Any]) -> tuple[int, str]:
    """SciPy's status and message. An optimum is no success without the vertex that was asked for."""
    if result.status == Status.OPTIMAL and result.basis is None and is_set(settings, "crossover", True):
        is_late = result.seconds >= float(settings.get("time_limit", np.inf))
        status, cause = ENDINGS[Status.TIME_LIMIT] if is_late else (4, "Crossover failed.")
        return status, f"{cause} An optimum was found, but no vertex; options={{'crossover': 'off'}} accepts that."
    status, message = ENDINGS.get(result.status, (4, "The solve ended without a proof."))
    return status, f"{message} (Dikin: {result.message or result.status})"


def _as_scipys(
    result: Result, ending: tuple[int, str], model: Model, inequalities: int, counts_pivots: bool
) -> "OptimizeResult":
    """SciPy's simplex method counts its pivots as iterations, and has no crossover."""
    from scipy.optimize import OptimizeResult

    status, message = ending
    # The iterations of Dikin's simplex method are among its pivots.
    later_pivots = max(0, result.pivots - result.iterations) if result.method == "simplex" else result.pivots
    parts: dict[str, tuple[Vector | None, Vector | None]]
    parts = dict.fromkeys(["ineqlin", "eqlin", "lower", "upper"], (None, None))
    if status == 0:
        slack, x, prices = model.row_upper - result.activities, result.values, result.reduced_costs
        parts["ineqlin"] = slack[:inequalities], result.duals[:inequalities]
        parts["eqlin"] = slack[inequalities:], result.duals[inequalities:]
        parts["lower"] = x - model.column_lower, np.where(np.isfinite(model.column_lower), np.maximum(prices, 0), 0)
        parts["upper"] = model.column_upper - x, np.where(np.isfinite(model.column_upper), np.minimum(prices, 0), 0)
    return OptimizeResult(
        x=result.values if status == 0 else None,
        fun=result.objective if status == 0 else None,
        slack=parts["ineqlin"][0],
        con=parts["eqlin"][0],
        success=status == 0,
        status=status,
        message=message,
        nit=result.iterations + (later_pivots if counts_pivots else 0),
        crossover_nit=0 if counts_pivots else later_pivots,
        mip_node_count=0,
        mip_dual_bound=0.0,
        mip_gap=0.0,
        **{name: OptimizeResult(residual=part[0], marginals=part[1]) for name, part in parts.items()},
    )

"""The results that `solve_many` has stored: when one still serves, and when a new one may replace it."""

import errno
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from ._errors import FormatError
from ._model import Model
from ._options import is_set
from ._result import Result, Status
from ._solve import check, solve_without_warning

_DEFAULT_TOLERANCE = 1e-8
# A stopped solve states the very least tolerance that its point meets, which the rounding in a check may exceed.
_MARGIN = 1.001
# The options that bear on ranging from a basis that is already optimal.
_OPTIONS_OF_RANGING = ("tolerance", "time_limit", "memory_limit", "threads", "relax")


class Action(Enum):
    """What is to become of the file."""

    WRITE = auto()
    REUSE = auto()
    """It answers the model already."""
    KEEP = auto()
    """It is better than the new result, which was cut short."""


@dataclass(frozen=True)
class Finding:
    result: Result
    action: Action


def stored_result(path: Path) -> Result | None:
    """None if there is no file, or an empty one. Any other file that is no result must not be overwritten."""
    try:
        return Result.read(path) if path.stat().st_size else None
    except FileNotFoundError:
        return None
    except FormatError as cause:
        raise FileExistsError(errno.EEXIST, "this is no result, and would be overwritten", str(path)) from cause


def solve_unless_stored(model: Model, stored: Result | None, stop: Event | None, options: dict[str, Any]) -> Finding:
    """A name or a date cannot tell that the stored result is this model's, but its proof can."""
    if stored is None or not _fits(stored, model, options):
        return Finding(solve_without_warning(model, stop=stop, **options), Action.WRITE)
    tolerance = float(options.get("tolerance") or _DEFAULT_TOLERANCE)
    is_proof = stored.status.is_proven and check(model, stored, tolerance=tolerance) is None
    if is_proof and stored.ranging is None and _is_complete(stored, options):
        return Finding(stored, Action.REUSE)

    if is_proof and stored.basis is not None:
        # No check covers ranges, so they are found again from the basis.
        limits = {name: value for name, value in options.items() if name in _OPTIONS_OF_RANGING}
        result = solve_without_warning(model, stop=stop, basis=stored.basis, ranging=True, **limits)
        if _have_the_same_ranges(result, stored):
            return Finding(stored, Action.REUSE)
        if result.ranging is None:
            return Finding(replace(stored, ranging=None), Action.KEEP)
    else:
        result = solve_without_warning(model, stop=stop, **options)
    is_worse = not _is_complete(result, options) and _merit(result) < _merit(stored)
    is_kept = is_worse and check(model, stored, tolerance=_MARGIN * (stored.tolerance or tolerance)) is None
    return Finding(result, Action.KEEP if is_kept else Action.WRITE)


def _fits(stored: Result, model: Model, options: dict[str, Any]) -> bool:
    """Whether the result has the model's names, and relaxes just what the options do."""
    has_integers = bool(model.integer_columns)
    return (
        (stored.column_names, stored.row_names) == (model.column_names, model.row_names)
        and stored.relaxed == has_integers
        and (is_set(options, "relax", True) or not has_integers)
    )


def _is_complete(result: Result, options: dict[str, Any]) -> bool:
    """Whether the result is proven, and has the basis and the ranges that are asked for."""
    lacks_basis = is_set(options, "crossover", True) and result.basis is None
    lacks_ranges = is_set(options, "ranging", True) and result.ranging is None
    return result.status.is_proven and not (result.status == Status.OPTIMAL and (lacks_basis or lacks_ranges))


def _merit(result: Result) -> tuple[bool, float]:
    """Orders results: a proof comes first, and then the tolerance that the point meets."""
    return result.status.is_proven, -(result.tolerance or inf)


def _have_the_same_ranges(one: Result, other: Result) -> bool:
    if one.ranging is None or other.ranging is None:
        return False
    costs, sides = other.ranging.costs, other.ranging.sides
    return np.array_equal(one.ranging.costs, costs) and np.array_equal(one.ranging.sides, sides)

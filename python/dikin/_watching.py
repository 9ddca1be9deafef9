"""What the caller sees of a running solve: its log, its warnings and its iterations."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from threading import Event
from typing import TypeAlias

import numpy as np

from . import _core
from ._errors import warn


@dataclass(frozen=True)
class Iteration:
    """The method's own measures after a step, as in a line of the log. The residuals are the presolved model's."""

    number: int
    """The steps taken so far. For the simplex method they are pivots."""
    primal_objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    seconds: float
    """Since the solve began."""


Log: TypeAlias = bool | Callable[[str], object]
Callback: TypeAlias = Callable[[Iteration], object]


def write(log: Log, line: str) -> None:
    if callable(log):
        log(line)
    elif log:
        print(line, file=sys.stderr)


def poller(
    log: Log, stop: Event | None = None, callback: Callback | None = None
) -> "Callable[[list[_core._Entry]], bool]":
    """A function that passes a solve's new events on, and tells whether to stop."""
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function, and not {type(callback).__name__}")
    if isinstance(log, str | PathLike):
        warn(f"log={log!r} is taken for True, and names no file; give a function that writes each line")

    def poll(entries: "list[_core._Entry]") -> bool:
        is_done = False
        for kind, text, measures in entries:
            write(log, text if kind == "info" else f"note: {text}")
            if kind == "warning":
                warn(text)
            if callback is not None and measures is not None:
                answer = callback(Iteration(measures[0], *measures[1]))
                # Only True stops the solve: a callback that ends with `file.write` returns a count.
                is_done |= answer is True or answer is np.True_
        return is_done or (stop is not None and stop.is_set())

    return poll

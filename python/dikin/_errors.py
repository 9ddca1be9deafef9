"""Dikin's own exceptions. A bad argument raises ValueError or TypeError, and a file that cannot be opened OSError."""

import inspect
import warnings


class FormatError(ValueError):
    """A file is damaged, or does not hold what it should. The message names the file, the line and the cause."""


class IntegerError(ValueError):
    """The model has integer columns, and `relax=True` has not asked to take them as continuous."""


class DeviceError(RuntimeError):
    """The device that was asked for cannot be used."""


class ReadWarning(UserWarning):
    """The reader has assumed or left out something, such as a bound or a second objective."""


class OptionWarning(UserWarning):
    """An option was accepted, but has no effect on this solve. The message says why."""


class VertexWarning(UserWarning):
    """The answer is optimal, but is no vertex and has no basis, although crossover was not turned off."""


def warn(message: str, kind: type[Warning] = OptionWarning) -> None:
    """Gives a warning that points to the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)

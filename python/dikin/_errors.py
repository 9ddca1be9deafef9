"""Dikin's own exceptions. A bad argument raises ValueError or TypeError, and a file that cannot be opened OSError."""


class FormatError(ValueError):
    """A file is damaged, or does not hold what it should. The message names the file, the line and the cause."""


class DeviceError(RuntimeError):
    """The device that was asked for cannot be used."""


class RelaxationWarning(UserWarning):
    """A model's integer columns will be solved as continuous ones."""

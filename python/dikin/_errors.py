"""Dikin's own exceptions. A bad argument raises ValueError or TypeError, and a file that cannot be opened OSError."""


class FormatError(ValueError):
    """A file is damaged, or does not hold what it should. The message names the file, the line and the cause."""


class DeviceError(RuntimeError):
    """The device that was asked for cannot be used."""


class ReadWarning(UserWarning):
    """The reader has relaxed, assumed or left out something, such as a model's integrality."""

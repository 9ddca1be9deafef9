"""The parts of `tests/backends.py`."""

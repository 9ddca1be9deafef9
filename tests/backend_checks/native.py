"""Builds Dikin for this system, and has it write out its shaders."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from run import BUILT, CARGO_FLAGS, CARGO_VARIABLES, create_environment

from .tools import FOLDER, emptied, output_of


class Build(NamedTuple):
    program: Path
    shaders: Path


@cache
def build() -> Build:
    """Uses the settings of `tests/run.py`, so that after it nothing is compiled again."""
    create_environment()
    shaders = emptied(FOLDER / "shaders")
    # The integration tests make Cargo build the program too, with the features that it has in the tests.
    test = ["cargo", "test", *CARGO_FLAGS, "--tests", "--", "--ignored", "write_every_shader"]
    output_of(test, {**CARGO_VARIABLES, "DIKIN_SHADERS": shaders}, seconds=None)
    return Build(BUILT / "dikin", shaders)

"""Builds Dikin for this system, and has it write out its shaders."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from run import CARGO_FLAGS, CARGO_VARIABLES, TARGET, create_environment

from .tools import FOLDER, emptied, output_of


class Build(NamedTuple):
    program: Path
    shaders: Path


@cache
def build() -> Build:
    """Uses the settings of `tests/run.py`, so that after it nothing is compiled again."""
    create_environment()
    shaders = emptied(FOLDER / "shaders")
    # Naming an integration test makes Cargo build the program too, with the features that it has in the tests.
    test = ["cargo", "test", *CARGO_FLAGS, "--lib", "--test", "gpu", "--", "--ignored", "write_every_shader"]
    output_of(test, {**CARGO_VARIABLES, "DIKIN_SHADERS": shaders}, seconds=None)
    return Build(TARGET / "release/dikin", shaders)

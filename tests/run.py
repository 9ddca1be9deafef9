"""Runs every test: the crate's, and the Python package's beside the modelling tools that it adapts.

Needs Rust and Python 3.11 or later. The Python tools go into an environment under `target`.
Arguments go to pytest. `cargo test` runs the crate's tests alone.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
# Where Cargo puts what it builds with the profile `test`.
BUILT = TARGET / "debug"
ENVIRONMENT = TARGET / "python-tools"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LIBRARY = {"win32": "_core.dll", "darwin": "lib_core.dylib"}.get(sys.platform, "lib_core.so")
# One set of features for the crate, its tests and the module, so that every dependency is compiled once.
CARGO_FLAGS = ["--profile=test", "--locked", "--workspace"]
CARGO_VARIABLES = {"PYO3_PYTHON": str(PYTHON), "PYO3_BUILD_EXTENSION_MODULE": "1"}


def run(command: list[str], **variables: str) -> None:
    if status := subprocess.run(command, cwd=ROOT, env=os.environ | variables, check=False).returncode:
        sys.exit(status)


def stage_package() -> Path:
    """Lays the package out as a wheel would, and returns the folder to import it from."""
    folder = TARGET / "python-package"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "python/dikin", folder / "dikin")
    shutil.copy(BUILT / LIBRARY, folder / "dikin" / ("_core.pyd" if os.name == "nt" else "_core.abi3.so"))
    return folder


def create_environment() -> None:
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)


def main() -> None:
    create_environment()
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
    with subprocess.Popen([*install, "-r", ROOT / "python/requirements-test.txt"]) as installing:
        run(["cargo", "build", *CARGO_FLAGS, "--lib", "--tests", "--examples"], **CARGO_VARIABLES)
    if installing.returncode:
        sys.exit(installing.returncode)
    run(["cargo", "test", *CARGO_FLAGS], **CARGO_VARIABLES)
    pytest = [str(PYTHON), "-m", "pytest", "-q", "-p", "no:cacheprovider", "python/tests"]
    run([*pytest, *sys.argv[1:]], PYTHONPATH=str(stage_package()))


if __name__ == "__main__":
    main()

"""Builds the command with the feature `mpi`, and tests it under Open MPI.

Needs the Python tools that `tests/run.py` installs, and on Debian `openmpi-bin`, `libopenmpi-dev` and `libclang-dev`.
The build has no GPU path and is barely optimised, so that it is quick. With `--full` it is the usual build, and the
tests also use a GPU adapter and two network namespaces, which needs root. To test under another Open MPI, such as
conda-forge's version 5, put its `bin` first on `PATH` and its `lib` on `LD_LIBRARY_PATH`.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")


def main() -> None:
    is_full = sys.argv[1:] == ["--full"]
    flags = (
        ["--release", "--features=mpi"]
        if is_full
        else ["--profile=quick", "--no-default-features", "--features=cli,mpi"]
    )
    subprocess.run(["cargo", "build", "--locked", "--target-dir", TARGET / "mpi", *flags], cwd=ROOT, check=True)
    binary = TARGET / "mpi" / ("release" if is_full else "quick") / "dikin"
    pytest = [str(TARGET / "python-tools/bin/python"), "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/mpi"]
    command = [*pytest, "-o", "markers=full", *([] if is_full else ["-m", "not full"])]
    sys.exit(subprocess.run(command, cwd=ROOT, env=os.environ | {"DIKIN_MPI": str(binary)}, check=False).returncode)


if __name__ == "__main__":
    main()

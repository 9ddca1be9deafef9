"""Lints the Rust code in each set of features, with the oldest Rust that `Cargo.toml` claims.

So one pass over the dependencies shows both that the claim holds and that clippy is content, and a new release of Rust
brings no new complaints. It also checks the fuzz targets, the API's documentation and the dependencies' licences.

Needs Linux on x86-64, micromamba, and what the feature `mpi` needs. The tools go under `target`.
"""

import os
import sys
import tomllib

from backend_checks.tools import Failure, from_conda_forge
from run import ROOT, TARGET, run

CARGO_DENY = "cargo-deny=0.19.0"
# Nothing is run, so the profile only has to be the cheapest.
FLAGS = ["--profile=quick", "--locked", "--workspace", "--target-dir", str(TARGET / "lint")]
ALL_FEATURES = ["--features=dikin/mpi"]
BUILDS = [
    [*ALL_FEATURES, "--all-targets"],
    # Without the GPU. The Python package asks for the command.
    ["--no-default-features", "--features=dikin/mpi", "--all-targets"],
    # With no feature at all.
    ["--no-default-features", "--exclude=dikin-python"],
]


def oldest_rust() -> str:
    """A search path that begins with that toolchain."""
    version = tomllib.loads((ROOT / "Cargo.toml").read_text(encoding="utf-8"))["package"]["rust-version"]
    packages = [f"{name}={version}" for name in ["rust", "rust-std-x86_64-unknown-linux-gnu"]]
    # Their dependencies are a C compiler and its libraries, and the system has those.
    folder = from_conda_forge("lint", [*packages, CARGO_DENY], "--no-deps")
    return f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"


def main() -> None:
    # A check links nothing, so libFuzzer need not be compiled.
    os.environ.update(PATH=oldest_rust(), PYO3_PYTHON=sys.executable, CUSTOM_LIBFUZZER_PATH="/libunused.a")
    for build in BUILDS:
        run(["cargo-clippy", "clippy", *FLAGS, *build, "--", "-D", "warnings"])
    run(["cargo", "doc", *FLAGS, *ALL_FEATURES, "--no-deps"], RUSTDOCFLAGS="-D warnings")
    run(["cargo-deny", "--log-level=error", "check", "licenses"])


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))

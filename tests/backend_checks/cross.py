"""Builds for Windows and macOS, with a toolchain of its own so that the user's is left as it is."""

import os
from pathlib import Path

from .tools import FOLDER, Variables, from_conda_forge, install_from_apt, output_of

RUST = "1.94.0"
HOST = "x86_64-unknown-linux-gnu"
CHECKED = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"]
# The one target for Windows that links without Microsoft's libraries.
LINKED = "x86_64-pc-windows-gnu"
# In one folder the two would keep rebuilding the macros that they share, since `RUSTC_BOOTSTRAP` differs.
CHECKS, BUILD = FOLDER / "cross-checks", FOLDER / "cross-build"


def toolchain() -> Path:
    packages = ["rust", "rust-src", *(f"rust-std-{target}" for target in [HOST, *CHECKED])]
    # The dependencies are a C compiler and its libraries, and the system has those.
    return from_conda_forge("rust", [f"{package}={RUST}" for package in packages], "--no-deps")


def variables(folder: Path) -> Variables:
    return {"PATH": f"{toolchain() / 'bin'}{os.pathsep}{os.environ['PATH']}", "CARGO_TARGET_DIR": folder}


def check_targets() -> None:
    for target in CHECKED:
        # Cargo silences the warnings of dependencies, so only Dikin's own are denied.
        strict = {**variables(CHECKS), f"CARGO_TARGET_{target.upper().replace('-', '_')}_RUSTFLAGS": "-D warnings"}
        output_of(["cargo", "check", "--release", "--locked", "--target", target], strict, seconds=None)
        print(f"  {target} passes `cargo check` with Rust {RUST}, without a warning")


def build_for_windows() -> Path:
    """Builds `dikin.exe`, and the standard library too, since conda-forge has none for this target."""
    install_from_apt("gcc-mingw-w64-x86-64-win32")
    # Full optimisation would take far longer to build, and changes nothing that the device is given.
    unstable = {**variables(BUILD), "RUSTC_BOOTSTRAP": "1", "CARGO_PROFILE_RELEASE_OPT_LEVEL": "1"}
    libraries = toolchain() / "lib/rustlib"
    # `-Zbuild-std` leaves out the two objects that begin and end every program.
    for name in ["rsbegin", "rsend"]:
        source, built = libraries / f"src/rust/library/rtstartup/{name}.rs", libraries / LINKED / f"lib/{name}.o"
        built.parent.mkdir(parents=True, exist_ok=True)
        output_of(["rustc", "--target", LINKED, "--emit=obj", "-o", built, source], unstable)
    build = ["cargo", "build", "--release", "--locked", "--bin", "dikin", "--target", LINKED]
    output_of([*build, "-Zbuild-std=std,panic_unwind"], unstable, seconds=None)
    return BUILD / LINKED / "release/dikin.exe"

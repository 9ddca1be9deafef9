"""Tests the C API as a user meets it: installed under a prefix, and built through pkg-config outside the checkout.

It needs Linux, a C and a C++ compiler, pkg-config and valgrind, and the libraries that `tests/run.py` or
`cargo build --profile test -p dikin-c` has built. cbindgen is installed under `target`.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

CAPI = Path(__file__).resolve().parent.parent
ROOT = CAPI.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
CBINDGEN_VERSION = "0.29.4"
CBINDGEN_FOLDER = TARGET / f"cbindgen-{CBINDGEN_VERSION}"
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
VALGRIND = ["valgrind", "--quiet", "--error-exitcode=1", "--fair-sched=yes", "--leak-check=full"]
# Rust's record of the main thread, and threads that are still ending at exit, count as "possibly lost".
CERTAIN_LEAKS = ["--errors-for-leak-kinds=definite,indirect", "--show-leak-kinds=definite,indirect"]


def output_of(*command: str | Path, folder: Path = ROOT) -> str:
    """Runs a command that must succeed, and returns its standard output."""
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=False)
    require(done.returncode == 0, f"{shlex.join(map(str, command))} has failed:\n{done.stdout}")
    return done.stdout


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(complaint)


def generated_header() -> str:
    cbindgen = CBINDGEN_FOLDER / "bin/cbindgen"
    if not cbindgen.exists():
        # An unoptimised build is the quickest to compile, and is fast enough for one small crate.
        version = f"cbindgen@{CBINDGEN_VERSION}"
        output_of("cargo", "install", "--quiet", "--locked", "--debug", "--root", CBINDGEN_FOLDER, version)
    return output_of(cbindgen, "--quiet", "--config", CAPI / "cbindgen.toml", CAPI / "src/lib.rs")


def manual_block(language: str) -> str:
    """The first block of `docs/c.md` that is marked with this language."""
    blocks: list[str] = re.findall(f"```{language}\n(.*?)```", (ROOT / "docs/c.md").read_text(encoding="utf-8"), re.S)
    return blocks[0]


def test_header() -> None:
    header = (CAPI / "include/dikin.h").read_text(encoding="utf-8")
    require(header == generated_header(), "dikin.h is stale: run `python3 capi/tests/run.py --regenerate`")
    manual, test = ((ROOT / name).read_text(encoding="utf-8") for name in ["docs/c.md", "capi/tests/api.c"])
    for function in re.findall(r"\b(dikin_\w+)\(", header):
        require(f"`{function}`" in manual and function in test, f"docs/c.md or api.c does not have {function}")


def test_programs(folder: Path) -> None:
    prefix = folder / "prefix"
    output_of(sys.executable, CAPI / "install.py", prefix, "--built", TARGET / "debug")
    os.environ.update(PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig"), LD_LIBRARY_PATH=str(prefix / "lib"))
    for source in [CAPI / "examples/workshop.c", CAPI / "tests/api.c", ROOT / "data/bakery.mps"]:
        shutil.copy(source, folder)
    require(manual_block("c") == (folder / "workshop.c").read_text(), "docs/c.md does not show workshop.c as it is")

    def build(compiler: list[str], source: str, *flags: str) -> str:
        found = shlex.split(output_of("pkg-config", "--cflags", "--libs", *flags, "dikin"))
        output_of(*compiler, *WARNINGS, "-g", source, "-o", "program", *found, folder=folder)
        return "./program"

    def expect(what: str, printed: str, *command: str) -> None:
        found = output_of(*command, folder=folder)
        require(found == printed, f"{what} has printed:\n{found}")
        print(f"{what}: passed")

    plan, version = manual_block("text"), output_of("pkg-config", "--modversion", "dikin").strip()
    expect("the example, under valgrind", plan, *VALGRIND, build(["cc", "-std=c99"], "workshop.c"))
    expect("the example as C++", plan, build(["c++", "-x", "c++"], "workshop.c"))
    api = build(["cc", "-std=gnu99", "-pthread", f'-DVERSION="{version}"'], "api.c")
    expect("every function, under valgrind", "passed\n", *VALGRIND, *CERTAIN_LEAKS, api)
    (prefix / "lib/libdikin_c.so").unlink()
    expect("the example, linked statically", plan, build(["cc", "-Wl,--gc-sections"], "workshop.c", "--static"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regenerate", action="store_true", help="write include/dikin.h again, and test nothing")
    if parser.parse_args().regenerate:
        (CAPI / "include/dikin.h").write_text(generated_header(), encoding="utf-8")
        return
    for tool in ["cc", "c++", "pkg-config", "valgrind"]:
        require(shutil.which(tool) is not None, f"{tool} is not installed")
    test_header()
    with tempfile.TemporaryDirectory() as folder:
        test_programs(Path(folder))


if __name__ == "__main__":
    main()

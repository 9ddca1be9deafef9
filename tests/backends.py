"""Checks the GPU path against every back end that can be had on Linux, with no GPU.

Compiles every shader with FXC, DXC and Tint, validates its SPIR-V, and solves under Vulkan's validation layer.
Each tool must first refuse something that is broken on purpose.

Needs Debian or Ubuntu on x86-64, with Rust, Node.js, npm and micromamba. Wine and MinGW come through apt-get, with sudo
unless this runs as root. The other tools go under `target/backends`.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable

from backend_checks import compilers, cross, dx12, native, validation
from backend_checks.tools import Failure

Checks = dict[str, Callable[[], object]]

ALWAYS: Checks = {
    "fxc": compilers.check_fxc,
    "dxc": compilers.check_dxc,
    "tint": compilers.check_tint,
    "spirv": compilers.check_spirv,
    "validation": validation.check,
}
FULL: Checks = {"targets": cross.check_targets, "dx12": dx12.check}


def passes(name: str, check: Callable[[], object]) -> bool:
    print(f"{name}:", flush=True)
    start = time.monotonic()
    try:
        check()
    except Failure as failure:
        print(f"  FAILED: {failure}", flush=True)
        return False
    print(f"  passed in {time.monotonic() - start:.0f} s", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--full",
        action="store_true",
        help="also check the build for Windows and macOS, and solve with dikin.exe on DX12 under Wine; "
        "Netlib models are solved too if DIKIN_MODELS names their folder",
    )
    choice.add_argument("--only", nargs="+", choices=list(ALWAYS | FULL), help="make only these checks")
    arguments = parser.parse_args()
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        sys.exit("these checks need Linux on x86-64")

    checks = ALWAYS | FULL
    names = arguments.only or list(checks if arguments.full else ALWAYS)
    if not passes("build", native.build):
        sys.exit(1)
    if failed := [name for name in names if not passes(name, checks[name])]:
        sys.exit(f"FAILED: {', '.join(failed)}")
    print(f"Passed: {', '.join(names)}")


if __name__ == "__main__":
    main()

"""Runs commands, and installs the tools that the checks need."""

import os
import shutil
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from run import ROOT, TARGET

HERE = Path(__file__).resolve().parent
FOLDER = TARGET / "backends"

Command = Sequence[str | Path]
Variables = Mapping[str, str | Path]


class Failure(Exception):
    """A check did not pass, or could not be made."""


def capture(
    command: Command, variables: Variables | None = None, seconds: float | None = 600
) -> subprocess.CompletedProcess[str]:
    """Runs a command, whatever its exit status."""
    words = [str(word) for word in command]
    environment = os.environ | {name: str(value) for name, value in (variables or {}).items()}
    try:
        return subprocess.run(
            words,
            cwd=ROOT,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
            check=False,
        )
    except FileNotFoundError:
        raise Failure(f"{words[0]} is missing") from None
    except subprocess.TimeoutExpired:
        raise Failure(f"`{' '.join(words)}` did not end in {seconds} s") from None


def output_of(command: Command, variables: Variables | None = None, seconds: float | None = 600) -> str:
    """Runs a command that must succeed."""
    done = capture(command, variables, seconds)
    if done.returncode:
        log = (done.stdout + done.stderr)[-6000:]
        raise Failure(f"`{' '.join(done.args)}` ended with status {done.returncode}:\n{log}")
    return done.stdout


def require(program: str, purpose: str) -> None:
    if not shutil.which(program):
        raise Failure(f"{program} is not on the path; install it, since {purpose}")


def emptied(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def installed(name: str, contents: Sequence[str], install: Callable[[Path], object]) -> Path:
    """A folder that `install` has filled. It is kept until `contents` change, or it moves."""
    folder, receipt = FOLDER / name, FOLDER / f"{name}.installed"
    wanted = "\n".join([str(folder), *contents])
    if not (folder.exists() and receipt.exists() and receipt.read_text() == wanted):
        print(f"  installing {', '.join(contents)}")
        receipt.unlink(missing_ok=True)
        # micromamba refuses a folder that exists.
        emptied(folder).rmdir()
        install(folder)
        receipt.write_text(wanted)
    return folder


def install_from_apt(*packages: str) -> None:
    require("apt-get", "the checks take Debian's or Ubuntu's packages")
    states = capture(["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", *packages])
    if states.returncode or set(states.stdout.split()) != {"installed"}:
        print(f"  installing {', '.join(packages)}")
        apt = [*([] if os.geteuid() == 0 else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        output_of([*apt, "update"])
        output_of([*apt, "install", "--yes", "--no-install-recommends", *packages], seconds=None)


def from_conda_forge(name: str, packages: Sequence[str], *flags: str) -> Path:
    def install(folder: Path) -> None:
        require("micromamba", f"{packages[0]} comes from conda-forge")
        create: Command = ["micromamba", "create", "--yes", "--root-prefix", FOLDER / "micromamba", "--prefix", folder]
        channel = ["--override-channels", "--channel", "conda-forge"]
        output_of([*create, *channel, *flags, *packages], seconds=None)

    return installed(name, packages, install)


def vulkan_tools() -> Path:
    """The validation layer, lavapipe and `spirv-val`. Debian 12's are too old to know all of Vulkan's rules."""
    packages = [
        "vulkan-validation-layers=1.4.341.0",
        "libvulkan-loader=1.4.357.0",
        "mesa-lavapipe=26.2.3",
        "spirv-tools=2026.4",
    ]
    return from_conda_forge("vulkan", packages)


def dawn() -> Path:
    """Dawn's package for Node, which holds Tint and also Microsoft's builds of FXC and DXC."""
    package = "webgpu@0.6.2"

    def install(folder: Path) -> None:
        require("npm", "Tint, FXC and DXC come from an npm package")
        output_of(["npm", "install", "--ignore-scripts", "--no-audit", "--prefix", folder, package])

    return installed("dawn", [package], install) / "node_modules/webgpu"


def fxc_library() -> Path:
    return dawn() / "dist/win32-x64/d3dcompiler_47.dll"


def dxc_library() -> Path:
    return dawn() / "dist/win32-x64/dxcompiler.dll"

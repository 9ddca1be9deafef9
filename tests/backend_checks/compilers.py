"""Gives every shader to each compiler, after one that the compiler must refuse."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import native, wine
from .tools import (
    FOLDER,
    HERE,
    Failure,
    capture,
    dawn,
    dxc_library,
    fxc_library,
    install_from_apt,
    output_of,
    require,
    vulkan_tools,
)

BROKEN = HERE / "broken"


class Verdict(NamedTuple):
    is_accepted: bool
    messages: str


Compiler = Callable[[list[Path]], list[Verdict]]


def check(compiler: Compiler, pattern: str, broken: Path, reason: str) -> None:
    shaders = sorted(native.build().shaders.glob(pattern))
    if not shaders:
        raise Failure(f"no shader was written as {pattern}")
    verdicts = compiler([broken, *shaders])
    if len(verdicts) != 1 + len(shaders):
        raise Failure(f"the compiler judged {len(verdicts)} of {1 + len(shaders)} files")
    control = verdicts.pop(0)
    if control.is_accepted or reason not in control.messages:
        raise Failure(f'{broken.name} is broken on purpose, but was not refused with "{reason}"\n{control.messages}')
    judged = zip(shaders, verdicts, strict=True)
    refused = [f"{shader}:\n{verdict.messages}" for shader, verdict in judged if not verdict.is_accepted]
    if refused:
        raise Failure("\n".join([f"{len(refused)} of {len(shaders)} shaders were refused", *refused]))
    print(f"  accepts all {len(shaders)} shaders, and refuses {broken.name}")


def verdicts_in(output: str) -> list[Verdict]:
    """Reads what `hlsl.c` and `tint.mjs` print."""
    _, *parts = re.split(r"^@(accepted|refused)$", output, flags=re.MULTILINE)
    return [Verdict(word == "accepted", text.strip()) for word, text in zip(parts[::2], parts[1::2], strict=True)]


def under_wine(name: str, library: Path) -> Compiler:
    install_from_apt("gcc-mingw-w64-x86-64-win32")
    harness = FOLDER / "hlsl.exe"
    output_of(["x86_64-w64-mingw32-gcc-win32", "-Wall", "-Werror", "-o", harness, HERE / "hlsl.c"])
    return lambda files: verdicts_in(wine.output_of_program([harness, name, library, *files]))


def check_fxc() -> None:
    check(under_wine("fxc", fxc_library()), "*.fxc.hlsl", BROKEN / "varying_barrier.hlsl", "X3663")


def check_dxc() -> None:
    reason = "Total Thread Group Shared Memory"
    check(under_wine("dxc", dxc_library()), "*.dxc.hlsl", BROKEN / "too_much_shared.hlsl", reason)


def check_tint() -> None:
    require("node", "Tint runs in Node.js")

    def compiler(files: list[Path]) -> list[Verdict]:
        return verdicts_in(output_of(["node", HERE / "tint.mjs", dawn(), *files]))

    check(compiler, "*.wgsl", BROKEN / "varying_barrier.wgsl", "must only be called from uniform control flow")


def check_spirv() -> None:
    programs, broken = vulkan_tools() / "bin", FOLDER / "workgroup_stride.spv"
    version = ["--target-env", "vulkan1.0"]
    output_of([programs / "spirv-as", *version, "-o", broken, BROKEN / "workgroup_stride.spvasm"])

    def validator(files: list[Path]) -> list[Verdict]:
        runs = (capture([programs / "spirv-val", *version, file]) for file in files)
        return [Verdict(done.returncode == 0, done.stderr) for done in runs]

    check(validator, "*.spv", broken, "VUID-StandaloneSpirv-None-10684")

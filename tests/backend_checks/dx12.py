"""Solves with `dikin.exe` on DX12 under Wine. That tests wgpu's back end and FXC's code, but no real driver."""

import shutil
from pathlib import Path
from subprocess import CompletedProcess

from . import cross, wine
from .solves import of_generated_models, of_netlib_models
from .tools import FOLDER, Failure, dxc_library, emptied, fxc_library

STAGE = FOLDER / "dx12"


def dikin(arguments: list[str], **variables: str) -> CompletedProcess[str]:
    variables |= {"WGPU_BACKEND": "dx12", "DIKIN_CACHE": ""}
    return wine.run_with_dx12(["dikin.exe", *arguments], STAGE, variables)


def check_that_dxc_would_do_harm() -> None:
    """With DXC wgpu hides every adapter that lacks shader model 6, as Wine's does."""
    done = dikin(["devices"], WGPU_DX12_COMPILER="auto")
    if "no GPU adapter" not in done.stdout:
        raise Failure(f"with wgpu's own choice of compiler the adapter should vanish:\n{done.stdout}{done.stderr}")
    print("  a stray dxcompiler.dll lies beside dikin.exe; with WGPU_DX12_COMPILER=auto it hides the adapter")


def check() -> None:
    netlib = of_netlib_models()
    emptied(STAGE)
    # Any program may leave a dxcompiler.dll where Dikin would find it, and no solve may depend on that.
    for file in [cross.build_for_windows(), fxc_library(), dxc_library()]:
        shutil.copy(file, STAGE)
    check_that_dxc_would_do_harm()
    for solve in [*of_generated_models(), *netlib]:
        name = Path(solve.model.file.name)
        shutil.copyfile(solve.model.file, STAGE / name)
        print(f"  {solve.judge(dikin(solve.arguments(name)), 'dx12')}")
    if not netlib:
        print("  the Netlib models were LEFT OUT, since DIKIN_MODELS is not set")

"""Solves on lavapipe under Vulkan's validation layer, with synchronisation validation on."""

import re
from pathlib import Path
from subprocess import CompletedProcess

from . import native
from .solves import Solve, of_generated_models
from .tools import FOLDER, HERE, Failure, capture, emptied, output_of, vulkan_tools


def run(solve: Solve, *libraries: Path) -> tuple[CompletedProcess[str], str]:
    """The solve, and what the layer said of it. `libraries` are folders to search before the tools' own."""
    tools, log = vulkan_tools(), FOLDER / "validation.log"
    log.write_text("")
    driver = tools / "share/vulkan/icd.d/lvp_icd.x86_64.json"
    variables: dict[str, str | Path] = {
        "WGPU_BACKEND": "vulkan",
        "DIKIN_CACHE": "",
        "XDG_CACHE_HOME": FOLDER / "cache",
        "LD_LIBRARY_PATH": ":".join(map(str, [*libraries, tools / "lib"])),
        "VK_DRIVER_FILES": driver,
        "VK_LAYER_PATH": tools / "share/vulkan/explicit_layer.d",
        "VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation",
        "VK_LAYER_LOG_FILENAME": log,
        "VK_LAYER_REPORT_FLAGS": "error,warn,info",
        "VK_LAYER_CHECK_SHADERS_CACHING": "0",
        "VK_LAYER_VALIDATE_SYNC": "1",
        # Otherwise the layer ignores what shaders read and write.
        "VK_LAYER_SYNCVAL_SHADER_ACCESSES_HEURISTIC": "1",
    }
    done = capture([native.build().program, *solve.arguments()], variables)
    said = log.read_text()
    # A layer that cannot be loaded is passed over in silence, which would look like a clean run.
    if "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT" not in said:
        raise Failure(f"the layer did not start its synchronisation validation for {solve}:\n{said}{done.stderr}")
    return done, said


def complaints(said: str) -> list[str]:
    messages = re.split(r"^(?=Validation )", said, flags=re.MULTILINE)
    return [message for message in messages if re.match(r"Validation (Error|Warning)", message)]


def check_that_hazards_show(solve: Solve) -> None:
    folder, loader = emptied(FOLDER / "no-barriers"), vulkan_tools() / "lib/libvulkan.so.1"
    flags = ["-Wall", "-Werror", "-shared", "-fPIC", f'-DLOADER="{loader}"']
    output_of(["cc", *flags, "-o", folder / "libvulkan.so.1", HERE / "no_barriers.c", "-ldl"])
    _, said = run(solve, folder)
    if not any("SYNC-HAZARD" in message and "vkCmdDispatch" in message for message in complaints(said)):
        raise Failure(f"the layer saw no hazard in a dispatch, although every barrier was dropped:\n{said}")
    print("  with the barriers dropped, the layer reports hazards")


def check() -> None:
    solves = of_generated_models()
    check_that_hazards_show(solves[0])
    for solve in solves:
        done, said = run(solve)
        if found := complaints(said):
            raise Failure(f"the layer has {len(found)} complaints about {solve}:\n{''.join(found[:5])}")
        print(f"  {solve.judge(done, 'vulkan')}")

"""Runs Windows programs: with the system's Wine, or with a newer one where they need DX12."""

from pathlib import Path
from subprocess import CompletedProcess

from .tools import FOLDER, Command, Variables, capture, install_from_apt, installed, output_of

SETTINGS = {
    "WINEDEBUG": "-all",
    # Microsoft's FXC, never Wine's imitation. No offers to download .NET or a browser, and no entries in menus.
    "WINEDLLOVERRIDES": "d3dcompiler_47=n;mscoree=;mshtml=;winemenubuilder.exe=",
    "DISPLAY": "",
    "WAYLAND_DISPLAY": "",
}


def output_of_program(command: Command) -> str:
    install_from_apt("wine", "wine64")
    return output_of(["wine", *command], {**SETTINGS, "WINEPREFIX": FOLDER / "wine-prefix"})


def debian_13() -> Path:
    """Wine 10 and lavapipe, unpacked with all that they need. Wine 8, in Debian 12, cannot run wgpu's DX12."""
    packages = ["wine64", "mesa-vulkan-drivers", "libvulkan1", "xvfb", "dash"]

    def install(root: Path) -> None:
        install_from_apt("mmdebstrap", "debian-archive-keyring")
        # This runs none of the packages' scripts, so it needs no privileges and changes nothing outside the folder.
        unpack = ["mmdebstrap", "--mode=chrootless", "--variant=extract", f"--include={','.join(packages)}"]
        output_of([*unpack, "trixie", root], seconds=None)
        # libwine's script would copy zlib, with the mark by which Wine knows its own libraries.
        zlib = bytearray((root / "usr/x86_64-w64-mingw32/lib/zlib1.dll").read_bytes())
        zlib[64:96] = b"Wine builtin DLL".ljust(32, b"\0")
        (root / "usr/lib/x86_64-linux-gnu/wine/x86_64-windows/zlib1.dll").write_bytes(zlib)

    return installed("debian-13", [f"{package}/trixie" for package in packages], install)


def run_with_dx12(command: Command, folder: Path, variables: Variables) -> CompletedProcess[str]:
    """Runs a program of `folder` in Debian 13, whose Wine turns DX12 into Vulkan. It sees no other folder."""
    install_from_apt("bubblewrap")
    root = debian_13()
    home = root / "home"
    home.mkdir(exist_ok=True)
    jail: list[str | Path] = ["bwrap", "--unshare-pid", "--unshare-net", "--die-with-parent", "--clearenv"]
    jail += ["--ro-bind", root / "usr", "/usr", "--ro-bind", root / "etc", "/etc", "--bind", home, "/home"]
    jail += ["--dev", "/dev", "--proc", "/proc", "--ro-bind", "/sys", "/sys", "--tmpfs", "/tmp"]
    jail += ["--bind", folder, "/run", "--chdir", "/run"]
    for name in ["bin", "lib", "lib64"]:
        jail += ["--symlink", f"usr/{name}", f"/{name}"]
    inside = {
        "HOME": "/home",
        "PATH": "/usr/bin:/usr/lib/wine",
        "DISPLAY": ":0",
        "XDG_RUNTIME_DIR": "/tmp",
        "VK_DRIVER_FILES": "/usr/share/vulkan/icd.d/lvp_icd.json",
        "WINE_D3D_CONFIG": "renderer=vulkan",
    }
    for name, value in {**SETTINGS, **inside, **variables}.items():
        jail += ["--setenv", name, value]
    # Wine has no Vulkan without a display, whose number Xvfb prints when it is ready.
    # Wine's server saves the registry when it is told to end, and Xvfb ends with the namespace.
    script = '{ Xvfb :0 -displayfd 1 2>/dev/null & } | read -r _; wine64 "$@"; wineserver64 --kill'
    return capture([*jail, "/bin/sh", "-c", script, "sh", *command])

"""Installs the C API under a prefix: its header, its shared and static libraries, and its pkg-config file.

Build it first, with `cargo build --release -p dikin-c`.
"""

import argparse
import os
import shutil
import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILT = HERE.parent / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
# Each file that cargo builds, with the folder that it is installed in.
LIBRARIES = {
    "win32": {"dikin_c.dll": "bin", "dikin_c.dll.lib": "lib", "dikin_c.lib": "lib"},
    "darwin": {"libdikin_c.dylib": "lib", "libdikin_c.a": "lib"},
}.get(sys.platform, {"libdikin_c.so": "lib", "libdikin_c.a": "lib"})
STATIC_LIBS = "-ldl -lpthread -lm" if sys.platform == "linux" else ""


def place(path: Path) -> Path:
    """Makes way for a new file. An old one is removed and not overwritten, since a program may have it loaded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    return path


def install(prefix: Path, built: Path, static_libs: str) -> None:
    for name, folder in LIBRARIES.items():
        shutil.copy(built / name, place(prefix / folder / name))
    shutil.copy(HERE / "include/dikin.h", place(prefix / "include/dikin.h"))
    version = tomllib.loads((HERE / "Cargo.toml").read_text(encoding="utf-8"))["package"]["version"]
    template = (HERE / "dikin.pc.in").read_text(encoding="utf-8")
    text = template.replace("@VERSION@", version).replace("@STATIC_LIBS@", static_libs)
    place(prefix / "lib/pkgconfig/dikin.pc").write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="the folder that gets include/ and lib/, such as ~/.local")
    parser.add_argument("--built", type=Path, default=BUILT, help="the folder that cargo has built the libraries in")
    parser.add_argument("--static-libs", default=STATIC_LIBS, help="the system's libraries that the static one needs")
    arguments = parser.parse_args()
    if missing := [name for name in LIBRARIES if not (arguments.built / name).exists()]:
        sys.exit(f"{arguments.built / missing[0]} does not exist: run `cargo build --release -p dikin-c` first")
    try:
        install(arguments.prefix, arguments.built, arguments.static_libs)
    except OSError as error:
        sys.exit(f"cannot install under {arguments.prefix}: {error}")
    print(f"Installed. pkg-config finds it with PKG_CONFIG_PATH={arguments.prefix.resolve() / 'lib/pkgconfig'}")


if __name__ == "__main__":
    main()

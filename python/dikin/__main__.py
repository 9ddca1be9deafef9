"""The `dikin` command."""

import os
import sys

from . import _core


def main() -> None:
    if "XDG_RUNTIME_DIR" not in os.environ:
        # Mesa's layer for choosing a display's GPU prints errors where there is no desktop.
        os.environ.setdefault("NODEVICE_SELECT", "1")
    sys.exit(_core.run_command(["dikin", *sys.argv[1:]]))


if __name__ == "__main__":
    main()

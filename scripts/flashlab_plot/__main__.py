"""Entry point: `python3 -m flashlab_plot DIR`, or `--probe` to ask if this Python will do."""

import importlib
import sys


def is_suitable() -> bool:
    try:
        importlib.import_module("matplotlib")
    except ImportError:
        return False
    return sys.version_info >= (3, 9)


if __name__ == "__main__":
    if not is_suitable():
        print("flashlab_plot needs Python 3.9 or later with matplotlib", file=sys.stderr)
        sys.exit(2)
    if sys.argv[1:] != ["--probe"]:
        from .main import main

        sys.exit(main(sys.argv[1:]))

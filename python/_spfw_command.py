"""The spfw command. It is apart from the package, so that it does not wait for SciPy to load."""

import os
import signal
import sys
from importlib.util import find_spec


def main() -> None:
    package = find_spec("spfw")
    if package is None or package.origin is None:
        sys.exit("spfw: error: the package is not installed")
    program = package.origin.removesuffix("__init__.py") + "spfw"
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and exec would pass that on.
    os.execv(program, [program, *sys.argv[1:]])

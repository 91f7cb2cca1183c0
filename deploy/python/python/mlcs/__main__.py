"""`python -m mlcs` is the `coordinator` program."""

import sys

from ._commands import coordinator

if __name__ == "__main__":
    sys.argv[0] = "mlcs"
    sys.exit(coordinator())

"""The programs `coordinator` and `worker`."""

import signal
import sys
from collections.abc import Callable

from . import _native


def _run(program: Callable[[list[str]], int]) -> int:
    # The programs handle Ctrl-C themselves, and Python would then raise it a second time.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return program(sys.argv)


def coordinator() -> int:
    return _run(_native.coordinator)


def worker() -> int:
    return _run(_native.worker)

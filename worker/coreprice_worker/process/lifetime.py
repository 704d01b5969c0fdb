"""Keep a process from outliving its parent."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def ends_with(parent: int) -> bool:
    """On Linux, have this process killed when its parent ends. False if that has happened."""
    if sys.platform != "linux":
        return True
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    return os.getppid() == parent

"""This module controls the garbage collector around work that creates millions of objects."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def pause_garbage_collection() -> Iterator[None]:
    """Disable the garbage collector inside the block, and restore its state afterwards."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_garbage_rarely() -> None:
    """Set up the garbage collector for a process that does one piece of work and then exits.

    Imports create hundreds of thousands of objects that live until the exit, so scanning them for
    cycles, during start-up or at the exit, would waste time.
    """
    gc.set_threshold(250_000)
    atexit.register(gc.freeze)


def release_memory() -> None:
    """Collect garbage and return free memory to the operating system.

    Unless it is asked to trim, glibc keeps all free memory that lies below a block still in use.
    """
    import ctypes

    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)

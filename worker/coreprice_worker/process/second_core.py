"""Share the independent tasks of one large job with a forked copy of this process.

OR-Tools holds the GIL, so a thread would gain nothing. A fork starts with the game in its memory.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

import msgspec

from coreprice_worker.process.lifetime import ends_with


class Task(NamedTuple):
    work: Callable[[], Any]
    # The type of what it returns. msgspec carries that from one process to the other.
    kind: type


def outcomes(tasks: Sequence[Task]) -> list[Any]:
    """What each task returns. Whichever process is free takes the next, of at most 256.

    What the copy does not deliver is done here, so a fault is raised as if there were no copy.
    """
    done: dict[int, Any] = {}
    with suppress(OSError):
        _share(tasks, done)
    return [done[number] if number in done else task.work() for number, task in enumerate(tasks)]


def _share(tasks: Sequence[Task], done: dict[int, Any]) -> None:
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        # Elsewhere there is no fork, or the system's libraries do not survive one.
        return
    # A pipe holds the tasks' numbers, a byte each. It gives each byte to one reader only.
    waiting, filling = os.pipe()
    os.write(filling, bytes(range(len(tasks))))
    os.close(filling)
    try:
        # In memory, and unlike a pipe never full: the copy does not wait to be read.
        with os.fdopen(os.memfd_create("outcomes"), "w+b") as delivered:
            parent = os.getpid()
            # The only other thread waits for stdin, and holds no lock that the copy will need.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                copy = os.fork()
            if not copy:
                _help(parent, tasks, waiting, delivered.fileno())
            try:
                for number in _numbers(waiting):
                    done[number] = tasks[number].work()
            except BaseException:
                os.kill(copy, signal.SIGKILL)
                raise
            finally:
                _, status = os.waitpid(copy, 0)
            if status == 0:
                delivered.seek(0)
                parts = msgspec.msgpack.decode(delivered.read(), type=dict[int, msgspec.Raw])
                for number, data in parts.items():
                    done[number] = msgspec.msgpack.decode(data, type=tasks[number].kind)
    finally:
        os.close(waiting)


def _numbers(waiting: int) -> Iterator[int]:
    while byte := os.read(waiting, 1):
        yield byte[0]


def _help(parent: int, tasks: Sequence[Task], waiting: int, delivered: int) -> NoReturn:
    """The copy. It ends without any cleaning up, since the connections it has are its parent's."""
    try:
        if ends_with(parent):
            parts = {
                number: msgspec.Raw(msgspec.msgpack.encode(tasks[number].work()))
                for number in _numbers(waiting)
            }
            with os.fdopen(delivered, "wb", closefd=False) as file:
                file.write(msgspec.msgpack.encode(parts))
            os._exit(0)
    finally:
        os._exit(1)

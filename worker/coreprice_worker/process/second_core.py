"""This module shares the independent tasks of one large job or report with a forked child process.

OR-Tools holds the GIL, so a thread would gain nothing. A fork starts with the game in its memory.
"""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple, NoReturn

import msgspec

from coreprice_worker.process.lifetime import exit_with_parent


class ParallelTask(NamedTuple):
    """A function to run, with the type that msgspec needs to decode its result from the child."""

    function: Callable[[], Any]
    result_type: type


def run_tasks(tasks: Sequence[ParallelTask], use_two_cores: bool = True) -> list[Any]:
    """Run up to 256 tasks on two cores if possible, and return their results in order.

    The first task runs in this process, so only that one may use a database. Whichever process is
    free takes the next task. Any task whose result the child does not deliver is run again here, so
    an error is raised just as it would be without the child.
    """
    results: dict[int, Any] = {}
    # A server's threads must not fork, since another of them may hold a lock.
    if use_two_cores and threading.current_thread() is threading.main_thread():
        with suppress(OSError):
            _run_with_fork(tasks, results)
    return [results[i] if i in results else task.function() for i, task in enumerate(tasks)]


def _run_with_fork(tasks: Sequence[ParallelTask], results: dict[int, Any]) -> None:
    """Run the tasks in this process and a forked child, and put the results in `results` by index.

    This does nothing unless the system is Linux and has at least two cores available.
    """
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        # Other systems have no fork, or have libraries that do not survive one.
        return
    # A pipe serves as the task queue: each index is one byte, and each byte goes to one reader.
    queue_fd, write_fd = os.pipe()
    os.write(write_fd, bytes(range(1, len(tasks))))
    os.close(write_fd)
    try:
        # An in-memory file never fills up as a pipe does, so the child can write without blocking.
        with os.fdopen(os.memfd_create("outcomes"), "w+b") as result_file:
            parent_pid = os.getpid()
            # Other threads only wait for a pipe or draw progress, and the child needs neither.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child_pid = os.fork()
            if not child_pid:
                _run_child(parent_pid, tasks, queue_fd, result_file.fileno())
            try:
                for index in chain([0], _take_indexes(queue_fd)):
                    results[index] = tasks[index].function()
            except BaseException:
                os.kill(child_pid, signal.SIGKILL)
                raise
            finally:
                _, status = os.waitpid(child_pid, 0)
            if status == 0:
                result_file.seek(0)
                encoded = msgspec.msgpack.decode(result_file.read(), type=dict[int, msgspec.Raw])
                for index, data in encoded.items():
                    results[index] = msgspec.msgpack.decode(data, type=tasks[index].result_type)
    finally:
        os.close(queue_fd)


def _take_indexes(queue_fd: int) -> Iterator[int]:
    """Yield task indexes from the pipe until it is empty."""
    while byte := os.read(queue_fd, 1):
        yield byte[0]


def _run_child(
    parent_pid: int, tasks: Sequence[ParallelTask], queue_fd: int, result_fd: int
) -> NoReturn:
    """Run tasks in the forked child, write their results to `result_fd`, and exit.

    The child exits without any cleanup, because its open connections belong to the parent.
    """
    try:
        if exit_with_parent(parent_pid):
            encoded = {
                index: msgspec.Raw(msgspec.msgpack.encode(tasks[index].function()))
                for index in _take_indexes(queue_fd)
            }
            with os.fdopen(result_fd, "wb", closefd=False) as file:
                file.write(msgspec.msgpack.encode(encoded))
            os._exit(0)
    finally:
        os._exit(1)

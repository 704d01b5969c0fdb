"""Start, talk to and kill one solving process. Its stdin and stdout are the pipes."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, TYPE_CHECKING, cast

import msgspec

# Little is imported here, so that a command can start the process before its own slow imports.
if TYPE_CHECKING:
    from coreprice_worker.process.messages import Reply, Request

_MEMORY_SECONDS = 0.05
_DYING_SECONDS = 5


class SolverProcess:
    """On Linux the process dies with the thread that made it, so that thread must outlive it."""

    def __init__(self, memory_limit: int | None = None) -> None:
        """With a limit in bytes, the process is killed as soon as it is seen to take more."""
        self.ready, self.memory_limit = False, memory_limit
        self._resident = self._resident_at_first = 0
        self._is_closed = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "coreprice_worker.process.child", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=2**20,
            # One core each: the worker's concurrency decides how many are used.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        # Windows cannot wait for a pipe with a timeout, so a thread does the waiting.
        threading.Thread(target=self._listen, daemon=True).start()
        if memory_limit:
            threading.Thread(target=self._watch_memory, args=[memory_limit], daemon=True).start()

    def _watch_memory(self, limit: int) -> None:
        # A limit on address space would count what libraries only reserve, and end in an abort.
        import psutil

        with suppress(psutil.Error):
            process = psutil.Process(self.process.pid)
            while self.process.returncode is None:
                self._resident = process.memory_info().rss
                if self._resident > limit:
                    self.process.kill()
                    return
                if not self.ready:
                    self._resident_at_first = self._resident
                time.sleep(_MEMORY_SECONDS)

    @property
    def is_bloated(self) -> bool:
        """Has earlier work left it so large that the next job might be blamed for that?"""
        limit = self.memory_limit
        return limit is not None and 2 * self._resident > limit + self._resident_at_first

    def _listen(self) -> None:
        with cast(IO[bytes], self.process.stdout) as replies:
            for line in replies:
                # Whatever a site's start-up code printed is no reply, nor is a line that was cut
                # off.
                if (start := line.find(b'{"type":')) >= 0 and line.endswith(b"\n"):
                    self._lines.put(line[start:])
        self._lines.put(b"")

    @property
    def alive(self) -> bool:
        return not self._is_closed and self.process.poll() is None

    def send(self, request: "Request") -> None:
        try:
            self._requests.write(msgspec.json.encode(request) + b"\n")
            self._requests.flush()
        except OSError:
            self.process.kill()

    def reply(self, seconds: float) -> "Reply | None":
        """The next reply, a fault if the process has died, or None if neither came in time."""
        from coreprice_worker.process.messages import Cause, Fault, Reply

        try:
            line = self._lines.get(timeout=seconds)
        except queue.Empty:
            return None
        if line:
            self.ready = True
            reply: Reply = msgspec.json.decode(line, type=Reply)
            return reply
        code = self.process.wait()
        if self.memory_limit and self._resident > self.memory_limit:
            reason = f"needs more than the worker's memory limit of {self.memory_limit >> 20:,} MiB"
            return Fault(f"it {reason}", Cause.MEMORY)
        how = f"exited with code {code}"
        if code < 0:
            how = f"was killed by signal {-code} ({signal.strsignal(-code)})"
        return Fault(f"the solving process {how}")

    def close(self) -> None:
        self.process.kill()
        # One that waits for a dead network mount dies only when that answers.
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_DYING_SECONDS)
        self._is_closed = True
        with suppress(OSError):
            self._requests.close()

"""Start, talk to and kill one solving process. Its stdin and stdout are the pipes."""

import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, cast

import msgspec

from coreprice_worker.process.messages import Fault, Reply, Request


class SolverProcess:
    """On Linux the process dies with the thread that made it, so that thread must outlive it."""

    def __init__(self) -> None:
        self.ready = False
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
        return self.process.poll() is None

    def send(self, request: Request) -> None:
        try:
            self._requests.write(msgspec.json.encode(request) + b"\n")
            self._requests.flush()
        except OSError:
            self.process.kill()

    def reply(self, seconds: float) -> Reply | None:
        """The next reply, a fault if the process has died, or None if neither came in time."""
        try:
            line = self._lines.get(timeout=seconds)
        except queue.Empty:
            return None
        if line:
            self.ready = True
            reply: Reply = msgspec.json.decode(line, type=Reply)
            return reply
        code = self.process.wait()
        how = f"exited with code {code}"
        if code < 0:
            how = f"was killed by signal {-code} ({signal.strsignal(-code)})"
        return Fault(f"the solving process {how}")

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self._requests.close()

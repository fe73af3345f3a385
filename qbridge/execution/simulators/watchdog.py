"""Kills this process's simulator children when it dies, however it dies, on every system.

A child cannot watch for itself, since Aer holds its interpreter lock. So one small process reads
their ids from a pipe, which the operating system closes when this process ends.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from contextlib import suppress

# Each line lists all the children. On Windows, `os.kill` terminates whatever the number.
_PROGRAM = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
line = ""
for line in sys.stdin:
    pass
for pid in line.split()[: None if line.endswith("\\n") else -1]:
    try:
        os.kill(int(pid), 9)
    except OSError:
        pass
"""


class _Watchdog:
    """Its process runs only while there is a child to watch."""

    def __init__(self) -> None:
        # Reentrant, since a finalizer may call `forget` at any time.
        self._lock = threading.RLock()
        self._children: set[int] = set()
        self._process: subprocess.Popen[bytes] | None = None

    def watch(self, pid: int) -> None:
        with self._lock:
            self._children.add(pid)
            if self._process is None or self._process.poll() is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=os.name == "posix",
                )
            self._send()

    def forget(self, pid: int) -> None:
        """Call this as a child ends, since the system will give its id to another process."""
        with self._lock, suppress(OSError):
            self._children.discard(pid)
            self._send()
            if not self._children and (process := self._process):
                self._process = None
                with process:
                    process.kill()

    def _send(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.write(" ".join(map(str, self._children)).encode() + b"\n")

    def reset_after_fork(self) -> None:
        """A fork's copy of the pipe would keep it open."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._process.poll()
        self._lock, self._children, self._process = threading.RLock(), set(), None


WATCHDOG = _Watchdog()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=WATCHDOG.reset_after_fork)

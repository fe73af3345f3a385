"""Runs a simulation in a child process, which can be killed: Aer cannot be interrupted.

The child is a fresh interpreter that imports only this package: unlike `multiprocessing`, it
needs no `__main__` guard and can be started by a daemon, such as a Dask worker. Each thread keeps
its child for the next call.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from qbridge.errors import BackendError
from qbridge.execution.simulators.watchdog import WATCHDOG

T = TypeVar("T")

_START = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
sys.path[:] = sys.argv[1:]
from qbridge.execution.simulators.child_process import serve
serve()
"""

_local = threading.local()
_groups: weakref.WeakValueDictionary[str, Group] = weakref.WeakValueDictionary()


class Group:
    """Calls that are stopped together, as far as they are made from this process."""

    def __init__(self) -> None:
        self.name = os.urandom(8).hex()
        self.stopped = False
        self.children: set[_Child] = set()
        _groups[self.name] = self

    def stop(self) -> None:
        self.stopped = True
        for child in list(self.children):
            child.process.kill()


def call_in_child(
    function: Callable[[Any], T], argument: Any, timeout: float | None, group_name: str = ""
) -> T:
    """`function(argument)`, or a TimeoutError. The child's start-up is not on the clock."""
    child: _Child | None = getattr(_local, "child", None)
    if child is None or child.owner != os.getpid() or child.process.poll() is not None:
        end_own_child()
        child = _local.child = _Child()
    group = _groups.get(group_name) or Group()
    group.children.add(child)
    try:
        if group.stopped:
            raise BackendError("the run was stopped")
        failure, value = child.call(function, argument, timeout)
    except BaseException:
        child.end()
        raise
    finally:
        group.children.discard(child)
    if failure is not None:
        raise failure
    result: T = value
    return result


def end_own_child() -> None:
    """End the child that this thread keeps, if it has one."""
    if child := vars(_local).pop("child", None):
        child.end()


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        # A parent that handles Ctrl-C ends the child itself. One that dies of it cannot.
        apart = os.name == "posix" and signal.getsignal(signal.SIGINT) is not signal.SIG_DFL
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                process_group=0 if apart else None,
            )
            self.end = weakref.finalize(self, _end, self.process, self.owner)
            WATCHDOG.watch(self.process.pid)
        except OSError as error:
            raise BackendError(f"cannot start a process for the simulator: {error}") from None

    def call(
        self, function: Callable[[Any], Any], argument: Any, timeout: float | None
    ) -> tuple[Exception | None, Any]:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests is not None and replies is not None
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self.process.kill()

        clock = threading.Timer(min(timeout or 0, threading.TIMEOUT_MAX), expire)
        try:
            pickle.dump((function, argument), requests)
            requests.flush()
            pickle.load(replies)
            if timeout is not None:
                clock.start()
            reply: tuple[Exception | None, Any] = pickle.load(replies)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            if expired.is_set():
                raise TimeoutError from None
            raise BackendError(
                f"the simulator's process ended early, with status {self.process.wait()}",
                hint="it may have run out of memory",
            ) from None
        finally:
            clock.cancel()
        if expired.is_set():
            self.end()
        return reply


def _end(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        WATCHDOG.forget(process.pid)
        with suppress(OSError), process:
            pass


def serve() -> None:
    """The child's side: for each call, one reply as it starts and one as it ends."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            function, argument = pickle.load(sys.stdin.buffer)
            reply("started")
            try:
                outcome = None, function(argument)
            except Exception as failure:
                reply((failure, None))
            else:
                reply(outcome)

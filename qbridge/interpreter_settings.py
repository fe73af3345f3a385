"""The two interpreter settings that deep and large programs need, and how they are put back.

Both belong to the whole process, so they are changed by the first thread that enters qbridge
and restored by the last one that leaves. The cycle collector is never turned off.
"""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qbridge.limits import Limits, exceeded

# One level of nesting costs a grammar a few dozen Python frames.
_FRAMES_A_LEVEL = 60
# The IR has no cycles. At Python's threshold of 700, rescanning it doubles the cost of a gate.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000


class _Settings:
    """A value that the host program sets meanwhile is its new choice, and stays."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._frames: dict[int, list[int]] = {}
        """For each thread inside qbridge, the extra frames that each of its open calls needs."""
        self._callbacks: list[int] = []
        """The threads that are running a user's function."""
        self._hosts = self._applied = (0, -1)
        """A recursion limit and a collection threshold: the host's own, and those in force."""

    def enter(self, frames: int) -> None:
        with self._lock:
            self._frames.setdefault(threading.get_ident(), []).append(frames)
            self._apply()

    def leave(self) -> None:
        with self._lock:
            thread = threading.get_ident()
            self._frames[thread].pop()
            if not self._frames[thread]:
                del self._frames[thread]
            self._apply()

    @contextmanager
    def suspended(self) -> Iterator[None]:
        thread = threading.get_ident()
        with self._lock:
            own = self._frames.get(thread, [])
            needed = own.copy()
            if not _is_deeper_than(self._hosts[0] // 2):
                own[:] = [0] * len(own)
            self._callbacks.append(thread)
            self._apply()
        try:
            yield
        finally:
            with self._lock:
                own[:] = needed
                self._callbacks.remove(thread)
                self._apply()

    def after_fork(self) -> None:
        """Only the thread that forked lives on in the child."""
        thread = threading.get_ident()
        self._lock = threading.RLock()
        self._frames = {thread: self._frames[thread]} if thread in self._frames else {}
        self._callbacks = [each for each in self._callbacks if each == thread]
        self._apply()

    def before_fork(self) -> None:
        self._lock.acquire()

    def in_parent_after_fork(self) -> None:
        self._lock.release()

    def _apply(self) -> None:
        now = sys.getrecursionlimit(), gc.get_threshold()[0]
        limit = self._hosts[0] if now[0] == self._applied[0] else now[0]
        threshold = self._hosts[1] if now[1] == self._applied[1] else now[1]
        self._hosts = limit, threshold
        if self._frames:
            limit = min(limit + max(map(max, self._frames.values())), 2**31 - 1)
            # A threshold of 0 means that the host wants no collections.
            if threshold and not self._callbacks:
                threshold = max(threshold, _ALLOCATIONS_BETWEEN_COLLECTIONS)
        if limit != now[0]:
            sys.setrecursionlimit(limit)
        if threshold != now[1]:
            gc.set_threshold(threshold)
        # With nobody inside, whatever is in force later is the host's own.
        self._applied = (limit, threshold) if self._frames else (0, -1)


def _is_deeper_than(frames: int) -> bool:
    try:
        sys._getframe(frames)
    except ValueError:
        return False
    return True


_SETTINGS = _Settings()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_SETTINGS.before_fork,
        after_in_parent=_SETTINGS.in_parent_after_fork,
        after_in_child=_SETTINGS.after_fork,
    )


@contextmanager
def headroom(limits: Limits) -> Iterator[None]:
    """Allow the recursion that `limits.nesting` needs, and collect cycles less often."""
    _SETTINGS.enter(_FRAMES_A_LEVEL * limits.nesting)
    try:
        yield
    except RecursionError:
        raise exceeded(limits, "nesting") from None
    finally:
        _SETTINGS.leave()


callers_settings = _SETTINGS.suspended
"""A context for running a user's function: the collector and the recursion limit are as the user
set them. The limit stays raised only while another thread, or a deep stack, depends on it."""

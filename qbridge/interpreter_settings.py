"""Interpreter settings for deep and large programs, put back when the last user leaves."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qbridge.limits import Limits, exceeded

# One level of nesting costs a grammar a few dozen Python frames.
_FRAMES_A_LEVEL = 60


class _Settings:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.recursion_limit = 0
        self.collecting = False

    def enter(self, frames: int) -> None:
        with self.lock:
            if self.users == 0:
                self.recursion_limit, self.collecting = sys.getrecursionlimit(), gc.isenabled()
                gc.disable()
            self.users += 1
            sys.setrecursionlimit(max(sys.getrecursionlimit(), self.recursion_limit + frames))

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                sys.setrecursionlimit(self.recursion_limit)
                if self.collecting:
                    gc.enable()


_SETTINGS = _Settings()


@contextmanager
def headroom(limits: Limits) -> Iterator[None]:
    """Allow the recursion that `limits.nesting` needs, and pause the cycle collector.

    The IR has no cycles, and rescanning it as it grows would double the cost of a gate.
    """
    _SETTINGS.enter(min(_FRAMES_A_LEVEL * limits.nesting, 10**9))
    try:
        yield
    except RecursionError:
        raise exceeded(limits, "nesting") from None
    finally:
        _SETTINGS.leave()

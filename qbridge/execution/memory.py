"""How much memory a job may use, and the refusal of one that needs more."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from qbridge.errors import NOWHERE, LimitError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")


def machine_memory() -> int:
    """In bytes: the machine's memory, or what a cap on this container or process leaves."""
    caps = [_installed_memory()]
    if sys.platform != "win32":
        import resource

        for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                caps.append(max(cap - getattr(psutil.Process().memory_info(), field, 0), 1))
    return min(caps)


@cache
def _installed_memory() -> int:
    caps: list[int] = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            caps.append(int(Path(path).read_text()))
    return min(cap for cap in caps if cap > 0)


@contextmanager
def exhaustion_as_error() -> Iterator[None]:
    """For what no estimate foresaw, such as the memory that the caller holds."""
    try:
        yield
    except MemoryError:
        raise LimitError(
            "the run ran out of memory", hint="use fewer qubits, gates, points or shots"
        ) from None


def fits(needed: int, available: int) -> bool:
    """Leaves a tenth for Python and the system."""
    return needed * 10 <= available * 9


def require(needed: int, available: int, what: str, hint: str, at: int = NOWHERE) -> None:
    if not fits(needed, available):
        raise LimitError(
            f"{what} needs {spelled(needed)} of memory, and the machine has {spelled(available)}",
            hint=hint,
            at=at,
        )


def spelled(size: int) -> str:
    power = max(size.bit_length() - 1, 0)
    if power // 10 >= len(_UNITS):
        return f"2^{power} bytes"
    return f"{size / 1024 ** (power // 10):.4g} {_UNITS[power // 10]}"

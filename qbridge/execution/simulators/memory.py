"""How much memory a job may use, and the refusal of one that needs more."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path

from qbridge.errors import NOWHERE, LimitError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")


def machine_memory() -> int:
    """In bytes: the machine's memory, or the cap on this container or process if that is less."""
    from qiskit_aer.backends.backend_utils import SYSTEM_MEMORY_GB

    caps = [int(SYSTEM_MEMORY_GB * 2**30)]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            caps.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        caps.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(cap for cap in caps if cap > 0)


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

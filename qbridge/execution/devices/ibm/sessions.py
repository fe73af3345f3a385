"""IBM's `Session` and `Batch`: the device behind one, and the one whose `with` block is open."""

from __future__ import annotations

from typing import Any

from qbridge.errors import SourceError
from qbridge.execution.devices.ibm.runtime import PACKAGE, runtime
from qbridge.frameworks.lazy_types import is_instance


def is_session(backend: Any) -> bool:
    """A Batch is a Session."""
    return is_instance(backend, PACKAGE, "Session")


def is_local_session(backend: Any) -> bool:
    """Whether it was opened on a fake or a simulator, and so has no service behind it."""
    return is_session(backend) and getattr(backend.service, "is_local", False)


def device_of(session: Any) -> Any:
    # A session itself tells only the name.
    return runtime().Sampler(mode=session).backend()


def open_session() -> Any:
    """The Session or Batch whose `with` block the caller is in, or None."""
    try:
        return runtime().Sampler().mode
    except ValueError:
        return None


def session_to_join(device: Any) -> Any:
    """The open Session or Batch, or None. The runtime lets no job past one."""
    session = open_session()
    if session is not None and session.backend() != device.name:
        raise SourceError(
            f"a job for {device.name} cannot join the open {type(session).__name__}, "
            f"which is on {session.backend()}",
            hint="name that device, or run this outside the 'with' block",
        )
    return session

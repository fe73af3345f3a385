import ipaddress
import socket
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "qbridge",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("qbridge")

_refused = []


def _is_loopback(host):
    if isinstance(host, bytes):
        host = host.decode()
    try:
        return host in (None, "", "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _only_loopback(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and arguments[0].family != socket.AF_UNIX:
        host = arguments[1][0]
    else:
        return
    if not _is_loopback(host):
        _refused.append(host)
        raise ConnectionRefusedError(f"tests reach only loopback, not {host}")


sys.addaudithook(_only_loopback)


@pytest.fixture(autouse=True)
def no_other_host():
    """Fail the test even if a library swallowed the refusal."""
    yield
    reached, _refused[:] = list(_refused), []
    assert not reached, f"the test tried to reach {reached}"

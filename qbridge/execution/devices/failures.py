"""Failures of a vendor's client, as BackendErrors that name the cause and hold no credential."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from qbridge.errors import BackendError, QBridgeError

_CREDENTIALS = re.compile(
    r"(?i:bearer|apikey)[ =]\S+|eyJ[\w-]+\.[\w.-]+|crn(:|%3A)v1[^\s'\"]*|(?<=://)[^\s/@]+(?=@)"
)
_CONNECTION_ERRORS = {
    *("ConnectionError", "ConnectTimeout", "ProxyError", "SSLError"),  # requests
    "ClientConnectionError",  # aiohttp
}


class Explanation(NamedTuple):
    cause: str
    detail: str
    """The client's or the service's own words, which may quote a credential."""
    hint: str | None = None


def explained_by_type(error: BaseException) -> Explanation:
    return Explanation(type(error).__name__, str(getattr(error, "message", error)))


@contextmanager
def reported(
    what: str,
    explain: Callable[[BaseException], Explanation] = explained_by_type,
    secrets: Callable[[], Iterable[str | None]] = tuple,
) -> Iterator[None]:
    """Any failure of the block as a BackendError, whose message starts with `what`."""
    try:
        yield
    except (QBridgeError, Warning):
        raise
    except Exception as error:
        cause, detail, hint = explain(error)
        message = f"{what}: {cause} ({without_credentials(detail, secrets())})"
        failure = BackendError(message.removesuffix(" ()"), hint=hint)
    else:
        return
    # Raised out here, so that it does not keep the original, which may quote a credential.
    raise failure from None


def chain_of(error: BaseException) -> Iterator[BaseException]:
    """The error and those that led to it. Clients often wrap the one that tells most."""
    link: BaseException | None = error
    while link is not None:
        yield link
        link = link.__cause__ or link.__context__


def connection_failure(error: BaseException) -> Explanation | None:
    for link in chain_of(error):
        if not _CONNECTION_ERRORS.isdisjoint(kind.__name__ for kind in type(link).__mro__):
            hint = "check the network and any proxy"
            return Explanation("the service cannot be reached", str(link), hint)
    return None


def without_credentials(text: str, secrets: Iterable[str | None] = ()) -> str:
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    return " ".join(_CREDENTIALS.sub("***", text).split())

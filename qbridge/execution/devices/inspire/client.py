"""QuTech's asynchronous client under the account of `qi login`, with its failures as errors."""

from __future__ import annotations

import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from qbridge.errors import BackendError, install_hint
from qbridge.execution.devices import failures

T = TypeVar("T")

_LOG_IN = "run: qi login"


def _imported(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise BackendError(
            "Quantum Inspire's devices need QuTech's client, quantuminspire",
            hint=install_hint("qi"),
        ) from None


class Api:
    """One connection. `api.jobs` is the client's `JobsApi` on it, and `api.models` its package."""

    def __init__(self, connection: Any) -> None:
        self.models = models = _imported("compute_api_client")
        self.algorithms = models.AlgorithmsApi(connection)
        self.backend_types = models.BackendTypesApi(connection)
        self.batches = models.BatchJobsApi(connection)
        self.commits = models.CommitsApi(connection)
        self.files = models.FilesApi(connection)
        self.jobs = models.JobsApi(connection)
        self.languages = models.LanguagesApi(connection)
        self.projects = models.ProjectsApi(connection)
        self.results = models.ResultsApi(connection)


async def every_item(read_page: Callable[..., Any], **filters: Any) -> list[Any]:
    return list(await _imported("qi2_shared.pagination").PageReader().get_all(read_page, **filters))


class Service:
    """The default host of `qi login`. No request is ever repeated."""

    def __init__(self) -> None:
        _imported("compute_api_client")
        self._login = _Login(Path.home() / ".quantuminspire" / "config.json")
        self.member_id: int = self._login.account.team_member_id

    def call(self, what: str, work: Callable[[Api], Awaitable[T]], later: str | None = None) -> T:
        """Do the work on one connection. `what` starts an error's message, and `later` ends it."""

        async def connected() -> T:
            client = _imported("compute_api_client").ApiClient(self._login.configuration)
            async with client as connection:
                return await work(Api(connection))

        def explain(error: BaseException) -> failures.Explanation:
            cause, detail, hint = failures.connection_failure(error) or _explained(error)
            return failures.Explanation(cause, detail, "; ".join(filter(None, [hint, later])))

        with failures.reported(what, explain, lambda: self._login.secrets):
            # It also works inside a running event loop, as in a notebook.
            value: T = _imported("qi2_shared.utils").run_async(connected())
            return value

    def scrubbed(self, text: str) -> str:
        return failures.without_credentials(text, self._login.secrets)


class _Login:
    """The saved settings, in the roles that QuTech's `OauthDeviceSession` needs filled.

    The client's own objects fix the file's path on import, call the sign-in host even for a valid
    token, and drop the fields that only `qi` knows when they save a new one.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            settings = _imported("qi2_shared.settings").ApiSettings.from_config_file(path)
        except FileNotFoundError:
            raise BackendError("there is no saved Quantum Inspire account", hint=_LOG_IN) from None
        except (OSError, ValueError):
            settings = None
        if settings is None:
            # Out here, since the parser's own error would quote the tokens.
            raise BackendError(f"the settings in '{path}' cannot be read", hint=_LOG_IN)
        self.auths, host = settings.auths, settings.default_host
        self.account = self.auths.get(host)
        if not self.account or self.account.tokens is None or self.account.team_member_id is None:
            raise BackendError("you are not logged in to Quantum Inspire", hint=_LOG_IN)
        self.secrets = [self.account.tokens.access_token, self.account.tokens.refresh_token]
        session = _imported("qi2_shared.authentication").OauthDeviceSession(host, self, self)
        self.configuration = _imported("qi2_shared.client").Configuration(host, session)

    @cached_property
    def _identity_provider(self) -> Any:
        provider = _imported("qi2_shared.authentication").IdentityProvider
        return provider(self.account.well_known_endpoint)

    def refresh_access_token(self, client_id: str, refresh_token: str) -> Any:
        return self._identity_provider.refresh_access_token(client_id, refresh_token)

    def store_tokens(self, host: str, tokens: Any) -> None:
        self.secrets += [tokens.access_token, tokens.refresh_token]
        # This process has the new tokens even where it cannot save them.
        with suppress(OSError, ValueError, LookupError):
            saved = json.loads(self._path.read_text(encoding="utf-8"))
            key = next((each for each in saved["auths"] if each.rstrip("/") == host), host)
            saved["auths"][key]["tokens"] = tokens.model_dump(mode="json")
            self._path.write_text(json.dumps(saved, indent=2), encoding="utf-8")


def http_status(error: BaseException) -> int | None:
    status = getattr(error, "status", None)
    return status if isinstance(status, int) else None


def _explained(error: BaseException) -> failures.Explanation:
    status = http_status(error)
    if type(error).__name__ == "AuthorisationError":
        return failures.Explanation("the login has expired", str(error), _LOG_IN)
    if isinstance(error, TimeoutError):
        return failures.Explanation("the service did not answer in time", "")
    if status is None:
        return failures.explained_by_type(error)
    # The error's own text would list the response's headers.
    detail = f"{status}: {getattr(error, 'body', None) or getattr(error, 'reason', '')}"
    if status in (401, 403):
        return failures.Explanation("the service refused the account", detail, _LOG_IN)
    if status >= 500:
        return failures.Explanation("the service failed", detail)
    return failures.Explanation("the service refused the request", detail)

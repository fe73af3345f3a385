"""The table of backends, and finding the one that `backend=` names."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qbridge.errors import BackendError, SourceError, did_you_mean, quoted
from qbridge.execution.devices import backend_v2
from qbridge.execution.devices.compiling.targets import TargetDevice
from qbridge.execution.devices.device import TARGET_PROVIDER
from qbridge.execution.devices.ibm import backend as ibm
from qbridge.execution.devices.ibm import fakes as ibm_fakes
from qbridge.execution.devices.inspire import backend as inspire
from qbridge.execution.devices.inspire import targets as inspire_targets
from qbridge.execution.interface import Backend, Listing, Provider
from qbridge.execution.settings import Settings
from qbridge.execution.simulators import engines
from qbridge.execution.simulators.aer import backend as aer


def _without_noise(fake: Any, settings: Settings) -> Backend:
    backend = aer.AerBackend(fake, settings)
    backend.options.setdefault("noise_model", None)
    return backend


# The first row that claims a backend has it, so the most general comes last.
PROVIDERS: tuple[Provider, ...] = (
    aer.PROVIDER,
    engines.PROVIDER,
    engines.SAMPLER_PROVIDER,
    Provider(
        inspire_targets.claims_fake,
        _without_noise,
        inspire_targets.fake_named,
        listings=inspire_targets.fake_listings,
    ),
    Provider(
        ibm_fakes.claims,
        aer.AerBackend,
        ibm_fakes.look_up,
        prepare=ibm_fakes.prepare,
        listings=ibm_fakes.listings,
    ),
    inspire.PROVIDER,
    ibm.PROVIDER,
    TARGET_PROVIDER,
    backend_v2.PROVIDER,
)
_NAMES = [name for provider in PROVIDERS for name in provider.names]
_DEVICE_KEYWORDS = {
    "layout": "devices and their fakes",
    "pass_manager": "devices and their fakes",
    "options": "IBM's devices, and a third party's BackendV2",
}


def open_backend(settings: Settings) -> Backend:
    """The backend of one call."""
    backend = resolve(settings.backend)
    noise = settings.noise
    if noise not in _NAMES if isinstance(noise, str) else is_remote(noise):
        settings = replace(settings, noise=resolve(noise))
    if isinstance(settings.noise, TargetDevice):
        raise SourceError(
            f"{settings.noise.name} has gates and couplings, and no noise to imitate",
            hint="pass it as backend=, with a NoiseModel as noise=",
        )
    opened = _provider_of(backend).open(backend, settings)
    given = settings.backend
    name = given if isinstance(given, str) else getattr(given, "name", type(given).__name__)
    for keyword, takers in _DEVICE_KEYWORDS.items():
        if getattr(settings, keyword) is not None and keyword not in opened.device_keywords:
            raise SourceError(f"{name} takes no {keyword}", hint=f"{keyword}= is for {takers}")
    if settings.optimization_level and "layout" not in opened.device_keywords:
        settings.warn_once(
            f"{name} has no device to compile for, so it runs every gate, "
            f"and optimization_level={settings.optimization_level} has no effect"
        )
    return opened


def resolve(backend: Any) -> Any:
    """The object that a name stands for. A name whose meaning depends on the job stays."""
    provider = _provider_of(backend)
    return provider.prepare(provider.look_up(backend) if isinstance(backend, str) else backend)


def is_remote(backend: Any) -> bool:
    """Whether a name or an object stands for a device of a service."""
    provider = _first_to_claim(backend)
    return provider is not None and provider.service is not None


def list_backends(service: str | None = None) -> list[Listing]:
    """The backends of this machine, which need no account, or else a service's devices."""
    return [line for each in PROVIDERS if each.service == service for line in each.listings()]


def _first_to_claim(backend: Any) -> Provider | None:
    return next((each for each in PROVIDERS if each.claims(backend)), None)


def _provider_of(backend: Any) -> Provider:
    if provider := _first_to_claim(backend):
        return provider
    if not isinstance(backend, str):
        is_class = isinstance(backend, type)
        given = f"the class {backend.__name__} itself" if is_class else type(backend).__name__
        raise SourceError(f"a backend is a name, a BackendV2 or a cirq.Sampler, not {given}")
    raise BackendError(
        f"there is no backend called {quoted(backend)}",
        hint=did_you_mean(backend, _NAMES)
        or "pass 'aer', 'fastest', a fake such as 'fake_manila', a device such as 'ibm_kingston' "
        "or 'qi:Tuna-9', or 'least_busy'",
    )
